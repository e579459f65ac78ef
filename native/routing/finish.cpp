#include "finish.hpp"

#include "chain.hpp"

namespace routing {
namespace {

double length_m(Placer& placer, int uav, const std::vector<Point>& stops) {
  const Uav& pads = placer.problem.site.uavs[uav];
  double total = 0;
  Point from = pads.start;
  for (const Point stop : stops) total += placer.paths.leg(from, stop).length, from = stop;
  return total + placer.paths.leg(from, pads.end).length;
}

// The best stops if the route keeps its bends and meets no other zone. A stop that this would put in
// a zone stays where it is.
std::vector<Point> stops_between_bends(Placer& placer, int uav, const Route& route) {
  const Uav& pads = placer.problem.site.uavs[uav];
  std::vector<Disc> discs{{pads.start}};
  std::vector<size_t> places;
  std::vector<Point> bends;
  for (size_t i = 0; i <= route.stops.size(); ++i) {
    const bool last = i == route.stops.size();
    bends.clear();
    placer.paths.append_bends(i ? route.stops[i - 1] : pads.start, last ? pads.end : route.stops[i], bends);
    for (const Point bend : bends) discs.push_back({bend});
    places.push_back(discs.size());
    discs.push_back(last ? Disc{pads.end} : placer.problem.disc(route.sensors[i], uav));
  }
  std::vector<Point> stops(route.stops.size());
  for (bool pinned = true; pinned;) {
    pinned = false;
    const std::vector<Point> points = shortest_chain(discs);
    for (size_t i = 0; i < stops.size(); ++i) {
      stops[i] = points[places[i]];
      if (discs[places[i]].radius > 0 && !placer.paths.graph.walls.in_region(stops[i], pads.region))
        discs[places[i]] = {route.stops[i]}, pinned = true;
    }
  }
  return stops;
}

void place_one_by_one(Placer& placer, int uav, Route& route) {
  const Uav& pads = placer.problem.site.uavs[uav];
  auto& stops = route.stops;
  for (size_t i = 0; i < stops.size(); ++i) {
    const Point from = i ? stops[i - 1] : pads.start, to = i + 1 < stops.size() ? stops[i + 1] : pads.end;
    const double limit =
        placer.paths.leg(from, stops[i]).length + placer.paths.leg(stops[i], to).length + 1e-6;
    const Placement placement = placer.place(route.sensors[i], uav, from, to, limit, &stops[i]);
    if (placement.length() < limit) stops[i] = placement.at;
  }
}

// The end of the first straight piece of the route.
Point first_aim(Placer& placer, const Uav& pads, const Route& route) {
  Point aim = pads.end;
  for (size_t i = route.stops.size(), next = i; i-- > 0;) {
    const bool passed = next < route.stops.size() && Disc{route.stops[i], 0.1}.meets(pads.start, aim);
    if (!passed) aim = route.stops[i], next = i;
  }
  const Leg leg = placer.paths.leg(pads.start, aim);
  return leg.bent() ? placer.paths.graph.corners[leg.first_bend].at : aim;
}

}  // namespace

void optimise_stops(Placer& placer, int uav, Route& route) {
  constexpr int kRoundsAmongZones = 6;
  constexpr double kSettledM = 1e-2;
  const bool open_sky = placer.paths.graph.walls.empty();
  if (open_sky) route.stops = stops_between_bends(placer, uav, route);
  double length = length_m(placer, uav, route.stops);
  for (int round = 0; round < kRoundsAmongZones && !open_sky; ++round) {
    const double before = length;
    place_one_by_one(placer, uav, route);
    length = length_m(placer, uav, route.stops);
    std::vector<Point> stops = stops_between_bends(placer, uav, route);
    if (const double tried = length_m(placer, uav, stops); tried < length)
      route.stops = stops, length = tried;
    if (before - length < kSettledM) break;
  }
  double served_s = 0;
  for (const int sensor : route.sensors) served_s += placer.problem.service_s[sensor];
  route.time_s = placer.problem.time_s(uav, length, served_s);
}

void match_pads(Placer& placer, std::vector<Route>& routes) {
  constexpr int kRounds = 8;  // new stops can make new crossings, though they seldom do
  const Problem& problem = placer.problem;
  const auto& uavs = problem.site.uavs;
  for (int round = 0; round < kRounds; ++round) {
    std::vector<Point> aims;
    for (int uav = 0; uav < problem.uav_count; ++uav)
      aims.push_back(first_aim(placer, uavs[uav], routes[uav]));
    std::vector<char> exchanged(problem.uav_count);
    // Each exchange shortens the sum of the first legs, so this ends.
    for (bool crossed = true; crossed;) {
      crossed = false;
      for (int a = 0; a < problem.uav_count; ++a)
        for (int b = 0; b < a; ++b) {
          if (uavs[a].base != uavs[b].base || problem.weights[a] != problem.weights[b]) continue;
          const Point pad_a = uavs[a].start, pad_b = uavs[b].start;
          const double saved_m = distance(pad_a, aims[a]) + distance(pad_b, aims[b]) -
                                 distance(pad_a, aims[b]) - distance(pad_b, aims[a]);
          if (saved_m <= 1e-6 || !segments_meet(pad_a, aims[a], pad_b, aims[b])) continue;
          std::swap(routes[a], routes[b]);
          std::swap(aims[a], aims[b]);
          exchanged[a] = exchanged[b] = true;
          crossed = true;
        }
    }
    if (std::count(exchanged.begin(), exchanged.end(), true) == 0) return;
    for (int uav = 0; uav < problem.uav_count; ++uav)
      if (exchanged[uav]) optimise_stops(placer, uav, routes[uav]);
  }
}

}  // namespace routing
