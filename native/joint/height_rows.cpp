// The height band. Each part of a segment is held at its lowest and its highest point over the real
// ground, while the slope that the step follows is that of a smoothed one.
#include "joint/constraints.hpp"

namespace uav_collect::joint {

namespace {

constexpr int kPartsPerSegment = 2;
constexpr double kChordTolerance =
    1.5e-3;  // metres: a curve near a limit is judged as chords this close to it
constexpr double kHeightTolerance = 2e-3;  // metres; with the above, within what the plan check forgives
constexpr double kRoughChordShare = 0.1;   // of the room left, for a curve that is far from a limit
constexpr int kMostChords = 100;
constexpr double kHeldShare = 0.9;      // of the band: a point with more room than this needs no row
constexpr double kScaleGrowth = 4;      // the ground is probed at three lengths, in this ratio
constexpr double kLeastSmoothing = 10;  // metres, or a cell
constexpr double kLeastHeldRoom = 5;    // metres
constexpr double kHelpfulBend = 0.15;   // the share that counts of a bend of the ground away from the UAV

struct Part {
    const Sortie &sortie;
    int segment;
    double from, to;
};

// The shares in the result are along the segment.
Ground::HeightRange heights_over(const Paths &paths, const Part &part, int chords) {
    const auto along = [&](double chord) { return part.from + (part.to - part.from) * chord / chords; };
    const Vec3 first = paths.position(part.sortie, part.segment, part.from).value;
    const Vec3 last = paths.position(part.sortie, part.segment, part.to).value;
    const Vec3 bulge =
        paths.position(part.sortie, part.segment, along(chords / 2.0)).value - 0.5 * (first + last);
    Ground::HeightRange range{{kInfinity, 0}, {-kInfinity, 0}};
    Vec3 from = first;
    for (int chord = 0; chord < chords; ++chord) {
        const double share = (chord + 1.0) / chords;
        const Vec3 to = first + share * (last - first) + 4 * share * (1 - share) * bulge;
        const auto [lowest, highest] = paths.problem->ground.height_range(from, to);
        if (lowest.height < range.lowest.height) range.lowest = {lowest.height, along(chord + lowest.share)};
        if (highest.height > range.highest.height)
            range.highest = {highest.height, along(chord + highest.share)};
        from = to;
    }
    return range;
}

Ground::HeightRange heights_over(const Paths &paths, const Part &part) {
    const Problem &problem = *paths.problem;
    const Ground::HeightRange rough = heights_over(paths, part, 1);
    const Vec3 bulge = square(part.sortie.width(part.segment) * (part.to - part.from)) / 8 *
                       paths.bend(part.sortie, part.segment).value;
    const double error = std::abs(bulge.z) + problem.steepest_slope * norm(level(bulge));
    const double room =
        std::min(rough.lowest.height - problem.band.floor, problem.band.ceiling - rough.highest.height) -
        error;
    const double chords = std::ceil(std::sqrt(error / std::max(kChordTolerance, kRoughChordShare * room)));
    return chords <= 1 ? rough : heights_over(paths, part, int(std::min<double>(chords, kMostChords)));
}

// What a move adds to the violation: `side` is 1 at the floor and -1 at the ceiling.
Term ground_term(const Ground &ground, const Probe &probe, double side, double scale) {
    const Vec2 point = level(probe.value);
    const double here = ground.under(point);
    if (ground.is_flat()) return {probe.form, {0, 0, -side}, {}};
    double slopes[2] = {0, 0}, bend = 0;
    for (int axis = 0; axis < 2; ++axis)
        for (double length : {scale, kScaleGrowth * scale, square(kScaleGrowth) * scale}) {
            const Vec2 step{axis == 0 ? length : 0, axis == 0 ? 0 : length};
            const double ahead = ground.under(point + step) - here,
                         behind = ground.under(point - step) - here;
            if (length == scale) slopes[axis] = (ahead - behind) / (2 * length);
            const double rise = slopes[axis] * length;
            const double toward = std::max(side * (ahead - rise), side * (behind + rise)) / square(length);
            bend = std::max({bend, toward, -kHelpfulBend * toward});
        }
    return {probe.form, side * Vec3{slopes[0], slopes[1], -1}, {bend, bend, 0}};
}

}  // namespace

double add_height_rows(const Paths &paths, double penalty_per_m, double damping, Program *program) {
    const Problem &problem = *paths.problem;
    if (problem.is_level) return 0;
    const Band &band = problem.band;
    const double width = band.ceiling - band.floor, shortening = 1 / std::sqrt(damping);
    const double held_room = std::max(kHeldShare * width * shortening, kLeastHeldRoom);
    double worst = 0;
    for (const Sortie &sortie : paths.sorties) {
        problem.halt.poll();
        for (int k = 0; k < sortie.segments(); ++k) {
            const double length = distance(paths.hull(sortie, k, 0).value, paths.hull(sortie, k, 1).value);
            const double scale =
                std::max(length, std::min(problem.ground.cell(), kLeastSmoothing)) / 2 * shortening;
            // Over flat ground the control points hold the whole curve. Only pinned ones cannot be held.
            const bool holds_hull = problem.ground.is_flat() && k > 0 && k + 1 < sortie.segments();
            const auto add_row = [&](const Probe &probe, double side, double violation, double spare) {
                if (violation > -held_room && probe.form.movable())
                    program->local_rows.push_back({violation + spare,
                                                   penalty_per_m,
                                                   std::max(width / 10, 1.0),
                                                   {ground_term(problem.ground, probe, side, scale)}});
            };
            if (program && problem.ground.is_flat()) {
                const Probe corner = paths.hull(sortie, k, sortie.hull_size() - 1);
                const double height = problem.ground.height_of(corner.value);
                add_row(corner, 1, band.floor - height, band.floor_spare);
                add_row(corner, -1, height - band.ceiling, band.ceiling_spare);
            }
            if (program && holds_hull) continue;
            const auto hold = [&](double along, double side, double violation, double spare) {
                worst = std::max(worst, violation - kHeightTolerance);
                if (program && violation > -held_room)
                    add_row(paths.position(sortie, k, along), side, violation, spare);
            };
            for (int part = 0; part < kPartsPerSegment; ++part) {
                const auto [lowest, highest] = heights_over(
                    paths, {sortie, k, double(part) / kPartsPerSegment, (part + 1.0) / kPartsPerSegment});
                hold(lowest.share, 1, band.floor - lowest.height, band.floor_spare);
                hold(highest.share, -1, highest.height - band.ceiling, band.ceiling_spare);
            }
        }
    }
    return worst;
}

}  // namespace uav_collect::joint
