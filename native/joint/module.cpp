// The Python face of the joint optimiser. _joint.pyi documents it.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "links.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Unlocked = py::call_guard<py::gil_scoped_release>;

std::vector<Vec2> to_points(const Array &array) {
    std::vector<Vec2> points(array.size() / 2);
    for (size_t i = 0; i < points.size(); ++i) points[i] = {array.data()[2 * i], array.data()[2 * i + 1]};
    return points;
}

std::vector<double> to_values(const Array &array) { return {array.data(), array.data() + array.size()}; }
Array to_array(const std::vector<double> &values) { return Array(values.size(), values.data()); }
Array to_array(const std::vector<Vec2> &points) {
    return Array({points.size(), size_t(2)}, reinterpret_cast<const double *>(points.data()));
}

std::shared_ptr<Problem> make_problem(const py::kwargs &fields) {
    const auto number = [&](const char *name) { return fields[name].cast<double>(); };
    const auto values = [&](const char *name) { return to_values(fields[name].cast<Array>()); };
    const auto points = [&](const char *name) { return to_points(fields[name].cast<Array>()); };
    auto problem = std::make_shared<Problem>();
    const auto positions = points("positions"), starts = points("starts"), ends = points("ends"),
               velocities = points("start_velocities");
    const auto drops = values("drops"), snrs = values("snrs_at_1m"), needs = values("needs"),
               budgets = values("energy_budgets");
    const auto most = values("max_airtimes"), least = values("least_airtimes"), reaches = values("reaches");
    for (size_t i = 0; i < positions.size(); ++i)
        problem->sensors.push_back({positions[i], drops.at(i) * drops[i], snrs.at(i), needs.at(i), most.at(i),
                                    least.at(i), reaches.at(i)});
    for (size_t i = 0; i < starts.size(); ++i)
        problem->uavs.push_back({starts[i], ends.at(i), velocities.at(i), budgets.at(i)});
    for (const auto &rings : fields["zones"].cast<std::vector<std::vector<Array>>>()) {
        problem->zones.emplace_back();
        for (const Array &ring : rings) problem->zones.back().push_back(to_points(ring));
    }
    problem->access = fields["access"].cast<Access>();
    problem->slot = number("slot"), problem->max_speed = number("max_speed"),
    problem->max_accel = number("max_accel");
    problem->separation = number("separation"), problem->zone_margin = number("zone_margin");
    problem->half_exponent = number("path_loss_exponent") / 2,
    problem->margin_factor = number("margin_factor");
    problem->min_sinr = number("min_sinr"), problem->max_rate = number("max_rate");
    problem->least_drop = number("least_drop");
    problem->power_curve = values("power_curve");
    return problem;
}

Draft make_draft(std::shared_ptr<Problem> problem, double duration, const Array &knots, const Array &samples,
                 std::vector<int> flown, uint64_t seed) {
    Draft draft;
    draft.problem = problem, draft.random = Random(seed);
    draft.paths = {problem.get(), duration, to_values(knots), {}, std::move(flown)};
    const std::vector<Vec2> points = to_points(samples);
    const int segments = draft.paths.segments(), count = problem->sensor_count();
    if (segments < 4 || points.size() != size_t(problem->uav_count() * segments))
        throw std::invalid_argument("samples do not fit the knots");
    draft.paths.set_controls([&](int uav, int segment) { return points[uav * segments + segment]; });
    draft.collectors.assign(count, kNobody), draft.worth.assign(count, duration / std::max(count, 1));
    draft.mean_worth = draft.worth;
    draft.energy_price = draft.delivered = draft.airtime = std::vector<double>(count, 0);
    lay_bins(draft, draft.paths.knots);
    return draft;
}

py::tuple listening(const Draft &draft) {
    const Problem &problem = *draft.problem;
    const std::vector<LinkRate> rates = link_rates(draft);
    std::vector<double> shares(problem.sensor_count() * problem.uav_count(), 0), moments = shares,
                                                                                 most = shares;
    for (const Bin &bin : draft.bins)
        for (int uav = 0; uav < problem.uav_count(); ++uav)
            for (const Pattern &pattern : bin.patterns) {
                const int sensor = pattern.heard[uav], at = sensor * problem.uav_count() + uav;
                if (sensor == kNobody) continue;
                const Vec2 position = draft.paths.position(uav, draft.middle_share(bin));
                const double share =
                    pattern.seconds *
                    rates[sensor].around(log_sinr(problem, pattern.heard, uav, position)).value;
                const double merit = std::sqrt(share) * problem.snr(sensor, position);
                shares[at] += share;
                if (merit > most[at]) most[at] = merit, moments[at] = draft.middle_share(bin);
            }
    const std::vector<int> shape{problem.sensor_count(), problem.uav_count()};
    return py::make_tuple(Array(shape, shares.data()), Array(shape, moments.data()));
}

// (sensor, uav, start, end), with what runs on over a slot's edge joined.
std::vector<std::tuple<int, int, double, double>> transmissions(const Draft &draft) {
    std::vector<std::tuple<int, int, double, double>> bursts;
    std::vector<int> latest(draft.problem->uav_count(), kNobody);
    for (const Bin &bin : draft.bins) {
        double begin = bin.begin;
        for (const Pattern &pattern : bin.patterns) {
            const double end = begin + pattern.seconds > bin.end - 1e-9 ? bin.end : begin + pattern.seconds;
            for (int uav = 0; uav < draft.problem->uav_count() && end > begin; ++uav) {
                const int sensor = pattern.heard[uav], last = latest[uav];
                if (sensor == kNobody) continue;
                if (last != kNobody && std::get<0>(bursts[last]) == sensor &&
                    std::get<3>(bursts[last]) > begin - 1e-9)
                    std::get<3>(bursts[last]) = end;
                else
                    latest[uav] = bursts.size(), bursts.emplace_back(sensor, uav, begin, end);
            }
            begin = end;
        }
    }
    return bursts;
}

py::tuple waypoints(const Draft &draft) {
    const Paths &paths = draft.paths;
    std::vector<Vec2> positions, velocities;
    for (int uav = 0; uav < draft.problem->uav_count(); ++uav)
        for (int knot = 0; knot <= paths.segments(); ++knot) {
            const int segment = std::min(knot, paths.segments() - 1);
            positions.push_back(paths.position(uav, segment, knot - segment).value);
            velocities.push_back((1 / paths.duration) * paths.tangent(uav, segment, knot - segment).value);
        }
    const std::vector<int> shape{draft.problem->uav_count(), paths.segments() + 1, 2};
    return py::make_tuple(Array(shape, &positions[0].x), Array(shape, &velocities[0].x));
}

// The next step's program and its solution as plain lists, for checking against another solver.
py::dict describe_step(Draft draft, double tolerance) {
    const auto form = [](const Form &f) {
        return py::make_tuple(f.at, py::make_tuple(f.weight[0], f.weight[1], f.weight[2]),
                              py::make_tuple(f.per_time.x, f.per_time.y));
    };
    const auto terms = [&](const std::vector<Term> &all) {
        py::list list;
        for (const Term &term : all)
            list.append(
                py::make_tuple(form(term.form), py::make_tuple(term.slope.x, term.slope.y), term.curvature));
        return list;
    };
    const Program program = build_program(draft, {});
    const Solution solution = solve_program(program, tolerance, draft.problem->halt);
    py::list rows, cones, shares;
    for (const auto *group : {&program.shared_rows, &program.local_rows})
        for (const Row &row : *group)
            rows.append(py::make_tuple(row.value, row.per_time, row.penalty, terms(row.terms)));
    for (const Cone &cone : program.cones)
        cones.append(py::make_tuple(form(cone.form), py::make_tuple(cone.centre.x, cone.centre.y),
                                    cone.radius, cone.radius_per_time));
    for (const Share &s : program.shares)
        shares.append(py::make_tuple(s.capacity, s.capacity_per_time, s.stiffness, s.start, s.cost, s.rows,
                                     s.coefficients));
    return py::dict("rows"_a = rows, "cones"_a = cones, "shares"_a = shares,
                    "objective"_a = terms(program.objective), "stiffness"_a = program.stiffness,
                    "time_stiffness"_a = program.time_stiffness, "moves"_a = to_array(solution.moves),
                    "time_change"_a = solution.time_change, "seconds"_a = solution.seconds,
                    "converged"_a = solution.converged);
}

}  // namespace

PYBIND11_MODULE(_joint, module) {
    py::register_exception<Halted>(module, "Halted");
    py::enum_<Access>(module, "Access")
        .value("any", Access::any)
        .value("one_at_a_time", Access::one_at_a_time)
        .value("all_at_once", Access::all_at_once);
    py::class_<Problem, std::shared_ptr<Problem>>(module, "Problem")
        .def(py::init(&make_problem))
        .def("halt", [](Problem &problem) { problem.halt.requested = true; });
    py::class_<Draft>(module, "Draft")
        .def(py::init(&make_draft))
        .def("copy", [](Draft draft, uint64_t seed) { return draft.random = Random(seed), draft; })
        .def("seed_schedule", &seed_schedule, Unlocked())
        .def(
            "step",
            [](Draft &draft, double damping, double tolerance, int pricing_passes, bool keep_apart) {
                take_step(draft, {damping, tolerance, pricing_passes, keep_apart});
            },
            "damping"_a, "tolerance"_a, "pricing_passes"_a, "keep_apart"_a, Unlocked())
        .def(
            "regrid",
            [](Draft &draft, const std::vector<double> &knots, const std::vector<double> &edges,
               double floor_blur) {
                draft.paths = draft.paths.on_knots(knots), draft.floor_blur = floor_blur;
                lay_bins(draft, edges);
            },
            Unlocked())
        .def("round_to_slots", &round_to_slots, Unlocked())
        .def("insert_slots", &insert_slots, Unlocked())
        .def(
            "anneal",
            [](Draft &draft, int sweeps, double heat, double firmness) {
                anneal(draft, {sweeps, heat, firmness});
            },
            Unlocked())
        .def("listening", &listening)
        .def("transmissions", &transmissions)
        .def("waypoints", &waypoints)
        .def("describe_step", &describe_step)
        .def_property(
            "collectors", [](const Draft &draft) { return draft.collectors; }, &set_collectors)
        .def_property_readonly("flown", [](const Draft &draft) { return draft.paths.flown; })
        .def_readonly("shortfall", &Draft::shortfall)
        .def_property_readonly("duration", [](const Draft &draft) { return draft.paths.duration; })
        .def_property_readonly("knots", [](const Draft &draft) { return to_array(draft.paths.knots); })
        .def_property_readonly("worth", [](const Draft &draft) { return to_array(draft.mean_worth); })
        .def_property_readonly("delivered", [](const Draft &draft) { return to_array(draft.delivered); })
        .def_property_readonly("airtime", [](const Draft &draft) { return to_array(draft.airtime); })
        .def_readonly("score", &Draft::score)
        .def_readonly("valid", &Draft::valid)
        .def_readonly("clearance_violation", &Draft::clearance_violation);
}
