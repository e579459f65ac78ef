// Where to stop for one sensor between two given points, with zones in mind.
#pragma once

#include "problem.hpp"

namespace uav_collect::routing {

struct Placement {
    Vec2 at;
    Leg in, out;

    double length() const { return in.length + out.length; }
};

class Placer {
public:
    explicit Placer(const Problem &given) : problem(given), paths(*given.site.graph) {}

    // A good stop, and the best one where no zone interferes. If none is under `limit`, any length may
    // come back, infinity too. `current` is a stop to improve on.
    Placement place(int sensor, int trip, Vec2 from, Vec2 to, double limit, const Vec2 *current = nullptr) {
        const Vec2 at = problem.disc(sensor, trip).touch(from, to);
        const Placement direct{at, {distance(from, at)}, {distance(at, to)}};
        const Walls &walls = paths.graph.walls;
        if (walls.empty() || direct.length() >= limit || (walls.clear(from, at) && walls.clear(at, to)))
            return direct;
        return place_among_zones(sensor, trip, from, to, limit, at, current);
    }

    const Problem &problem;
    Pathfinder paths;

private:
    Placement place_among_zones(int sensor, int trip, Vec2 from, Vec2 to, double limit, Vec2 ideal,
                                const Vec2 *current);
    const std::vector<Vec2> &fallbacks(int sensor, int trip);

    std::vector<std::vector<std::vector<Vec2>>> fallbacks_;  // [region][sensor], filled on demand
    std::vector<std::pair<double, int>> ranked_;
};

}  // namespace uav_collect::routing
