// One joint step: price new patterns, linearise, solve, and move paths, schedule and duration together.
#include "constraints.hpp"

namespace {

constexpr double kPathStiffness = 3e-3;  // the cost of a second's flight moved by its distance to a sensor
constexpr double kSpeedCost = 2e-4;      // of a second at top speed: keeps slack UAVs from wandering
constexpr double kClearanceTolerance = 2e-4, kShareTolerance = 2e-6;

// Rates change over the distance to the nearest sensor, so that is how far a step may be trusted.
void add_stiffness(const Draft &draft, double damping, Program &program) {
    const Problem &problem = *draft.problem;
    const Paths &paths = draft.paths;
    const double duration = paths.duration, flight = problem.max_speed * duration;
    std::vector<std::vector<int>> own(problem.uav_count());
    for (const Bin &bin : draft.bins)
        for (const Pattern &pattern : bin.patterns)
            for (int uav = 0; uav < problem.uav_count(); ++uav)
                if (pattern.heard[uav] != kNobody && pattern.seconds > 0)
                    own[uav].push_back(pattern.heard[uav]);
    program.time_stiffness = damping * 0.5 / duration;
    for (int uav = 0; uav < problem.uav_count(); ++uav) {
        std::sort(own[uav].begin(), own[uav].end());
        own[uav].erase(std::unique(own[uav].begin(), own[uav].end()), own[uav].end());
        for (int j = 0; j < program.controls; ++j) {
            double nearest = flight * flight;
            for (int sensor : own[uav])
                nearest = std::min(
                    nearest, problem.distance_squared(sensor, paths.controls[uav * program.controls + j]));
            const double seconds = duration * paths.width(std::clamp(j - 1, 0, paths.segments() - 1));
            program.stiffness.push_back(damping * kPathStiffness * seconds / nearest / problem.uav_count());
        }
        for (int k = 0; k < paths.flown[uav]; ++k) {
            const Probe tangent = paths.tangent(uav, k, 0.5);
            const double weight = kSpeedCost * duration * paths.width(k) / (flight * flight);
            program.objective.push_back({tangent.form, 2 * weight * tangent.value, weight});
        }
    }
}

// What the data and energy are off by: in seconds of mission, and as the worst share.
std::pair<double, double> radio_debt(const Draft &draft) {
    const double typical = draft.typical_worth();
    double debt = 0, worst = 0;
    for (int sensor = 0; sensor < draft.problem->sensor_count(); ++sensor) {
        const double shortfall = 1 - draft.delivered[sensor];
        const double overuse = draft.airtime[sensor] / draft.problem->sensors[sensor].max_airtime - 1;
        // Prices hold only nearby; the squares keep a wild step from looking good.
        debt += shortfall > 0 ? shortfall * (draft.worth[sensor] + (0.1 + 3 * shortfall) * typical)
                              : std::max(shortfall, -0.02) * std::min(draft.worth[sensor], 5 * typical);
        if (overuse > 0) debt += overuse * (draft.energy_price[sensor] + 3 * overuse * typical);
        worst = std::max({worst, shortfall, overuse});
    }
    return {debt, worst};
}

// Builds the program at the present draft, and scores that draft on the way.
Program linearise(Draft &draft, const StepSettings &settings, std::vector<int> &energy_limited) {
    const Problem &problem = *draft.problem;
    const Paths &paths = draft.paths;
    Program program;
    program.uavs = problem.uav_count(), program.controls = paths.controls_per_uav(),
    program.time_scale = paths.duration;
    energy_limited = add_data_rows(draft, settings.damping, program);
    add_stiffness(draft, settings.damping, program);
    const double flight = add_flight_limits(paths, program);
    // On the clock, a longer mission only stretches its last slot, which cures little.
    if (draft.on_clock) program.cones.push_back({{}, {}, 0.005 * paths.duration + problem.slot, -1});
    // A metre of detour costs about this; hovering UAVs pay in rate instead.
    const double seconds_per_m = 1 / problem.max_speed + 0.1 * draft.typical_worth() / problem.least_drop;
    const double penalty = 10 * std::sqrt(settings.damping) * seconds_per_m;
    const double battery = add_battery_rows(paths, program);
    const double floor = draft.on_clock ? add_floor_rows(draft, penalty, program) : 0;
    const double range = draft.on_clock ? 0 : add_range_rows(draft, penalty, program);
    const double separation = settings.keep_apart ? add_separation_rows(paths, penalty, program) : 0;
    draft.clearance_violation = std::max(separation, add_zone_rows(paths, 3 * penalty, program));
    const auto [debt, shortfall] = radio_debt(draft);
    draft.shortfall = shortfall;
    draft.score = paths.duration * (1 + flight + 5 * battery) + debt +
                  3 * seconds_per_m * (range + draft.clearance_violation + floor * problem.least_drop);
    draft.valid = shortfall < kShareTolerance && flight < 1e-6 && battery <= 0 && floor < kFloorTolerance &&
                  draft.clearance_violation < kClearanceTolerance;
    return program;
}

void adopt_seconds(Draft &draft, const Program &program, const Solution &solution, double damping) {
    const double *seconds = solution.seconds.data();
    auto share = program.shares.begin();
    for (Bin &bin : draft.bins) {
        if (bin.patterns.empty()) continue;
        const double capacity = draft.capacity(bin),
                     sliver = draft.on_clock ? 2e-3 / std::min(damping, 20.0) : 1e-2;
        double total = 0;
        for (size_t p = 0; p < bin.patterns.size(); ++p) {
            // An interior point leaves a trace of time on every pattern. A brief burst is no trace.
            const double delivered = *seconds * share->fastest_rate(p);
            const bool is_trace = (*seconds < sliver * capacity && delivered < sliver / 2) ||
                                  (*seconds < 1e-4 && delivered < 0.05);
            total += bin.patterns[p].seconds = is_trace && !bin.is_seat ? 0 : *seconds;
            ++seconds;
        }
        ++share;
        const auto is_unused = [](const Pattern &pattern) { return pattern.seconds <= 0; };
        bin.patterns.erase(std::remove_if(bin.patterns.begin(), bin.patterns.end(), is_unused),
                           bin.patterns.end());
        // A full slot must be exactly full for a transmission to run on into the next.
        if (total > capacity * (1 - 1e-4))
            for (Pattern &pattern : bin.patterns) pattern.seconds *= capacity / total;
    }
}

void adopt_prices(Draft &draft, const std::vector<int> &energy_limited, const Solution &solution) {
    const int count = draft.problem->sensor_count();
    for (int sensor = 0; sensor < count; ++sensor) {
        draft.worth[sensor] = solution.duals[sensor];
        draft.mean_worth[sensor] +=
            0.4 * (std::min(draft.worth[sensor], 4 * draft.mean_worth[sensor] + 1e-3 * draft.paths.duration) -
                   draft.mean_worth[sensor]);
    }
    draft.energy_price.assign(count, 0);
    for (size_t i = 0; i < energy_limited.size(); ++i)
        draft.energy_price[energy_limited[i]] = solution.duals[count + i];
}

}  // namespace

Program build_program(Draft &draft, const StepSettings &settings) {
    std::vector<int> energy_limited;
    return linearise(draft, settings, energy_limited);
}

void take_step(Draft &draft, const StepSettings &settings) {
    if (settings.pricing_passes > 0) {
        add_patterns(draft, settings.pricing_passes);
        seat_unserved(draft);
    }
    std::vector<int> energy_limited;
    const Program program = linearise(draft, settings, energy_limited);
    const Solution solution = solve_program(program, settings.tolerance, draft.problem->halt);
    if (!(solution.time_change > -0.999 * draft.paths.duration))
        throw std::runtime_error("the conic step diverged");
    draft.paths.move(solution);
    if (draft.on_clock) fit_last_slot(draft, false);
    adopt_seconds(draft, program, solution, settings.damping);
    adopt_prices(draft, energy_limited, solution);
    // What the step could not lift to the floor would otherwise drag on every later one.
    if (draft.on_clock) drop_patterns_under_floor(draft, settings.damping >= 100);
    if (draft.on_clock) fit_last_slot(draft, settings.pricing_passes > 0);
    linearise(draft, settings, energy_limited);
}
