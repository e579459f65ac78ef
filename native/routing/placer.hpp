// Where to stop for one sensor between two given points, with zones in mind.
#pragma once

#include "problem.hpp"

namespace routing {

struct Placement {
  Point at;
  Leg in, out;

  double length() const { return in.length + out.length; }
};

class Placer {
 public:
  explicit Placer(const Problem& problem) : problem(problem), paths(*problem.site.graph) {}

  // A good stop, and the best one where no zone interferes. If none is under `limit`, any length may
  // come back, infinity too. `current` is a stop to improve on.
  Placement place(int sensor, int uav, Point from, Point to, double limit, const Point* current = nullptr) {
    const Point at = problem.disc(sensor, uav).touch(from, to);
    const Placement direct{at, {distance(from, at)}, {distance(at, to)}};
    const Walls& walls = paths.graph.walls;
    if (walls.empty() || direct.length() >= limit || (walls.clear(from, at) && walls.clear(at, to)))
      return direct;
    return place_among_zones(sensor, uav, from, to, limit, at, current);
  }

  const Problem& problem;
  Pathfinder paths;

 private:
  Placement place_among_zones(int sensor, int uav, Point from, Point to, double limit, Point ideal,
                              const Point* current);
  const std::vector<Point>& fallbacks(int sensor, int uav);

  std::vector<std::vector<std::vector<Point>>> fallbacks_;  // [region][sensor], filled on demand
  std::vector<std::pair<double, int>> ranked_;
};

}  // namespace routing
