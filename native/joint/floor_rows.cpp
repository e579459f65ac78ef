// The SINR floor.
#include "constraints.hpp"
#include "links.hpp"

namespace {

constexpr double kFloorSpare = 1e-3, kNearFloor = 0.01;  // nats

// Calls `visit(probe, log SINR over the floor)` at the points where a pattern's links must meet it.
template <class Visit>
void for_each_floor_point(const Draft &draft, const std::vector<double> &edges, const Pattern &pattern,
                          const Visit &visit) {
    const Problem &problem = *draft.problem;
    for (int uav = 0; uav < problem.uav_count(); ++uav)
        for (size_t i = 0; pattern.heard[uav] != kNobody && i < edges.size(); ++i) {
            const Probe probe = draft.paths.position_on_clock(uav, edges[i]);
            Local headroom = log_sinr(problem, pattern.heard, uav, probe.value);
            headroom.value -= std::log(problem.min_sinr);
            if (problem.smooth()) {  // the path bulges between two points
                const double span = std::max(edges[i] - edges[i ? i - 1 : 0],
                                             edges[std::min(i + 1, edges.size() - 1)] - edges[i]);
                headroom.value -= norm(headroom.slope) *
                                  std::min(problem.max_accel * span, 2 * problem.max_speed) * span / 8;
            }
            visit(probe, headroom);
        }
}

double headroom_of(const Draft &draft, const std::vector<double> &edges, const Pattern &pattern) {
    double least = kInfinity;
    for_each_floor_point(draft, edges, pattern, [&](const Probe &, const Local &headroom) {
        least = std::min(least, headroom.value);
    });
    return least;
}

}  // namespace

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
            Probe probe = paths.position(uav, segment, paths.along(segment, share));
            // A pad that is out of range cannot be pulled in, but the knot next to it can.
            if (norm(probe.value - sensor.position) > sensor.reach) {
                if (share < paths.knots[1] / 2) probe = paths.position(uav, 1, 0.0);
                const int last = paths.flown[uav] - 1;
                if (share > paths.knots[last] + paths.width(last) / 2) probe = paths.position(uav, last, 0.0);
            }
            if (squared(probe.value - sensor.position) < squared(nearest.value - sensor.position))
                nearest = probe;
        }
        const Vec2 offset = nearest.value - sensor.position;
        const double size = std::max(sensor.reach, 0.1 * std::sqrt(sensor.drop_squared));
        worst = std::max(worst, norm(offset) - sensor.reach);
        if (!nearest.form.movable() ||
            (norm(offset) < 0.3 * sensor.reach && sensor.reach > 2 * std::sqrt(sensor.drop_squared)))
            continue;
        program.local_rows.push_back({(squared(offset) - sensor.reach * sensor.reach) / (2 * size),
                                      0,
                                      penalty_per_m,
                                      0.1 * size,
                                      {{nearest.form, (1 / size) * offset, 1 / (2 * size)}}});
    }
    return worst;
}

double add_floor_rows(Draft &draft, double penalty_per_m, Program &program) {
    if (draft.problem->min_sinr <= 0) return 0;
    double worst = 0;
    for (Bin &bin : draft.bins) {
        if (bin.patterns.empty()) continue;
        const std::vector<double> edges = span_edges(draft, bin);
        for (Pattern &pattern : bin.patterns) {
            // A new pattern must not hold the paths before it is used, unless it needs them to move.
            pattern.holds_paths = pattern.seconds > 0 || headroom_of(draft, edges, pattern) < -kNearFloor;
            if (!pattern.holds_paths) continue;
            for_each_floor_point(draft, edges, pattern, [&](const Probe &probe, const Local &headroom) {
                worst = std::max(worst, -headroom.value);
                if (headroom.value > 0.3 || !probe.form.movable()) return;
                const double penalty =
                    penalty_per_m / std::max(norm(headroom.slope), 0.1 * std::sqrt(headroom.curvature));
                program.local_rows.push_back({kFloorSpare - headroom.value,
                                              0,
                                              penalty,
                                              0.05,
                                              {{probe.form, -1 * headroom.slope, headroom.curvature}}});
            });
        }
    }
    return worst;
}

void drop_patterns_under_floor(Draft &draft, bool is_final) {
    const double tolerance = is_final ? kFloorTolerance : kNearFloor / 2;
    if (draft.problem->min_sinr <= 0) return;
    for (Bin &bin : draft.bins) {
        if (bin.patterns.empty() || (bin.is_seat && !is_final)) continue;
        const std::vector<double> edges = span_edges(draft, bin);
        const auto is_under = [&](const Pattern &pattern) {
            return headroom_of(draft, edges, pattern) < -(pattern.holds_paths ? tolerance : kNearFloor);
        };
        bin.patterns.erase(std::remove_if(bin.patterns.begin(), bin.patterns.end(), is_under),
                           bin.patterns.end());
    }
}
