// The scenario as the optimiser sees it: SI units, margins applied, rates in nats per second and hertz.
#pragma once
#include <vector>

#include "halt.hpp"
#include "vec2.hpp"

// Which sets of senders may be on the air together.
enum class Access { any, one_at_a_time, all_at_once };

struct Sensor {
    Vec2 position;
    double drop_squared;  // of its depth under the UAVs
    double snr_at_1m;
    double need;  // its data in nats per hertz
    double max_airtime;
    double least_airtime;  // what the one-sensor-a-slot rule makes it take, however fast its link
    double reach;          // the ground distance at which it meets the SINR floor alone
};

struct Uav {
    Vec2 start, end, start_velocity;
    double energy_budget;
};

using Ring = std::vector<Vec2>;  // the forbidden side is on the left; not closed
using Zone = std::vector<Ring>;  // its outline, then any holes

struct Problem {
    std::vector<Sensor> sensors;
    std::vector<Uav> uavs;
    std::vector<Zone> zones;
    Access access = Access::any;
    double slot = 0, max_speed = 0, max_accel = 0, separation = 0, zone_margin = 0;
    double half_exponent = 1, margin_factor = 1, min_sinr = 0, max_rate = 0;
    double least_drop = 0;            // the shortest length over which a rate changes
    std::vector<double> power_curve;  // watts at even steps from hover to max_speed
    Halt halt;

    int sensor_count() const { return sensors.size(); }
    int uav_count() const { return uavs.size(); }
    bool smooth() const { return max_accel < kInfinity; }

    double distance_squared(int sensor, Vec2 position) const {
        return squared(position - sensors[sensor].position) + sensors[sensor].drop_squared;
    }
    double snr_at(int sensor, double distance_squared) const {
        const double loss = half_exponent == 1 ? distance_squared : std::pow(distance_squared, half_exponent);
        return sensors[sensor].snr_at_1m / loss;
    }
    double snr(int sensor, Vec2 position) const { return snr_at(sensor, distance_squared(sensor, position)); }
};
