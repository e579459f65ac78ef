// Booked flights, and the earliest departure that keeps clear of them.
#pragma once

#include <vector>

#include "common/geometry.hpp"

namespace uav_collect::routing {

struct Motion {
    Vec3 position, velocity, acceleration;

    Motion after(double span) const {
        return {position + (velocity + acceleration * (span / 2)) * span, velocity + acceleration * span,
                acceleration};
    }
};

struct Waypoint {
    double time_s;
    Motion motion;
};
using Flight = std::vector<Waypoint>;  // it stays at the last one

class ReservationTable {
public:
    ReservationTable(std::size_t uavs, double separation_m) : flights_(uavs), separation_m_(separation_m) {}

    // `flight` begins at time 0, where the UAV's last one ended.
    void book(std::size_t uav, const Flight &flight, double leaves_s);
    // Whether it keeps clear of where every other UAV's bookings end.
    bool passes_parked(std::size_t uav, const Flight &flight) const;
    // For a flight that passes the parked UAVs.
    double departure_s(const Flight &flight, double ready_s, double least_wait_s) const;

private:
    std::vector<Flight> flights_;
    double separation_m_;
};

}  // namespace uav_collect::routing
