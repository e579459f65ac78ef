// Every UAV's path, as a B-spline over shares of the completion time: linear, or quadratic under an
// acceleration limit. All share one set of knots, so a segment is the same interval for each.
#pragma once
#include <array>
#include <functional>

#include "problem.hpp"
#include "program.hpp"

// A position or derivative now, and how a step would change it.
struct Probe {
    Vec2 value;
    Form form;
};

struct Paths {
    const Problem *problem = nullptr;
    double duration = 0;
    std::vector<double> knots;   // (segments + 1,) from 0 to 1
    std::vector<Vec2> controls;  // (uavs, controls_per_uav)
    std::vector<int> flown;      // per UAV: the segments before it is parked at its end for good

    int segments() const { return int(knots.size()) - 1; }
    int controls_per_uav() const { return segments() + 1 + problem->smooth(); }
    double width(int segment) const {
        return segment < 0 || segment >= segments() ? 0 : knots[segment + 1] - knots[segment];
    }
    int segment_at(double share) const;
    double along(int segment, double share) const { return (share - knots[segment]) / width(segment); }
    double finish_share(int uav) const { return knots[flown[uav]]; }

    // `along` runs from 0 to 1 over the segment.
    Probe position(int uav, int segment, double along) const;
    Vec2 position(int uav, double share) const;
    // The position at a fixed time, which slides along the path when the duration changes.
    Probe position_on_clock(int uav, double time) const;
    // Derivatives by the share: velocity * duration, and acceleration * duration^2.
    Probe tangent(int uav, int segment, double along) const;
    Probe bend(int uav, int segment) const;
    // The Bezier points whose hull holds the segment: its ends, then the middle one if it is curved.
    int hull_size() const { return 2 + problem->smooth(); }
    Probe hull(int uav, int segment, int corner) const;
    // The share at which the UAV passes nearest to `target`.
    double nearest_pass(int uav, Vec2 target) const;

    // `control(uav, segment)` is where the segment ends or, if it is curved, its middle Bezier point.
    template <class Control>
    void set_controls(const Control &control);
    // The same flight on other knots: exactly so if they include the present ones.
    Paths on_knots(const std::vector<double> &others) const {
        return retimed(others, duration, [](double share) { return share; });
    }
    // The same route at another pace: `old_share` maps each new share to the present one.
    Paths retimed(const std::vector<double> &others, double new_duration,
                  const std::function<double(double)> &old_share) const;
    void move(const Solution &step);

private:
    using Weights = std::array<double, 3>;
    Probe combine(int uav, int segment, Weights weights) const;
    Weights hull_weights(int segment, int corner) const;
    Weights tangent_weights(int segment, double along) const;
    void pin_ends();
};

template <class Control>
void Paths::set_controls(const Control &control) {
    controls.assign(problem->uav_count() * controls_per_uav(), {});
    for (int uav = 0; uav < problem->uav_count(); ++uav)
        for (int k = 0; k < segments(); ++k) controls[uav * controls_per_uav() + k + 1] = control(uav, k);
    pin_ends();
}
