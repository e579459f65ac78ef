#include "walls.hpp"

namespace uav_collect::routing {

Walls::Walls(std::vector<Wall> walls) : walls_(std::move(walls)) {
    if (!empty()) split(0, static_cast<int>(walls_.size()));
}

void Walls::split(int first, int last) {
    constexpr int kLeafWalls = 6;
    constexpr double kRoundingM = 1e-6;
    Vec2 low{kInfinity, kInfinity}, high{-kInfinity, -kInfinity};
    for (int wall = first; wall < last; ++wall)
        for (const Vec2 end : {walls_[wall].from, walls_[wall].to}) {
            low = {std::min(low.x, end.x), std::min(low.y, end.y)};
            high = {std::max(high.x, end.x), std::max(high.y, end.y)};
        }
    const Vec2 half = (high - low) * 0.5 + Vec2{kRoundingM, kRoundingM};
    const bool leaf = last - first <= kLeafWalls;
    const size_t box = boxes_.size();
    boxes_.push_back({(low + high) * 0.5, half, first, leaf ? last : first, 0});
    if (!leaf) {
        const Vec2 axis = half.x > half.y ? Vec2{1, 0} : Vec2{0, 1};
        const int middle = (first + last) / 2;
        std::nth_element(walls_.begin() + first, walls_.begin() + middle, walls_.begin() + last,
                         [axis](const Wall &a, const Wall &b) {
                             return dot(a.from + a.to, axis) < dot(b.from + b.to, axis);
                         });
        split(first, middle);
        split(middle, last);
    }
    boxes_[box].after = static_cast<int>(boxes_.size());
}

// Visits the walls of each box that `enters` admits, until `visit` is true.
template <class Enters, class Visit>
bool Walls::any(Enters enters, Visit visit) const {
    for (size_t index = 0; index < boxes_.size();) {
        const Box &box = boxes_[index];
        if (!enters(box)) {
            index = box.after;
            continue;
        }
        for (int wall = box.first; wall < box.last; ++wall)
            if (visit(walls_[wall])) return true;
        ++index;
    }
    return false;
}

bool Walls::clear(Vec2 a, Vec2 b) const {
    const Vec2 middle = (a + b) * 0.5, half = (b - a) * 0.5, span{std::abs(half.x), std::abs(half.y)};
    return !any(
        [&](const Box &box) {
            const Vec2 apart = box.middle - middle;
            return std::abs(apart.x) <= box.half.x + span.x && std::abs(apart.y) <= box.half.y + span.y &&
                   std::abs(cross(half, apart)) <= box.half.x * span.y + box.half.y * span.x;
        },
        [&](const Wall &wall) { return segments_meet(a, b, wall.from, wall.to); });
}

bool Walls::in_region(Vec2 point, int region) const {
    bool inside = region == 0;  // true far to the east; each wall on the way there flips it
    any(
        [&](const Box &box) {
            return std::abs(box.middle.y - point.y) <= box.half.y && point.x <= box.middle.x + box.half.x;
        },
        [&](const Wall &wall) {
            const bool rises = wall.to.y > point.y;
            if (wall.region == region && (wall.from.y > point.y) != rises)
                inside ^= (cross(wall.to - wall.from, point - wall.from) > 0) == rises;
            return false;
        });
    return inside;
}

std::vector<Wall> Walls::meeting(const Disc &disc) const {
    std::vector<Wall> found;
    any(
        [&](const Box &box) {
            const Vec2 apart = box.middle - disc.centre;
            return std::abs(apart.x) <= box.half.x + disc.radius &&
                   std::abs(apart.y) <= box.half.y + disc.radius;
        },
        [&](const Wall &wall) {
            if (disc.meets(wall.from, wall.to)) found.push_back(wall);
            return false;
        });
    return found;
}

}  // namespace uav_collect::routing
