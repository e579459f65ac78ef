// The last touches to routes whose order is settled.
#pragma once

#include "placer.hpp"

namespace routing {

// Moves the stops, which must be free, to their best places, and sets the route's time.
void optimise_stops(Placer& placer, int uav, Route& route);

// Exchanges routes between UAVs of one base and one weight, so that they do not cross on leaving.
void match_pads(Placer& placer, std::vector<Route>& routes);

}  // namespace routing
