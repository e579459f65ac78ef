// The shortest path through discs in a given order: a convex problem, solved by a barrier method.
#pragma once

#include <vector>

#include "disc.hpp"

namespace uav_collect::routing {

// One point in each disc. A disc of radius zero is a fixed point.
std::vector<Vec2> shortest_chain(const std::vector<Disc> &discs);

}  // namespace uav_collect::routing
