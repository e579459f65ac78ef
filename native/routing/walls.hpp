// The edges of the free regions, in a tree of boxes.
#pragma once

#include <vector>

#include "disc.hpp"

namespace uav_collect::routing {

struct Wall {
    Vec2 from, to;  // free space is on the left
    int region;     // 0 is the unbounded one
};

class Walls {
public:
    explicit Walls(std::vector<Wall> walls);

    bool empty() const { return walls_.empty(); }
    bool clear(Vec2 a, Vec2 b) const;  // the segment touches no wall
    bool in_region(Vec2 point, int region) const;
    std::vector<Wall> meeting(const Disc &disc) const;

private:
    struct Box {
        Vec2 middle, half;
        int first, last;  // its walls if it is a leaf, else an empty range
        int after;        // the next box that is not inside it
    };

    void split(int first, int last);
    template <class Enters, class Visit>
    bool any(Enters enters, Visit visit) const;

    std::vector<Wall> walls_;
    std::vector<Box> boxes_;  // depth first
};

}  // namespace uav_collect::routing
