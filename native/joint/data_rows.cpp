// Each sensor's data and energy.
#include "constraints.hpp"
#include "links.hpp"

namespace {

constexpr double kDataSpare = 2e-5;
constexpr double kCurvatureShare = 0.85;     // of a safe bound: longer steps, and they oscillate under 0.6
constexpr double kScheduleStiffness = 5e-3;  // the cost of moving a whole bin, as a share of it

// Linearises one bin after another. Each link's rate is a coefficient on its pattern's seconds, and
// its slope and curvature are terms on its UAV's position.
class DataRows {
public:
    DataRows(Draft &draft, Program &program)
        : draft_(draft), problem_(*draft.problem), program_(program), rates_(link_rates(draft)) {}

    void add_bin(const Bin &bin, Share &share) {
        for (const Pattern &pattern : bin.patterns)
            for (int sensor : pattern.heard)
                if (sensor != kNobody) share.rows.push_back(sensor);
        std::sort(share.rows.begin(), share.rows.end());
        share.rows.erase(std::unique(share.rows.begin(), share.rows.end()), share.rows.end());
        share.coefficients.assign(bin.patterns.size() * share.rows.size(), 0);
        if (draft_.on_clock)
            add_slot(bin, share);
        else
            add_relaxed(bin, share);
    }

private:
    static double &coefficient(Share &share, size_t pattern, int sensor) {
        const size_t column =
            std::lower_bound(share.rows.begin(), share.rows.end(), sensor) - share.rows.begin();
        return share.coefficients[pattern * share.rows.size() + column];
    }

    void credit(int sensor, const Form &form, const Local &rate, double seconds) {
        if (seconds <= 0) return;
        draft_.delivered[sensor] += rate.value * seconds, draft_.airtime[sensor] += seconds;
        std::vector<Term> &terms = program_.shared_rows[sensor].terms;
        if (terms.empty() || terms.back().form.at != form.at ||
            terms.back().form.weight[1] != form.weight[1] || terms.back().form.weight[0] != form.weight[0])
            terms.push_back({form, {}});
        terms.back().slope += -seconds * rate.slope,
            terms.back().curvature += kCurvatureShare * seconds * rate.curvature;
    }

    void add_relaxed(const Bin &bin, Share &share) {
        const double middle = draft_.middle_share(bin);
        const int segment = draft_.paths.segment_at(middle);
        for (int uav = 0; uav < problem_.uav_count(); ++uav) {
            const Probe probe = draft_.paths.position(uav, segment, draft_.paths.along(segment, middle));
            for (size_t p = 0; p < bin.patterns.size(); ++p) {
                const Pattern &pattern = bin.patterns[p];
                const int sensor = pattern.heard[uav];
                if (sensor == kNobody) continue;
                const Local rate = rates_[sensor].around(log_sinr(problem_, pattern.heard, uav, probe.value));
                coefficient(share, p, sensor) = -rate.value;
                credit(sensor, probe.form, rate, pattern.seconds);
            }
        }
    }

    // Integrates each pattern over the time that it is really played.
    void add_slot(const Bin &bin, Share &share) {
        const std::vector<double> edges = span_edges(draft_, bin);
        const Paths &paths = draft_.paths;
        double begin = bin.begin;
        for (size_t p = 0; p < bin.patterns.size(); begin += bin.patterns[p++].seconds) {
            const Pattern &pattern = bin.patterns[p];
            for (int uav = 0; uav < problem_.uav_count(); ++uav) {
                const int sensor = pattern.heard[uav];
                if (sensor == kNobody) continue;
                const auto rate_at = [&](double time) {
                    return rates_[sensor].around(
                        log_sinr(problem_, pattern.heard, uav, paths.position(uav, time / paths.duration)));
                };
                double delivered = 0;
                for (size_t span = 0; span + 1 < edges.size(); ++span) {
                    const double from = std::max(begin, edges[span]),
                                 to = std::min(begin + pattern.seconds, edges[span + 1]);
                    if (to <= from) continue;
                    const Form form = paths.position_on_clock(uav, (edges[span] + edges[span + 1]) / 2).form;
                    for (double node : {0.21132486540518713, 0.7886751345948129}) {
                        const Local rate = rate_at(from + node * (to - from));
                        credit(sensor, form, rate, (to - from) / 2);
                        delivered += rate.value * (to - from) / 2;
                    }
                }
                coefficient(share, p, sensor) =
                    delivered > 0 ? -delivered / pattern.seconds : -rate_at(begin).value;
            }
        }
    }

    Draft &draft_;
    const Problem &problem_;
    Program &program_;
    const std::vector<LinkRate> rates_;
};

// Widens a share by the energy rows of its sensors.
void add_energy_columns(const Problem &problem, const Bin &bin, const std::vector<int> &energy_row,
                        Share &share) {
    const size_t width = share.rows.size();
    std::vector<int> limited;
    for (size_t r = 0; r < width; ++r)
        if (const int sensor = share.rows[r]; energy_row[sensor] != kNobody)
            limited.push_back(sensor), share.rows.push_back(energy_row[sensor]);
    if (limited.empty()) return;
    std::vector<double> widened;
    for (size_t p = 0; p < bin.patterns.size(); ++p) {
        widened.insert(widened.end(), share.coefficients.begin() + p * width,
                       share.coefficients.begin() + (p + 1) * width);
        const Heard &heard = bin.patterns[p].heard;
        for (int sensor : limited)
            widened.push_back(std::count(heard.begin(), heard.end(), sensor) /
                              problem.sensors[sensor].max_airtime);
    }
    share.coefficients = std::move(widened);
}

}  // namespace

std::vector<int> add_data_rows(Draft &draft, double damping, Program &program) {
    const Problem &problem = *draft.problem;
    const int count = problem.sensor_count();
    const double duration = draft.paths.duration;
    // A shortfall that one step cannot cure must not blow up the duration, so its penalty grows only while it
    // lasts.
    const double least_penalty = damping * duration * std::min(0.25, 10.0 / std::max(count, 1));
    const auto penalty = [&](int sensor) {
        return std::min(std::max(3 * draft.worth[sensor], least_penalty), 100 * duration);
    };
    draft.delivered.assign(count, 0), draft.airtime.assign(count, 0);
    for (int sensor = 0; sensor < count; ++sensor) {
        // Round figures often fill whole slots exactly at the modem's top rate; a spare would cost one more.
        const double top_slots = problem.sensors[sensor].need / problem.max_rate / problem.slot;
        const bool fills_slots =
            top_slots > 0.5 && std::ceil(top_slots - 1e-9) < top_slots * (1 + 2 * kDataSpare);
        program.shared_rows.push_back({1 + (fills_slots ? -1e-9 : kDataSpare), 0, penalty(sensor), 0.05, {}});
    }
    DataRows rows(draft, program);
    std::vector<const Bin *> used;
    for (const Bin &bin : draft.bins) {
        const bool is_last = &bin == &draft.bins.back();
        if (bin.patterns.empty() && !is_last) continue;
        problem.halt.poll();
        used.push_back(&bin);
        Share &share = program.shares.emplace_back();
        share.capacity = draft.capacity(bin);
        share.capacity_per_time = draft.on_clock ? is_last : bin.end - bin.begin;
        share.stiffness = damping * kScheduleStiffness / (draft.on_clock ? problem.slot : share.capacity) /
                          problem.uav_count();
        rows.add_bin(bin, share);
        for (const Pattern &pattern : bin.patterns) {
            const int senders =
                pattern.heard.size() - std::count(pattern.heard.begin(), pattern.heard.end(), kNobody);
            // The tangent of a concave cost, which draws a pattern to all of its slot or none. A brief
            // sensor is drawn to one burst instead.
            const double fills = std::max(share.fastest_rate(share.start.size()) * share.capacity, 1.0);
            const double slope = 1 - 2 * fills * pattern.seconds / share.capacity;
            const double split =
                is_last ? 0 : draft.split_cost() * std::max(fills * slope, fills > 1 ? 0.0 : -1.0);
            share.start.push_back(pattern.seconds), share.cost.push_back(kAirtimeCost * senders + split);
        }
    }

    // Each energy row enlarges the dense system, so on large fields only those near their limit get one.
    const double near_limit = count > 100 ? 0.85 : count > 40 || !draft.on_clock ? 0.5 : 0;
    std::vector<int> limited, energy_row(count, kNobody);
    for (int sensor = 0; sensor < count; ++sensor) {
        const double most = problem.sensors[sensor].max_airtime;
        if (most == kInfinity ||
            draft.airtime[sensor] < near_limit * most * std::min(draft.delivered[sensor], 1.0))
            continue;
        energy_row[sensor] = program.shared_rows.size(), limited.push_back(sensor);
        program.shared_rows.push_back(
            {-1,
             0,
             std::clamp(3 * draft.energy_price[sensor], 2 * penalty(sensor), 200 * duration),
             0.05,
             {}});
    }
    for (size_t i = 0; i < used.size(); ++i)
        add_energy_columns(problem, *used[i], energy_row, program.shares[i]);
    return limited;
}
