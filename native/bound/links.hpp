// The most that links can carry while every UAV is confined to a region. docs/bound.md has the proof.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace bound {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Sensor {
    double x, y, drop_squared;
    double snr_at_1m;      // without the link margin
    double demand;         // data over bandwidth, in nats per hertz
    double max_airtime_s;  // infinite where energy is not limited
};

struct Disc {
    double x, y, radius;  // the radius may be infinite
};
using Region = std::vector<Disc>;  // their union

struct Field {
    std::vector<Sensor> sensors;
    int uavs;
    double half_exponent, margin_factor, min_sinr, max_rate;

    int size() const { return static_cast<int>(sensors.size()); }

    // In nats per second and hertz, from noise plus interference over the signal.
    double rate(double disturbance) const {
        const double sinr = margin_factor / disturbance;
        if (sinr < min_sinr) return 0;
        return std::min(sinr > 1e-3 ? std::log(1 + sinr) : std::log1p(sinr), max_rate);  // log is the faster
    }

    double path_loss(double squared) const {
        return half_exponent == 1.0 ? squared : std::pow(squared, half_exponent);
    }
};

inline double square(double value) { return value * value; }

// The least noise over signal of each sensor anywhere in `region`.
inline std::vector<double> least_noise(const Field& field, const Region& region) {
    std::vector<double> noise;
    for (const Sensor& sensor : field.sensors) {
        double gap = kInfinity;
        for (const Disc& disc : region)
            gap = std::min(gap, std::sqrt(square(sensor.x - disc.x) + square(sensor.y - disc.y)) - disc.radius);
        noise.push_back(field.path_loss(square(std::max(gap, 0.0)) + sensor.drop_squared) / sensor.snr_at_1m);
    }
    return noise;
}

// The smaller root of a·x² - 2b·x + c, in the form that does not cancel.
inline double smaller_root(double a, double b, double c) {
    return c / (b + std::sqrt(std::max(b * b - a * c, 0.0)));
}

// The least ratio of squared slant distances, to `own` over to `other`, anywhere in `region`.
inline double least_distance_ratio(const Sensor& own, const Sensor& other, const Region& region) {
    constexpr double kRounding = 1 + 1e-14;  // a larger middle coefficient can only lower the root
    const double apart = square(own.x - other.x) + square(own.y - other.y);
    const double anywhere = smaller_root(
        other.drop_squared, (own.drop_squared + other.drop_squared + apart) / 2 * kRounding, own.drop_squared);
    double least = kInfinity;
    for (const Disc& disc : region) {
        const double r = disc.radius;
        const double ax = own.x - disc.x, ay = own.y - disc.y, bx = other.x - disc.x, by = other.y - disc.y;
        // The ratio has one local minimum in the plane: if that is outside the disc, the least is on its rim.
        if (std::isinf(r) || square(ax - anywhere * bx) + square(ay - anywhere * by) <= square(r * (1 - anywhere)))
            return anywhere;
        const double a = std::sqrt(ax * ax + ay * ay), b = std::sqrt(bx * bx + by * by);
        const double means = (a * a + r * r + own.drop_squared) * (b * b + r * r + other.drop_squared);
        least = std::min(least, smaller_root((square(b - r) + other.drop_squared) * (square(b + r) + other.drop_squared),
                                             means * kRounding - 4 * r * r * (ax * bx + ay * by),
                                             (square(a - r) + own.drop_squared) * (square(a + r) + own.drop_squared)));
    }
    return std::max(least, anywhere);
}

// Entry [j * sensors + k]: the least power of j over that of k anywhere in `region`.
inline std::vector<double> least_interference(const Field& field, const Region& region) {
    std::vector<double> ratios;
    ratios.reserve(field.sensors.size() * field.sensors.size());
    for (const Sensor& other : field.sensors)
        for (const Sensor& own : field.sensors)
            ratios.push_back(other.snr_at_1m / own.snr_at_1m * field.path_loss(least_distance_ratio(own, other, region)));
    return ratios;
}

}  // namespace bound
