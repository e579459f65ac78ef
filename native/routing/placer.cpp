#include "placer.hpp"

namespace uav_collect::routing {

// Free points of a disc: the one nearest to its sensor, and if walls cut the disc, some of its rim.
const std::vector<Vec2> &Placer::fallbacks(int sensor, int trip) {
    constexpr int kRimSamples = 12;
    const int region = problem.trips[trip].region;
    fallbacks_.resize(problem.site.nearest_free.size());
    fallbacks_[region].resize(problem.sensor_count);
    std::vector<Vec2> &points = fallbacks_[region][sensor];
    if (!points.empty()) return points;

    points.push_back(problem.site.nearest_free[region][sensor]);
    const Disc &disc = problem.disc(sensor, trip);
    const Disc inner{disc.centre, disc.radius - 2 * kStandoffM};
    if (inner.radius <= 0) return points;
    const auto offer = [&](Vec2 point) {
        if (paths.graph.walls.in_region(point, region)) points.push_back(point);
    };
    const std::vector<Wall> cutting = paths.graph.walls.meeting(inner);
    for (const Wall &wall : cutting) {
        const Vec2 along = unit(wall.to - wall.from), to_centre = inner.centre - wall.from;
        const double aside = cross(along, to_centre);
        const double half_chord = std::sqrt(std::max(0.0, inner.radius * inner.radius - aside * aside));
        for (const double run : {dot(along, to_centre) - half_chord, dot(along, to_centre) + half_chord})
            if (run >= 0 && run <= distance(wall.from, wall.to))
                offer(wall.from + along * run + left_of(along) * kStandoffM);
    }
    for (int sample = 0; sample < kRimSamples && !cutting.empty(); ++sample) {
        offer(inner.centre + bearing(sample, kRimSamples) * inner.radius);
    }
    return points;
}

Placement Placer::place_among_zones(int sensor, int trip, Vec2 from, Vec2 to, double limit, Vec2 ideal,
                                    const Vec2 *current) {
    constexpr size_t kFallbacksTried = 3;
    constexpr int kRefinements = 3;
    constexpr double kWorthwhileM = 1e-6, kSamePlaceM = 1e-3;
    const VisibilityGraph &graph = paths.graph;
    Placement best;
    const auto improves = [&](Vec2 at) {
        const double onward = distance(at, to);
        if (distance(from, at) + onward >= limit || !graph.walls.in_region(at, problem.trips[trip].region))
            return false;
        const Leg in = paths.leg(from, at, limit - onward);
        if (in.length + onward >= limit) return false;
        const Leg out = paths.leg(at, to, limit - in.length);
        if (in.length + out.length >= limit) return false;
        best = {at, in, out};
        limit = best.length() - kWorthwhileM;
        return true;
    };

    if (current) improves(*current);
    improves(ideal);
    const std::vector<Vec2> &points = fallbacks(sensor, trip);
    if (points.size() > 1 || best.length() == kInfinity) {
        ranked_.clear();
        for (size_t index = 1; index < points.size(); ++index)
            ranked_.emplace_back(distance(from, points[index]) + distance(points[index], to), index);
        const size_t tried = std::min(kFallbacksTried, ranked_.size());
        std::partial_sort(ranked_.begin(), ranked_.begin() + tried, ranked_.end());
        for (size_t rank = 0; rank < tried; ++rank) improves(points[ranked_[rank].second]);
        if (squared(points[0] - ideal) > 0) improves(points[0]);
    }
    // The stop belongs on the way between the bends on either side of it.
    for (int round = 0; round < kRefinements && best.length() < kInfinity; ++round) {
        const Vec2 before = best.in.bent() ? graph.corners[best.in.last_bend].at : from;
        const Vec2 after = best.out.bent() ? graph.corners[best.out.first_bend].at : to;
        const auto improves_between = [&](Vec2 a, Vec2 b) {
            const Vec2 at = problem.disc(sensor, trip).touch(a, b);
            return squared(at - best.at) > square(kSamePlaceM) && improves(at);
        };
        // A route that circles a zone may do better to come back the way it went.
        const bool may_circle = best.in.bent() && best.out.bent() && best.in.last_bend != best.out.first_bend;
        if (!improves_between(before, after) &&
            !(may_circle && (improves_between(before, before) || improves_between(after, after))))
            break;
    }
    return best;
}

}  // namespace uav_collect::routing
