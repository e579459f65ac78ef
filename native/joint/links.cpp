#include "links.hpp"

namespace {
constexpr double kShortestBurst = 1e-3;
constexpr double kCapBlur = 0.03;      // the slope dies away over this share of the top rate, either side
constexpr double kLongestSpan = 0.25;  // of the height: two Gauss nodes are then exact to 1e-5
}  // namespace

Local log_sinr(const Problem &problem, const Heard &heard, int uav, Vec2 position) {
    double noise = 1, own = 0, own_closeness = 0, others_closeness = 0;
    Vec2 toward_own, toward_others;
    for (int other = 0; other < int(heard.size()); ++other) {
        const int sensor = heard[other];
        if (sensor == kNobody) continue;
        const double distance_squared = problem.distance_squared(sensor, position);
        const double snr = problem.snr_at(sensor, distance_squared), closeness = 1 / distance_squared;
        const Vec2 toward = closeness * (problem.sensors[sensor].position - position);
        if (other == uav)
            own = snr, own_closeness = closeness, toward_own = toward;
        else
            noise += snr, others_closeness += snr * closeness, toward_others += snr * toward;
    }
    return {std::log(problem.margin_factor * own / noise),
            2 * problem.half_exponent * (toward_own - (1 / noise) * toward_others),
            problem.half_exponent * (own_closeness + 0.5 * others_closeness / noise)};
}

LinkRate::LinkRate(const Draft &draft, int index) : blur_(draft.floor_blur) {
    const Problem &problem = *draft.problem;
    const Sensor &sensor = problem.sensors[index];
    const double least_airtime = draft.on_clock ? kShortestBurst : sensor.least_airtime;
    cap_ = std::min(problem.max_rate, sensor.need / std::min(least_airtime, 0.5 * sensor.max_airtime));
    per_nat_ = 1 / sensor.need;
    if (draft.on_clock) return;
    // A brief sensor needs its range only touched, which its own row sees to, so its gate lies further out.
    const bool is_brief =
        sensor.need < problem.slot * std::min(std::log1p(problem.min_sinr), problem.max_rate);
    // Nor must the blur starve a sensor that only just meets the floor from straight above.
    const double overhead = problem.margin_factor * problem.snr(index, sensor.position);
    gate_sinr_ = std::min(problem.min_sinr * std::exp(is_brief ? -0.1 - 1.5 * blur_ : 0.5 * blur_),
                          overhead * std::exp(-3 * blur_));
}

Local LinkRate::around(const Local &log_sinr) const {
    const double sinr = std::exp(log_sinr.value), uncapped = std::log1p(sinr), steepness = sinr / (1 + sinr);
    const double blur = kCapBlur * cap_,
                 below_cap = std::clamp(0.5 + (cap_ - uncapped) / (2 * blur), 0.0, 1.0);
    // Derivatives by log SINR. A capped link keeps some curvature, lest one step carry it far out.
    double value = std::min(uncapped, cap_), first = below_cap * steepness;
    double firmness = std::max(first, 0.3 * steepness * value / uncapped);
    double second = std::abs(uncapped - cap_) < 3 * blur ? steepness * steepness / (4 * blur) : 0;
    if (gate_sinr_ > 0) {
        const double open = gate(sinr), opening = value * open * (1 - open) / blur_;
        first = first * open + opening, firmness = firmness * open + opening;
        second = second * open + 0.6 * opening / blur_;
        value *= open;
    }
    return {per_nat_ * value, per_nat_ * first * log_sinr.slope,
            per_nat_ * (firmness * log_sinr.curvature + second * squared(log_sinr.slope) / 2)};
}

std::vector<LinkRate> link_rates(const Draft &draft) {
    std::vector<LinkRate> rates;
    for (int sensor = 0; sensor < draft.problem->sensor_count(); ++sensor) rates.emplace_back(draft, sensor);
    return rates;
}

std::vector<double> span_edges(const Draft &draft, const Bin &bin) {
    const double longest = kLongestSpan * draft.problem->least_drop;
    const Paths &paths = draft.paths;
    std::vector<double> edges{bin.begin};
    for (int k = paths.segment_at(bin.begin / paths.duration); edges.back() < bin.end && k < paths.segments();
         ++k) {
        const double begin = edges.back(), end = std::min(bin.end, paths.knots[k + 1] * paths.duration);
        if (end <= begin) continue;
        double flown = draft.problem->max_speed * (end - begin);
        if (flown > longest) {
            flown = 0;
            for (int uav = 0; uav < draft.problem->uav_count(); ++uav)
                for (double along : {0.0, 1.0})
                    flown = std::max(
                        flown, norm(paths.tangent(uav, k, along).value) * (end - begin) / paths.duration);
        }
        const int pieces = std::clamp(std::ceil(flown / longest), 1.0, 200.0);
        for (int piece = 1; piece < pieces; ++piece) edges.push_back(begin + (end - begin) * piece / pieces);
        edges.push_back(end);
    }
    return edges;
}
