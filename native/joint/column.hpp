// Take-off and landing. Under the band a UAV may only move straight up or down over its pad, so these
// parts of a flight are not variables: they are flown as fast as the limits allow.
#pragma once
#include <vector>

#include "common/vehicle.hpp"

namespace uav_collect::joint {

// Constant acceleration from `begin` on.
struct Piece {
    double begin = 0, seconds = 0;
    Vec3 position, velocity, accel;

    Vec3 position_at(double time) const {
        return position + (time - begin) * (velocity + (time - begin) / 2 * accel);
    }
    Vec3 velocity_at(double time) const { return velocity + (time - begin) * accel; }
};

struct Column {
    std::vector<Piece> pieces;  // from time 0; none where a UAV begins or ends in the band
    double seconds = 0, energy = 0;
    Vec3 first, last, first_velocity, last_velocity;

    // The piece at a time within the column.
    const Piece &piece_at(double time) const;
    Vec3 position_at(double time) const;
};

// A column of no length.
Column passing(Vec3 position, Vec3 velocity);
// The quickest way straight to `up`. It arrives at `last_speed`, or as near to that as it can.
Column vertical_move(const VehicleLimits &limits, Vec3 from, double first_climb, double up,
                     double last_speed);

}  // namespace uav_collect::joint
