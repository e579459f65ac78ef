// Data, sensor energy and the SINR floor.
#include "constraints.hpp"
#include "links.hpp"

namespace {

constexpr double kDataSpare = 2e-5, kFloorSpare = 1e-3;
constexpr double kNearFloor = 0.01;  // nats
constexpr double kCurvatureShare = 0.85;    // of a safe bound: longer steps, and they oscillate under 0.6
constexpr double kScheduleStiffness = 5e-3;  // the cost of moving a whole bin, as a share of it
constexpr double kLongestSpan = 0.25;        // of the height: two Gauss nodes are exact to 1e-5

// Times that cut a slot into spans, each short and within one segment.
std::vector<double> span_edges(const Draft &draft, const Bin &bin, double drop) {
    const Paths &paths = draft.paths;
    std::vector<double> edges{bin.begin};
    for (int k = paths.segment_at(bin.begin / paths.duration); edges.back() < bin.end && k < paths.segments(); ++k) {
        const double begin = edges.back(), end = std::min(bin.end, paths.knots[k + 1] * paths.duration);
        if (end <= begin) continue;
        double flown = draft.problem->max_speed * (end - begin);
        if (flown > kLongestSpan * drop) {
            flown = 0;
            for (int uav = 0; uav < draft.problem->uav_count(); ++uav)
                for (double along : {0.0, 1.0})
                    flown = std::max(flown, norm(paths.tangent(uav, k, along).value) * (end - begin) / paths.duration);
        }
        const int pieces = std::clamp(std::ceil(flown / (kLongestSpan * drop)), 1.0, 200.0);
        for (int piece = 1; piece < pieces; ++piece) edges.push_back(begin + (end - begin) * piece / pieces);
        edges.push_back(end);
    }
    return edges;
}

// Linearises one bin after another. Each link's rate is a coefficient on its pattern's seconds, and
// its slope and curvature are terms on its UAV's position.
class DataRows {
public:
    DataRows(Draft &draft, Program &program)
        : draft_(draft), problem_(*draft.problem), program_(program), rates_(link_rates(draft)), drop_(problem_.least_drop()) {}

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
        const size_t column = std::lower_bound(share.rows.begin(), share.rows.end(), sensor) - share.rows.begin();
        return share.coefficients[pattern * share.rows.size() + column];
    }

    void credit(int sensor, const Form &form, const Local &rate, double seconds) {
        if (seconds <= 0) return;
        draft_.delivered[sensor] += rate.value * seconds, draft_.airtime[sensor] += seconds;
        std::vector<Term> &terms = program_.shared_rows[sensor].terms;
        if (terms.empty() || terms.back().form.at != form.at || terms.back().form.weight[1] != form.weight[1] ||
            terms.back().form.weight[0] != form.weight[0])
            terms.push_back({form, {}});
        terms.back().slope += -seconds * rate.slope, terms.back().curvature += kCurvatureShare * seconds * rate.curvature;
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
        const std::vector<double> edges = span_edges(draft_, bin, drop_);
        const Paths &paths = draft_.paths;
        double begin = bin.begin;
        for (size_t p = 0; p < bin.patterns.size(); begin += bin.patterns[p++].seconds) {
            const Pattern &pattern = bin.patterns[p];
            for (int uav = 0; uav < problem_.uav_count(); ++uav) {
                const int sensor = pattern.heard[uav];
                if (sensor == kNobody) continue;
                const auto rate_at = [&](double time) {
                    return rates_[sensor].around(log_sinr(problem_, pattern.heard, uav, paths.position(uav, time / paths.duration)));
                };
                double delivered = 0;
                for (size_t span = 0; span + 1 < edges.size(); ++span) {
                    const double from = std::max(begin, edges[span]), to = std::min(begin + pattern.seconds, edges[span + 1]);
                    if (to <= from) continue;
                    const Form form = paths.position_on_clock(uav, (edges[span] + edges[span + 1]) / 2).form;
                    for (double node : {0.21132486540518713, 0.7886751345948129}) {
                        const Local rate = rate_at(from + node * (to - from));
                        credit(sensor, form, rate, (to - from) / 2);
                        delivered += rate.value * (to - from) / 2;
                    }
                }
                coefficient(share, p, sensor) = delivered > 0 ? -delivered / pattern.seconds : -rate_at(begin).value;
            }
        }
    }

    Draft &draft_;
    const Problem &problem_;
    Program &program_;
    const std::vector<LinkRate> rates_;
    const double drop_;
};

// Widens a share by the energy rows of its sensors.
void add_energy_columns(const Problem &problem, const Bin &bin, const std::vector<int> &energy_row, Share &share) {
    const size_t width = share.rows.size();
    std::vector<int> limited;
    for (size_t r = 0; r < width; ++r)
        if (const int sensor = share.rows[r]; energy_row[sensor] != kNobody)
            limited.push_back(sensor), share.rows.push_back(energy_row[sensor]);
    if (limited.empty()) return;
    std::vector<double> widened;
    for (size_t p = 0; p < bin.patterns.size(); ++p) {
        widened.insert(widened.end(), share.coefficients.begin() + p * width, share.coefficients.begin() + (p + 1) * width);
        const Heard &heard = bin.patterns[p].heard;
        for (int sensor : limited)
            widened.push_back(std::count(heard.begin(), heard.end(), sensor) / problem.sensors[sensor].max_airtime);
    }
    share.coefficients = std::move(widened);
}

// Calls `visit(probe, log SINR over the floor)` at the points where a pattern's links must meet it.
template <class Visit>
void for_each_floor_point(const Draft &draft, const std::vector<double> &edges, const Pattern &pattern, const Visit &visit) {
    const Problem &problem = *draft.problem;
    for (int uav = 0; uav < problem.uav_count(); ++uav)
        for (size_t i = 0; pattern.heard[uav] != kNobody && i < edges.size(); ++i) {
            const Probe probe = draft.paths.position_on_clock(uav, edges[i]);
            Local headroom = log_sinr(problem, pattern.heard, uav, probe.value);
            headroom.value -= std::log(problem.min_sinr);
            if (problem.smooth()) {  // the path bulges between two points
                const double span = std::max(edges[i] - edges[i ? i - 1 : 0], edges[std::min(i + 1, edges.size() - 1)] - edges[i]);
                headroom.value -= norm(headroom.slope) * std::min(problem.max_accel * span, 2 * problem.max_speed) * span / 8;
            }
            visit(probe, headroom);
        }
}

double headroom_of(const Draft &draft, const std::vector<double> &edges, const Pattern &pattern) {
    double least = kInfinity;
    for_each_floor_point(draft, edges, pattern, [&](const Probe &, const Local &headroom) { least = std::min(least, headroom.value); });
    return least;
}

}  // namespace

std::vector<int> add_data_rows(Draft &draft, double damping, Program &program) {
    const Problem &problem = *draft.problem;
    const int count = problem.sensor_count();
    const double duration = draft.paths.duration;
    // A shortfall that one step cannot cure must not blow up the duration, so its penalty grows only while it lasts.
    const double least_penalty = damping * duration * std::min(0.25, 10.0 / std::max(count, 1));
    const auto penalty = [&](int sensor) { return std::min(std::max(3 * draft.worth[sensor], least_penalty), 100 * duration); };
    draft.delivered.assign(count, 0), draft.airtime.assign(count, 0);
    for (int sensor = 0; sensor < count; ++sensor) {
        // Round figures often fill whole slots exactly at the modem's top rate; a spare would cost one more.
        const double top_slots = problem.sensors[sensor].need / problem.max_rate / problem.slot;
        const bool fills_slots = top_slots > 0.5 && std::ceil(top_slots - 1e-9) < top_slots * (1 + 2 * kDataSpare);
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
        share.stiffness = damping * kScheduleStiffness / (draft.on_clock ? problem.slot : share.capacity) / problem.uav_count();
        for (const Pattern &pattern : bin.patterns) {
            share.start.push_back(pattern.seconds);
            const int senders = pattern.heard.size() - std::count(pattern.heard.begin(), pattern.heard.end(), kNobody);
            // The tangent of a concave cost, which draws a pattern to all of its slot or none.
            const double split = is_last ? 0 : draft.split_cost() * (1 - 2 * pattern.seconds / share.capacity);
            share.cost.push_back(kAirtimeCost * senders + split);
        }
        rows.add_bin(bin, share);
    }

    // Each energy row enlarges the dense system, so on large fields only those near their limit get one.
    const double near_limit = count > 100 ? 0.85 : count > 40 || !draft.on_clock ? 0.5 : 0;
    std::vector<int> limited, energy_row(count, kNobody);
    for (int sensor = 0; sensor < count; ++sensor) {
        const double most = problem.sensors[sensor].max_airtime;
        if (most == kInfinity || draft.airtime[sensor] < near_limit * most * std::min(draft.delivered[sensor], 1.0)) continue;
        energy_row[sensor] = program.shared_rows.size(), limited.push_back(sensor);
        program.shared_rows.push_back({-1, 0, std::clamp(3 * draft.energy_price[sensor], 2 * penalty(sensor), 200 * duration), 0.05, {}});
    }
    for (size_t i = 0; i < used.size(); ++i) add_energy_columns(problem, *used[i], energy_row, program.shares[i]);
    return limited;
}

// A blurred floor lets a sensor be heard from too far. Its collector must still come within range.
double add_range_rows(const Draft &draft, double penalty_per_m, Program &program) {
    const Problem &problem = *draft.problem;
    const Paths &paths = draft.paths;
    double worst = 0;
    for (int index = 0; index < problem.sensor_count(); ++index) {
        const Sensor &sensor = problem.sensors[index];
        if (sensor.reach == kInfinity) continue;
        problem.halt.poll();
        Probe nearest{{kInfinity, 0}, {}};
        for (int uav = 0; uav < problem.uav_count(); ++uav) {
            if (draft.collectors[index] != kNobody && draft.collectors[index] != uav) continue;
            const double share = paths.nearest_pass(uav, sensor.position);
            const int segment = paths.segment_at(share);
            const Probe probe = paths.position(uav, segment, paths.along(segment, share));
            if (squared(probe.value - sensor.position) < squared(nearest.value - sensor.position)) nearest = probe;
        }
        const Vec2 offset = nearest.value - sensor.position;
        const double size = std::max(sensor.reach, 0.1 * std::sqrt(sensor.drop_squared));
        worst = std::max(worst, norm(offset) - sensor.reach);
        if (!nearest.form.movable() || (norm(offset) < 0.3 * sensor.reach && sensor.reach > 2 * std::sqrt(sensor.drop_squared))) continue;
        program.local_rows.push_back({(squared(offset) - sensor.reach * sensor.reach) / (2 * size), 0, penalty_per_m, 0.1 * size,
                                      {{nearest.form, (1 / size) * offset, 1 / (2 * size)}}});
    }
    return worst;
}

double add_floor_rows(Draft &draft, double penalty_per_m, Program &program) {
    if (draft.problem->min_sinr <= 0) return 0;
    const double drop = draft.problem->least_drop();
    double worst = 0;
    for (Bin &bin : draft.bins) {
        if (bin.patterns.empty()) continue;
        const std::vector<double> edges = span_edges(draft, bin, drop);
        for (Pattern &pattern : bin.patterns) {
            // A new pattern must not hold the paths before it is used, unless it needs them to move.
            pattern.holds_paths = pattern.seconds > 0 || headroom_of(draft, edges, pattern) < -kNearFloor;
            if (!pattern.holds_paths) continue;
            for_each_floor_point(draft, edges, pattern, [&](const Probe &probe, const Local &headroom) {
                worst = std::max(worst, -headroom.value);
                if (headroom.value > 0.3 || !probe.form.movable()) return;
                const double penalty = penalty_per_m / std::max(norm(headroom.slope), 0.1 * std::sqrt(headroom.curvature));
                program.local_rows.push_back({kFloorSpare - headroom.value, 0, penalty, 0.05, {{probe.form, -1 * headroom.slope, headroom.curvature}}});
            });
        }
    }
    return worst;
}

void drop_patterns_under_floor(Draft &draft, double tolerance) {
    if (draft.problem->min_sinr <= 0) return;
    const double drop = draft.problem->least_drop();
    for (Bin &bin : draft.bins) {
        if (bin.patterns.empty() || bin.is_seat) continue;
        const std::vector<double> edges = span_edges(draft, bin, drop);
        const auto is_under = [&](const Pattern &pattern) {
            return headroom_of(draft, edges, pattern) < -(pattern.holds_paths ? tolerance : kNearFloor);
        };
        bin.patterns.erase(std::remove_if(bin.patterns.begin(), bin.patterns.end(), is_under), bin.patterns.end());
    }
}
