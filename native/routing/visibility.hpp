// Shortest paths around walls: A* on a visibility graph that is built as it is needed.
#pragma once

#include <mutex>
#include <vector>

#include "walls.hpp"

namespace uav_collect::routing {

constexpr double kStandoffM = 1e-3;  // paths bend this far from the walls, which they never touch

struct Corner {
    Vec2 at, arriving, leaving;  // the last two are the directions of its edges

    // A shortest path bends here only along a tangent.
    bool tangent_to(Vec2 point) const {
        const double one = cross(arriving, point - at), other = cross(leaving, point - at);
        return one * other <= 0 || std::min(std::abs(one), std::abs(other)) <= 3 * kStandoffM;
    }
};

// Safe to share between threads.
class VisibilityGraph {
public:
    struct Edge {
        int corner;
        double length;
    };

    // `outlines` are rings that stand off from the walls, with free space on the left.
    VisibilityGraph(std::vector<Wall> walls, const std::vector<std::vector<Vec2>> &outlines);

    const std::vector<Edge> &edges(int corner) const;

    const Walls walls;
    const std::vector<Corner> corners;

private:
    mutable std::vector<std::vector<Edge>> edges_;
    mutable std::vector<std::once_flag> has_edges_;
};

struct Leg {
    double length = kInfinity;
    int first_bend = -1, last_bend = -1;  // corners; none on a straight leg

    bool bent() const { return first_bend >= 0; }
};

// One thread's work space. Paths begin at free points.
class Pathfinder {
public:
    explicit Pathfinder(const VisibilityGraph &graph) : graph(graph), labels_(graph.corners.size()) {}

    // Its length is infinite if there is no way; a way longer than `limit` may be missed.
    Leg leg(Vec2 a, Vec2 b, double limit = kInfinity) {
        return graph.walls.empty() || graph.walls.clear(a, b) ? Leg{distance(a, b)} : detour(a, b, limit);
    }

    // Adds the bends between `a` and `b` to `path`, and says whether there is a way.
    bool append_bends(Vec2 a, Vec2 b, std::vector<Vec2> &path);

    const VisibilityGraph &graph;

private:
    struct Label {
        long long settled_in = 0;  // the query
        int parent = -1;
    };
    struct Candidate {
        double estimate, flown;
        int corner, parent;

        bool operator<(const Candidate &other) const {  // the heap's top is the least
            if (estimate != other.estimate) return estimate > other.estimate;
            return corner != other.corner ? corner > other.corner : parent > other.parent;
        }
    };

    Leg detour(Vec2 a, Vec2 b, double limit);

    std::vector<Label> labels_;
    std::vector<Candidate> heap_;
    long long query_ = 0;
};

}  // namespace uav_collect::routing
