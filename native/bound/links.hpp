// The most that links can carry while every UAV is confined to a region. docs/bound.md has the proof.
#pragma once

#include <vector>

#include "common/link.hpp"

namespace uav_collect::bound {

struct Sensor {
    Vec3 at;
    double least_drop, most_drop;  // in height: from its collector, and from any UAV
    double nearest, farthest;      // its collector's least slant distance, and greatest level one
    double snr_at_1m;              // without the link margin
    double demand;                 // data over bandwidth, in nats per hertz
    double max_airtime_s;          // infinite where energy is not limited
};

struct Disc {
    Vec2 centre;
    double radius;  // may be infinite
};
using Region = std::vector<Disc>;  // their union

struct Field {
    std::vector<Sensor> sensors;
    int uavs = 1;
    LinkModel link;
    double slant_per_level = 1;  // the least ratio of a link's two distances

    int size() const { return static_cast<int>(sensors.size()); }

    // In nats per second and hertz, from noise plus interference over the signal.
    double rate(double disturbance) const {
        const double sinr = link.margin_factor / disturbance;
        return sinr < link.min_sinr || sinr == 0 ? 0 : link.rate(sinr);
    }

    // The least squared slant distance of a sensor's collector in `region`; infinite if it is not heard
    // there.
    double least_squared_slant(const Sensor &sensor, const Region &region) const {
        double gap = kInfinity;
        for (const Disc &disc : region)
            gap = std::min(gap, distance(level(sensor.at), disc.centre) - disc.radius);
        gap = std::max(gap, 0.0);
        if (gap > sensor.farthest) return kInfinity;
        return std::max(
            {square(gap) + square(sensor.least_drop), square(slant_per_level * gap), square(sensor.nearest)});
    }
};

// The least noise over signal of each sensor anywhere in `region`.
inline std::vector<double> least_noise(const Field &field, const Region &region) {
    std::vector<double> noise;
    for (const Sensor &sensor : field.sensors)
        noise.push_back(field.link.path_loss(field.least_squared_slant(sensor, region)) / sensor.snr_at_1m);
    return noise;
}

// The smaller root of a·x² - 2b·x + c, in the form that does not cancel.
inline double smaller_root(double a, double b, double c) {
    return c / (b + std::sqrt(std::max(b * b - a * c, 0.0)));
}

// The least ratio of squared slant distances, to `own` over to `other`, anywhere in `region`, with the UAV
// as near in height to the one and as far from the other as it can be. In level flight it is exact.
inline double least_ratio_in_plane(const Sensor &own, const Sensor &other, const Region &region) {
    constexpr double kRounding = 1 + 1e-14;  // a larger middle coefficient can only lower the root
    const double own_drop = square(own.least_drop), other_drop = square(other.most_drop);
    const double apart = squared(level(own.at - other.at));
    const double anywhere =
        smaller_root(other_drop, (own_drop + other_drop + apart) / 2 * kRounding, own_drop);
    double least = kInfinity;
    for (const Disc &disc : region) {
        const double r = disc.radius;
        const Vec2 to_own = level(own.at) - disc.centre, to_other = level(other.at) - disc.centre;
        // The ratio has one local minimum in the plane: if that is outside the disc, the least is on its rim.
        if (std::isinf(r) || squared(to_own - anywhere * to_other) <= square(r * (1 - anywhere)))
            return anywhere;
        const double a = norm(to_own), b = norm(to_other);
        const double means = (a * a + r * r + own_drop) * (b * b + r * r + other_drop);
        const double root = smaller_root((square(b - r) + other_drop) * (square(b + r) + other_drop),
                                         means * kRounding - 4 * r * r * dot(to_own, to_other),
                                         (square(a - r) + own_drop) * (square(a + r) + own_drop));
        least = std::min(least, root);
    }
    return std::max(least, anywhere);
}

// Entry [j * sensors + k]: the least power of j over that of k anywhere in `region`.
inline std::vector<double> least_interference(const Field &field, const Region &region) {
    std::vector<double> slants, ratios;
    for (const Sensor &own : field.sensors)
        slants.push_back(std::sqrt(std::max(field.least_squared_slant(own, region), 1.0)));
    ratios.reserve(field.sensors.size() * field.sensors.size());
    for (const Sensor &other : field.sensors)
        for (int k = 0; k < field.size(); ++k) {
            const Sensor &own = field.sensors[k];
            // At any height, the other is no farther than by way of the own.
            const double by_triangle = 1 / square(1 + distance(own.at, other.at) / slants[k]);
            const double ratio = std::max(least_ratio_in_plane(own, other, region), by_triangle);
            const double exponent = field.link.half_exponent;
            ratios.push_back(other.snr_at_1m / own.snr_at_1m *
                             (exponent == 1 ? ratio : std::pow(ratio, exponent)));
        }
    return ratios;
}

}  // namespace uav_collect::bound
