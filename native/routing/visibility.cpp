#include "visibility.hpp"

namespace uav_collect::routing {
namespace {

std::vector<Corner> jutting_corners(const std::vector<std::vector<Vec2>> &outlines) {
    std::vector<Corner> corners;
    for (const auto &ring : outlines)
        for (size_t index = 0, size = ring.size(); index < size; ++index) {
            const Vec2 at = ring[index];
            const Corner corner{at, unit(at - ring[(index + size - 1) % size]),
                                unit(ring[(index + 1) % size] - at)};
            if (cross(corner.arriving, corner.leaving) < 0) corners.push_back(corner);
        }
    return corners;
}

}  // namespace

VisibilityGraph::VisibilityGraph(std::vector<Wall> walls, const std::vector<std::vector<Vec2>> &outlines)
    : walls(std::move(walls)),
      corners(jutting_corners(outlines)),
      edges_(corners.size()),
      has_edges_(corners.size()) {}

const std::vector<VisibilityGraph::Edge> &VisibilityGraph::edges(int corner) const {
    std::call_once(has_edges_[corner], [&] {
        const Corner &from = corners[corner];
        for (int other = 0; other < static_cast<int>(corners.size()); ++other) {
            const Corner &to = corners[other];
            if (other != corner && from.tangent_to(to.at) && to.tangent_to(from.at) &&
                walls.clear(from.at, to.at))
                edges_[corner].push_back({other, distance(from.at, to.at)});
        }
    });
    return edges_[corner];
}

Leg Pathfinder::detour(Vec2 a, Vec2 b, double limit) {
    const auto &corners = graph.corners;
    ++query_;
    heap_.clear();
    for (int corner = 0; corner < static_cast<int>(corners.size()); ++corner) {
        const Vec2 at = corners[corner].at;
        if (squared(at - a) > limit * limit || !corners[corner].tangent_to(a)) continue;
        const double flown = distance(a, at), estimate = flown + distance(at, b);
        if (estimate <= limit) heap_.push_back({estimate, flown, corner, -1});
    }
    std::make_heap(heap_.begin(), heap_.end());
    while (!heap_.empty()) {
        std::pop_heap(heap_.begin(), heap_.end());
        const Candidate arrival = heap_.back();
        heap_.pop_back();
        const Corner &corner = corners[arrival.corner];
        // Whether `a` sees a corner is asked only now, since most are never reached.
        if (labels_[arrival.corner].settled_in == query_ ||
            (arrival.parent < 0 && !graph.walls.clear(a, corner.at)))
            continue;
        labels_[arrival.corner] = {query_, arrival.parent};
        if (corner.tangent_to(b) && graph.walls.clear(corner.at, b)) {
            int first = arrival.corner;
            while (labels_[first].parent >= 0) first = labels_[first].parent;
            return {arrival.estimate, first, arrival.corner};
        }
        for (const auto &edge : graph.edges(arrival.corner)) {
            if (labels_[edge.corner].settled_in == query_) continue;
            const double flown = arrival.flown + edge.length,
                         estimate = flown + distance(corners[edge.corner].at, b);
            if (estimate > limit) continue;
            heap_.push_back({estimate, flown, edge.corner, arrival.corner});
            std::push_heap(heap_.begin(), heap_.end());
        }
    }
    return {};
}

bool Pathfinder::append_bends(Vec2 a, Vec2 b, std::vector<Vec2> &path) {
    const Leg found = leg(a, b);
    const size_t first = path.size();
    for (int corner = found.last_bend; corner >= 0; corner = labels_[corner].parent)
        path.push_back(graph.corners[corner].at);
    std::reverse(path.begin() + first, path.end());
    return found.length < kInfinity;
}

}  // namespace uav_collect::routing
