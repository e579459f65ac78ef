// Separation and no-fly zones. A segment lies in the hull of its Bezier points, so one half-plane
// over all of them holds at every instant.
#include "constraints.hpp"

namespace {

constexpr double kSpare = 5e-3;  // metres asked for beyond the limit, so that it is met before convergence
constexpr size_t kMostJointRows = 150;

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
        Vec2 best = corners[0];
        int turns = 0;
        for (int side = 0; side < sides(); ++side) {
            const Vec2 point = nearest_point(corners[side], side_end(side), target);
            if (squared(point - target) < squared(best - target)) best = point;
            const double turn = cross(side_end(side) - corners[side], target - corners[side]);
            turns += (turn > 1e-9) - (turn < -1e-9);
        }
        return std::abs(turns) == 3 ? target : best;
    }
};

// (uavs * segments,)
std::vector<Hull> hulls_of(const Paths &paths) {
    std::vector<Hull> hulls;
    for (int uav = 0; uav < paths.problem->uav_count(); ++uav)
        for (int k = 0; k < paths.segments(); ++k) {
            Hull &hull = hulls.emplace_back(Hull{{}, paths.hull_size()});
            for (int i = 0; i < hull.size; ++i) hull.corners[i] = paths.hull(uav, k, i).value;
        }
    return hulls;
}

// The nearest direction to `normal` whose half-plane, `radius` from the origin, holds `point`.
Vec2 turned_to_hold(Vec2 normal, Vec2 point, double radius) {
    if (dot(normal, point) >= radius) return normal;
    const double cosine = std::min(radius / std::max(norm(point), 1e-12), 1.0);
    const double sine = std::copysign(std::sqrt(1 - cosine * cosine), cross(point, normal));
    return cosine * unit(point) + sine * left_of(unit(point));
}

// A normal for each segment of one UAV's path relative to another's. Where a run of segments cuts
// the forbidden disc, all are lifted to the same side: radial pushes would tear the run apart.
std::vector<Vec2> passing_normals(const std::vector<Hull> &apart, const std::vector<Vec2> &nearest,
                                  double radius) {
    const auto is_deep = [&](size_t k) { return k < apart.size() && norm(nearest[k]) < 0.9 * radius; };
    std::vector<Vec2> normals(apart.size());
    for (size_t begin = 0, end; begin < apart.size(); begin = end) {
        normals[begin] = unit(nearest[begin]), end = begin + 1;
        if (!is_deep(begin)) continue;
        while (is_deep(end)) ++end;
        const Vec2 entry = apart[begin].corners[0], exit = apart[end - 1].corners[1];
        Vec2 side = dot(entry, exit) > 0.5 * norm(entry) * norm(exit) ? unit(unit(entry) + unit(exit))
                                                                      : left_of(unit(exit - entry));
        if (dot(side, entry + exit) < -1e-6) side = -1 * side;
        for (size_t k = begin; k < end; ++k) {
            const double across = cross(side, nearest[k]);
            normals[k] = unit(across * left_of(side) + std::sqrt(radius * radius - across * across) * side);
        }
    }
    return normals;
}

struct Edge {
    Vec2 from, to;
    Vec2 outward() const { return unit(left_of(from - to)); }
    double highest(Vec2 normal) const { return std::max(dot(normal, from), dot(normal, to)); }
};

// normal . point >= offset keeps a point off an edge.
struct Fence {
    double distance;
    Vec2 normal;
    Edge edge;
    double offset() const { return edge.highest(normal); }
};

bool crosses(Vec2 a, Vec2 b, const Edge &edge) {
    return cross(b - a, edge.from - a) * cross(b - a, edge.to - a) < 0 &&
           cross(edge.to - edge.from, a - edge.from) * cross(edge.to - edge.from, b - edge.from) < 0;
}

// The widest gap between a hull and an edge or, where they meet, the shortest way off it.
Fence fence_between(const Hull &hull, const Edge &edge) {
    Vec2 gap = hull.nearest_to(edge.from) - edge.from;
    const auto consider = [&](Vec2 other) { gap = squared(other) < squared(gap) ? other : gap; };
    consider(hull.nearest_to(edge.to) - edge.to);
    for (int i = 0; i < hull.size; ++i)
        consider(hull.corners[i] - nearest_point(edge.from, edge.to, hull.corners[i]));
    for (int side = 0; side < hull.sides(); ++side)
        if (crosses(hull.corners[side], hull.side_end(side), edge)) gap = {};
    if (norm(gap) > 1e-7) return {norm(gap), unit(gap), edge};
    const Vec2 beside = left_of(unit(hull.corners[1] - hull.corners[0]));
    Fence best{-kInfinity, {}, edge};
    for (Vec2 normal : {edge.outward(), beside, -1 * beside})
        if (const double depth = hull.lowest(normal) - edge.highest(normal); depth > best.distance)
            best = {depth, normal, edge};
    best.distance = std::min(best.distance, 0.0);
    return best;
}

void add_fences(const Hull &hull, const Zone &zone, double range, std::vector<Fence> &fences) {
    const size_t first = fences.size();
    const Vec2 point = hull.corners[0];
    const double extent =
        range + std::max(norm(hull.corners[1] - point), norm(hull.corners[hull.size - 1] - point));
    bool inside = false, meets = false;
    Fence way_out{kInfinity, {}, {}};
    for (const Ring &ring : zone)
        for (size_t i = 0; i < ring.size(); ++i) {
            const Edge edge{ring[i], ring[(i + 1) % ring.size()]};
            if ((edge.from.y > point.y) != (edge.to.y > point.y))
                inside ^= (cross(edge.to - edge.from, point - edge.from) > 0) == (edge.to.y > edge.from.y);
            const double distance = norm(nearest_point(edge.from, edge.to, point) - point);
            if (distance < way_out.distance) way_out = {distance, edge.outward(), edge};
            if (distance < extent)
                fences.push_back(fence_between(hull, edge)), meets |= fences.back().distance <= 0;
        }
    if (!inside && !meets) return;
    // The other edges would hold it in.
    const auto is_clear = [](const Fence &fence) { return fence.distance > 0; };
    fences.erase(std::remove_if(fences.begin() + first, fences.end(), is_clear), fences.end());
    if (!meets) way_out.distance *= -1, fences.push_back(way_out);
}

}  // namespace

double add_separation_rows(const Paths &paths, double penalty_per_m, Program &program) {
    const Problem &problem = *paths.problem;
    const double radius = problem.separation, range = 1.5 * radius + 0.1 * problem.least_drop;
    if (radius <= 0) return 0;
    const int segments = paths.segments();
    const std::vector<Hull> hulls = hulls_of(paths);
    std::vector<Hull> apart(segments, hulls[0]);
    std::vector<Vec2> nearest(segments);
    std::vector<Row> rows;
    double worst = 0;
    for (int one = 0; one < problem.uav_count(); ++one)
        for (int other = 0; other < one; ++other) {
            problem.halt.poll();
            for (int k = 0; k < segments; ++k) {
                for (int i = 0; i < apart[k].size; ++i)
                    apart[k].corners[i] =
                        hulls[one * segments + k].corners[i] - hulls[other * segments + k].corners[i];
                nearest[k] = apart[k].nearest_to({});
            }
            const std::vector<Vec2> normals = passing_normals(apart, nearest, radius);
            for (int k = 0; k < segments; ++k) {
                if (squared(nearest[k]) > range * range) continue;
                worst = std::max(worst, radius - norm(nearest[k]));
                Vec2 normal = normals[k];
                if (k == 0) normal = turned_to_hold(normal, apart[k].corners[0], radius);
                if (k == segments - 1) normal = turned_to_hold(normal, apart[k].corners[1], radius);
                for (int i = 0; i < apart[k].size; ++i) {
                    const Form own = paths.hull(one, k, i).form, others = paths.hull(other, k, i).form;
                    const double value = radius + kSpare - dot(normal, apart[k].corners[i]);
                    if (value < -2 * range) continue;
                    Row row{value, 0, penalty_per_m, radius, {}};
                    if (own.movable()) row.terms.push_back({own, -1 * normal});
                    if (others.movable()) row.terms.push_back({others, normal});
                    if (!row.terms.empty()) rows.push_back(std::move(row));
                }
            }
        }
    // A row on two UAVs enlarges the dense system. The loosest are split: each UAV gets half the room.
    std::stable_sort(rows.begin(), rows.end(), [](const Row &a, const Row &b) { return a.value > b.value; });
    size_t joint = 0;
    for (Row &row : rows) {
        if (row.terms.size() == 2 && row.value > -0.2 * radius && joint++ < kMostJointRows)
            program.shared_rows.push_back(std::move(row));
        else
            for (const Term &term : row.terms)
                program.local_rows.push_back(
                    {row.value / row.terms.size(), 0, row.penalty, row.scale, {term}});
    }
    return worst;
}

double add_zone_rows(const Paths &paths, double penalty_per_m, Program &program) {
    const Problem &problem = *paths.problem;
    if (problem.zones.empty()) return 0;
    const double drop = problem.least_drop, margin = problem.zone_margin;
    const std::vector<Hull> hulls = hulls_of(paths);
    std::vector<Fence> fences, kept;
    double worst = 0;
    for (int uav = 0; uav < problem.uav_count(); ++uav)
        for (int k = 0; k < paths.flown[uav]; ++k) {
            problem.halt.poll();
            const Hull &hull = hulls[uav * paths.segments() + k];
            fences.clear(), kept.clear();
            const double range = margin + 2 * drop + 2 * norm(hull.corners[1] - hull.corners[0]);
            for (const Zone &zone : problem.zones) add_fences(hull, zone, range, fences);
            std::stable_sort(fences.begin(), fences.end(),
                             [](const Fence &a, const Fence &b) { return a.distance < b.distance; });
            for (const Fence &fence : fences) {
                const auto hides = [&](const Fence &nearer) {
                    return fence.edge.highest(nearer.normal) <= nearer.offset() + 1e-9;
                };
                if (std::any_of(kept.begin(), kept.end(), hides)) continue;
                kept.push_back(fence);
                worst = std::max(worst, margin - fence.distance);
                for (int i = 0; i < hull.size; ++i)
                    if (const Form form = paths.hull(uav, k, i).form; form.movable())
                        program.local_rows.push_back(
                            {fence.offset() + margin + kSpare - dot(fence.normal, hull.corners[i]),
                             0,
                             penalty_per_m,
                             0.1 * drop,
                             {{form, -1 * fence.normal}}});
            }
        }
    return worst;
}
