// What a step minimises beside the duration. These costs are small: they decide only what the duration
// leaves open.
#pragma once
#include "joint/draft.hpp"

namespace uav_collect::joint {

// Raises them from what keeps a search steady to what makes a plan pleasant to fly.
// `urgency` scales that of time in the air.
void make_calm(Draft &draft, double urgency);

// Cuts `share` of the idle time out of a UAV's last cruise, in a relaxed draft, and frees its end. What it
// hears moves along. Steps could not do that, where its bursts must pass those of other UAVs.
void hasten(Draft &draft, int uav, double share);
// The seconds that this would cut at a share of 1.
double idle_seconds(const Draft &draft, int uav);

// Whole slots take longer than shared bins. So before rounding, a UAV that listens up to its early end is
// given some more time. Steps take back what it does not use.
void linger(Draft &draft);

// Time in the air, speed and changes of velocity.
void add_flight_costs(const Draft &draft, conic::Program &program);

}  // namespace uav_collect::joint
