// Whole bursts. A step on whole slots moves the edges of the bursts, and can neither break one nor begin
// another. Each slot's patterns are then the stretches between the edges in it, silent ones included.
#pragma once
#include "joint/draft.hpp"

namespace uav_collect::joint {

// Seconds. A shorter burst is a sliver, unless it is its sensor's only one.
constexpr double kLeastBurst = 0.1;

// Drops the slivers, and gives each slot the patterns, some of no length, that let its edges move.
// `is_bold` also drops the bursts that a step has cut to the least, and tries links that are out of range.
void open_edges(Draft &draft, bool is_bold);

bool has_slivers(const Draft &draft);

// Solves a step's program with each slot kept full, and each pattern at its `least_seconds` or more.
conic::Solution solve_for_edges(const Draft &draft, conic::Program &program, double tolerance);

}  // namespace uav_collect::joint
