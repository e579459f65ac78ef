#include "paths.hpp"

int Paths::segment_at(double share) const {
    return std::upper_bound(knots.begin() + 1, knots.end() - 1, share) - knots.begin() - 1;
}

// `weights` are on the controls from `segment` on. Pinned controls drop out of the form.
Probe Paths::combine(int uav, int segment, Weights weights) const {
    const int count = controls_per_uav(), first_free = 1 + problem->smooth();
    if (segment + 3 > count) --segment, weights = {0, weights[0], weights[1]};
    Probe probe;
    probe.form.at = uav * count + segment;
    for (int i = 0; i < 3; ++i) {
        const int index = segment + i;
        probe.value += weights[i] * controls[probe.form.at + i];
        probe.form.weight[i] = index >= first_free && index < flown[uav] ? weights[i] : 0;
        if (index == 1 && problem->smooth())
            probe.form.per_time = weights[i] * width(0) / 2 * problem->uavs[uav].start_velocity;
    }
    return probe;
}

Paths::Weights Paths::hull_weights(int segment, int corner) const {
    if (!problem->smooth()) return {1.0 - corner, double(corner), 0};
    if (corner == 2) return {0, 1, 0};
    const double outer = width(segment) / (width(segment) + width(segment + (corner ? 1 : -1)));
    return corner ? Weights{0, 1 - outer, outer} : Weights{outer, 1 - outer, 0};
}

Paths::Weights Paths::tangent_weights(int segment, double along) const {
    if (!problem->smooth()) return {-1 / width(segment), 1 / width(segment), 0};
    const double before = 2 * (1 - along) / (width(segment - 1) + width(segment));
    const double after = 2 * along / (width(segment) + width(segment + 1));
    return {-before, before - after, after};
}

Probe Paths::position(int uav, int segment, double along) const {
    if (!problem->smooth()) return combine(uav, segment, {1 - along, along, 0});
    const double first = (1 - along) * (1 - along) * hull_weights(segment, 0)[0];
    const double last = along * along * hull_weights(segment, 1)[2];
    return combine(uav, segment, {first, 1 - first - last, last});
}

Vec2 Paths::position(int uav, double share) const {
    const int segment = segment_at(share);
    return position(uav, segment, along(segment, share)).value;
}

Probe Paths::position_on_clock(int uav, double time) const {
    const double share = std::min(time / duration, 1.0);
    const int segment = segment_at(share);
    Probe probe = position(uav, segment, along(segment, share));
    if (share < 1)
        probe.form.per_time += -share / duration * tangent(uav, segment, along(segment, share)).value;
    return probe;
}

Probe Paths::tangent(int uav, int segment, double along) const {
    return combine(uav, segment, tangent_weights(segment, along));
}

Probe Paths::bend(int uav, int segment) const {
    Weights weights = tangent_weights(segment, 1);
    const Weights before = tangent_weights(segment, 0);
    for (int i = 0; i < 3; ++i) weights[i] = (weights[i] - before[i]) / width(segment);
    return combine(uav, segment, weights);
}

Probe Paths::hull(int uav, int segment, int corner) const {
    return combine(uav, segment, hull_weights(segment, corner));
}

double Paths::nearest_pass(int uav, Vec2 target) const {
    double least = kInfinity, best = 0;
    Vec2 from = problem->uavs[uav].start;
    for (int k = 0; k < flown[uav]; ++k) {
        const Vec2 to = hull(uav, k, 1).value;
        const double along = nearest_share(from, to, target),
                     distance = squared(from + along * (to - from) - target);
        if (distance < least) least = distance, best = knots[k] + along * width(k);
        from = to;
    }
    return best;
}

Paths Paths::retimed(const std::vector<double> &others, double new_duration,
                     const std::function<double(double)> &old_share) const {
    Paths result{problem, new_duration, others, {}, {}};
    for (int uav = 0; uav < problem->uav_count(); ++uav)
        result.flown.push_back(result.segment_at(finish_share(uav) - 1e-12) + 1);
    result.set_controls([&](int uav, int k) {
        const auto at = [&](double share) { return position(uav, old_share(share)); };
        if (!problem->smooth()) return at(others[k + 1]);
        return 2 * at((others[k] + others[k + 1]) / 2) - 0.5 * (at(others[k]) + at(others[k + 1]));
    });
    return result;
}

void Paths::move(const Solution &step) {
    for (size_t i = 0; i < controls.size(); ++i) controls[i] += step.moves[i];
    duration += step.time_change;
    pin_ends();
}

void Paths::pin_ends() {
    const int count = controls_per_uav();
    for (int n = 0; n < problem->uav_count(); ++n) {
        const Uav &uav = problem->uavs[n];
        Vec2 *own = &controls[n * count];
        own[0] = uav.start;
        if (problem->smooth()) own[1] = uav.start + duration * width(0) / 2 * uav.start_velocity;
        std::fill(own + flown[n], own + count, uav.end);
    }
}
