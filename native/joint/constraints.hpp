// The parts of a step's program. Each returns its worst violation at the present paths.
#pragma once
#include "draft.hpp"

// flight.cpp, as shares of the limit
double add_flight_limits(const Paths &paths, Program &program);
double add_battery_rows(const Paths &paths, Program &program);

// clearance.cpp, in metres
double add_separation_rows(const Paths &paths, double penalty_per_m, Program &program);
double add_zone_rows(const Paths &paths, double penalty_per_m, Program &program);

// data_rows.cpp
// The first shared rows are the sensors' data, in order; the energy rows of the returned sensors
// follow. Also sets draft.delivered and draft.airtime.
std::vector<int> add_data_rows(Draft &draft, double damping, Program &program);

// floor_rows.cpp
double add_range_rows(const Draft &draft, double penalty_per_m, Program &program);  // metres
double add_floor_rows(Draft &draft, double penalty_per_m, Program &program);        // nats
void drop_patterns_under_floor(Draft &draft, bool is_final);
constexpr double kFloorTolerance = 2e-4;  // nats
