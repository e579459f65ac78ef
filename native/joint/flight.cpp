// Speed, acceleration and battery.
#include "constraints.hpp"

namespace {

constexpr double kLimitShare = 1 - 2e-6;  // leaves room for the solver's own error
constexpr double kBatteryShare = 1 - 5e-4;

// Watts at a speed, and their slope.
std::pair<double, double> power_at(const Problem &problem, double speed) {
    const auto &curve = problem.power_curve;
    const double step = problem.max_speed / (curve.size() - 1);
    const size_t index = std::min(size_t(speed / step), curve.size() - 2);
    const double slope = (curve[index + 1] - curve[index]) / step;
    return {curve[index] + slope * (speed - index * step), slope};
}

}  // namespace

double add_flight_limits(const Paths &paths, Program &program) {
    const Problem &problem = *paths.problem;
    const double speed = problem.max_speed * kLimitShare, accel = problem.max_accel * kLimitShare;
    const double duration = paths.duration;
    for (int uav = 0; uav < problem.uav_count(); ++uav)
        for (int k = 0; k < paths.flown[uav]; ++k) {
            // Velocity is linear over a segment, so its ends bound it; the first is given.
            const Probe tangent = paths.tangent(uav, k, 1);
            if (tangent.form.movable())
                program.cones.push_back({tangent.form, tangent.value, speed * duration, speed});
            if (!problem.smooth()) continue;
            // The tangent of duration^2 lies under it, so the true limit holds after any step.
            const Probe bend = paths.bend(uav, k);
            program.cones.push_back(
                {bend.form, bend.value, accel * duration * duration, 2 * accel * duration});
        }
    double worst = 0;
    for (const Cone &cone : program.cones)
        worst = std::max(worst, norm(cone.centre) / cone.radius * kLimitShare - 1);
    return worst;
}

double add_battery_rows(const Paths &paths, Program &program) {
    const Problem &problem = *paths.problem;
    const double duration = paths.duration;
    const int nodes = problem.smooth() ? 4 : 1;
    double worst = 0;
    for (int uav = 0; uav < problem.uav_count(); ++uav) {
        const double budget = problem.uavs[uav].energy_budget;
        if (budget == kInfinity) continue;
        Row row{0, 0, 20 * duration, 0.05, {}};
        for (int k = 0; k < paths.flown[uav]; ++k)
            for (int node = 0; node < nodes; ++node) {
                const Probe tangent = paths.tangent(uav, k, (node + 0.5) / nodes);
                const double speed = norm(tangent.value) / duration, share = paths.width(k) / nodes / budget;
                const auto [power, slope] = power_at(problem, speed);
                const double probe = 0.1 * problem.max_speed;
                const double bend = std::max({slope / std::max(speed, probe),
                                              (power_at(problem, speed + probe).second - slope) / probe,
                                              power / (problem.max_speed * problem.max_speed)});
                // The form is velocity's change times the duration.
                Form form = tangent.form;
                form.per_time += -1 / duration * tangent.value;
                row.value += share * duration * power, row.per_time += share * power;
                row.terms.push_back({form, share * slope * unit(tangent.value), share * bend / duration});
            }
        worst = std::max(worst, row.value - (1 + kBatteryShare) / 2);
        row.value -= kBatteryShare;
        if (row.value > -0.4) program.shared_rows.push_back(std::move(row));
    }
    return worst;
}
