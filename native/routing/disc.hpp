// Where a stop may lie, in metres.
#pragma once

#include "common/geometry.hpp"

namespace uav_collect::routing {

struct Disc {
    Vec2 centre;
    double radius = 0;

    bool meets(Vec2 a, Vec2 b) const {
        return squared(nearest_on_segment(a, b, centre) - centre) <= radius * radius;
    }

    // The point of the disc on the shortest way from `a` to `b` by it.
    Vec2 touch(Vec2 a, Vec2 b) const {
        constexpr int kNewtonSteps = 4;
        constexpr double kWidestTurn = 0.3, kSettledTurn = 0.02;  // radians
        constexpr double kTinyM = 1e-9, kLeastCurvature = 1e-12;
        if (radius == 0) return centre;
        const Vec2 nearest = nearest_on_segment(a, b, centre);
        if (squared(nearest - centre) <= radius * radius) return nearest;
        a = a - centre;
        b = b - centre;
        // A flat mirror gives the first guess, and Newton's method on the angle refines it.
        Vec2 normal = unit(a * (norm(b) - radius + kTinyM) + b * (norm(a) - radius + kTinyM));
        for (int step = 0; step < kNewtonSteps; ++step) {
            const Vec2 from_a = normal * radius - a, from_b = normal * radius - b;
            const double per_a = 1 / (norm(from_a) + kTinyM), per_b = 1 / (norm(from_b) + kTinyM);
            const double sine_a = cross(normal, from_a) * per_a, sine_b = cross(normal, from_b) * per_b;
            const double curvature =
                radius * ((1 - sine_a * sine_a) * per_a + (1 - sine_b * sine_b) * per_b) +
                std::abs(dot(normal, from_a * per_a + from_b * per_b)) + kLeastCurvature;
            const double angle = std::clamp(-(sine_a + sine_b) / curvature, -kWidestTurn, kWidestTurn);
            normal = unit(normal + left_of(normal) * angle);
            if (std::abs(angle) < kSettledTurn) break;
        }
        return centre + normal * radius;
    }
};

// One of `count` unit vectors spread evenly round the compass.
inline Vec2 bearing(int index, int count) {
    const double angle = 2 * M_PI * index / count;
    return {std::cos(angle), std::sin(angle)};
}

}  // namespace uav_collect::routing
