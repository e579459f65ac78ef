// How steeply a sensor must look up to see over the terrain, by bearing and by distance.
#pragma once
#include <vector>

#include "common/ground.hpp"
#include "common/halt.hpp"

namespace uav_collect::joint {

// Never lower than the true horizon out to `reach`, and continuous.
class Horizon {
public:
    // Level everywhere, at `least_slope`.
    explicit Horizon(double least_slope = 0) : least_slope_(least_slope) {}
    Horizon(const Ground &ground, Vec3 sensor, double reach, double least_slope, const Halt &halt);

    struct Rise {
        double slope;   // a UAV is in sight from `slope` * its level distance over the sensor
        Vec2 gradient;  // of that height
    };
    Rise at(Vec2 offset) const;

private:
    double radius(int ring) const;
    void scan_ring(const Ground &ground, Vec3 sensor, int ring, std::vector<double> &sectors) const;

    double least_slope_;
    int rings_ = 0;
    std::vector<float> slopes_;  // (rings, bearings); empty if the terrain hides nothing
};

}  // namespace uav_collect::joint
