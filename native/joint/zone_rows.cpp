// No-fly zones and the fence. A segment lies in the hull of its Bezier points, so one half-plane over
// all of them holds at every instant.
#include "common/geometry.hpp"
#include "joint/constraints.hpp"

namespace uav_collect::joint {

namespace {

constexpr double kWatchedLengths = 2;  // of the detail and of the segment: edges within this get rows
constexpr double kRowScale = 0.1;      // of the detail
constexpr double kTouching = 1e-7;     // metres

// Seen from above.
struct Hull {
    std::array<Vec2, 3> corners;
    int size;

    int sides() const { return size == 2 ? 1 : 3; }
    Vec2 side_end(int side) const { return corners[(side + 1) % size]; }
    double lowest(Vec2 normal) const {
        double least = kInfinity;
        for (int i = 0; i < size; ++i) least = std::min(least, dot(normal, corners[i]));
        return least;
    }
    Vec2 nearest_to(Vec2 target) const {
        if (size == 2) return nearest_on_segment(corners[0], corners[1], target);
        return level(nearest_on_triangle(with_up(corners[0], 0), with_up(corners[1], 0),
                                         with_up(corners[2], 0), with_up(target, 0)));
    }
};

struct Edge {
    Vec2 from, to;
    Vec2 outward() const { return unit(left_of(from - to)); }
    double highest(Vec2 normal) const { return std::max(dot(normal, from), dot(normal, to)); }
};

// normal . point >= offset keeps a point off an edge.
struct HalfPlane {
    double distance;
    Vec2 normal;
    Edge edge;
    double offset() const { return edge.highest(normal); }
};

// The widest gap between a hull and an edge or, where they meet, the shortest way off it.
HalfPlane plane_between(const Hull &hull, const Edge &edge) {
    Vec2 gap = hull.nearest_to(edge.from) - edge.from;
    const auto consider = [&](Vec2 other) { gap = squared(other) < squared(gap) ? other : gap; };
    consider(hull.nearest_to(edge.to) - edge.to);
    for (int i = 0; i < hull.size; ++i)
        consider(hull.corners[i] - nearest_on_segment(edge.from, edge.to, hull.corners[i]));
    for (int side = 0; side < hull.sides(); ++side)
        if (segments_cross(hull.corners[side], hull.side_end(side), edge.from, edge.to)) gap = {};
    if (norm(gap) > kTouching) return {norm(gap), unit(gap), edge};
    const Vec2 beside = left_of(unit(hull.corners[1] - hull.corners[0]));
    HalfPlane best{-kInfinity, {}, edge};
    for (Vec2 normal : {edge.outward(), beside, -beside})
        if (const double depth = hull.lowest(normal) - edge.highest(normal); depth > best.distance)
            best = {depth, normal, edge};
    best.distance = std::min(best.distance, 0.0);
    return best;
}

void add_planes(const Hull &hull, const Zone &zone, double range, std::vector<HalfPlane> &planes) {
    const std::size_t first = planes.size();
    const Vec2 point = hull.corners[0];
    const double extent =
        range + std::max(distance(hull.corners[1], point), distance(hull.corners[hull.size - 1], point));
    bool inside = false, meets = false;
    HalfPlane way_out{kInfinity, {}, {}};
    for (const Ring &ring : zone)
        for (std::size_t i = 0; i < ring.size(); ++i) {
            const Edge edge{ring[i], ring[(i + 1) % ring.size()]};
            if ((edge.from.y > point.y) != (edge.to.y > point.y))
                inside ^= (cross(edge.to - edge.from, point - edge.from) > 0) == (edge.to.y > edge.from.y);
            const double gap = distance(nearest_on_segment(edge.from, edge.to, point), point);
            if (gap < way_out.distance) way_out = {gap, edge.outward(), edge};
            if (gap >= extent) continue;
            planes.push_back(plane_between(hull, edge));
            meets |= planes.back().distance <= 0;
        }
    if (!inside && !meets) return;
    // The other edges would hold it in.
    const auto is_clear = [](const HalfPlane &plane) { return plane.distance > 0; };
    planes.erase(std::remove_if(planes.begin() + first, planes.end(), is_clear), planes.end());
    if (!meets) planes.push_back({-way_out.distance, way_out.normal, way_out.edge});
}

}  // namespace

double add_zone_rows(const Paths &paths, double penalty_per_m, Program *program) {
    const Problem &problem = *paths.problem;
    if (problem.zones.empty()) return 0;
    const double margin = problem.zone_margin;
    std::vector<HalfPlane> planes, kept;
    double worst = 0;
    for (const Sortie &sortie : paths.sorties)
        for (int k = 0; k < sortie.segments(); ++k) {
            problem.halt.poll();
            Hull hull{{}, sortie.hull_size()};
            for (int i = 0; i < hull.size; ++i) hull.corners[i] = level(paths.hull(sortie, k, i).value);
            planes.clear();
            kept.clear();
            const double watched =
                kWatchedLengths * (problem.detail + distance(hull.corners[1], hull.corners[0]));
            for (const Zone &zone : problem.zones)
                add_planes(hull, zone, margin + (program ? watched : kClearanceSpare), planes);
            std::stable_sort(planes.begin(), planes.end(),
                             [](const HalfPlane &a, const HalfPlane &b) { return a.distance < b.distance; });
            if (!planes.empty()) worst = std::max(worst, margin - planes[0].distance);
            if (!program) continue;
            for (const HalfPlane &plane : planes) {
                const auto hides = [&](const HalfPlane &nearer) {
                    return plane.edge.highest(nearer.normal) <= nearer.offset() + 1e-9;
                };
                if (std::any_of(kept.begin(), kept.end(), hides)) continue;
                kept.push_back(plane);
                for (int i = 0; i < hull.size; ++i)
                    if (const Form form = paths.hull(sortie, k, i).form; form.movable())
                        program->local_rows.push_back(
                            {plane.offset() + margin + kClearanceSpare - dot(plane.normal, hull.corners[i]),
                             penalty_per_m,
                             kRowScale * problem.detail,
                             {{form, with_up(-plane.normal, 0), {}}}});
            }
        }
    return worst;
}

}  // namespace uav_collect::joint
