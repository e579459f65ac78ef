// Bounds for every subset of a few discs, by dynamic programming. A subset is an index with one bit a disc.
#pragma once

#include "links.hpp"

namespace uav_collect::bound {

constexpr int kMostDiscs = 16;

// No path from the `first` disc to the `last` by way of a subset's discs is shorter.
//
// A leg is no shorter than its projection on the line between its discs' centres. Summed over a path, a point
// in a disc can then gain at most the radius times the change in that direction.
inline std::vector<double> least_subset_lengths(const Disc &first, const Disc &last,
                                                std::vector<Disc> discs) {
    const int count = int(discs.size()), nodes = count + 2, source = count, sink = count + 1;
    discs.insert(discs.end(), {first, last});
    const auto heading = [&](int from, int to) { return unit(discs[to].centre - discs[from].centre); };
    // [before, at, after]: the leg from `at` on, less what the turn there can gain.
    std::vector<double> steps(nodes * nodes * nodes);
    for (int before = 0; before < nodes; ++before)
        for (int at = 0; at < nodes; ++at)
            for (int after = 0; after < nodes; ++after)
                steps[(before * nodes + at) * nodes + after] =
                    distance(discs[at].centre, discs[after].centre) -
                    discs[at].radius * distance(heading(before, at), heading(at, after));

    const int subsets = 1 << count, befores = count + 1;
    std::vector<double> lengths(subsets, kInfinity), paths(std::size_t(subsets) * count * befores, kInfinity);
    const auto path = [&](int subset, int at, int before) -> double & {
        return paths[(std::size_t(subset) * count + at) * befores + before];
    };
    lengths[0] = std::max(distance(first.centre, last.centre) - first.radius - last.radius, 0.0);
    for (int at = 0; at < count; ++at)
        path(1 << at, at, source) = distance(first.centre, discs[at].centre) - first.radius;
    for (int subset = 1; subset < subsets; ++subset) {
        for (int at = 0; at < count; ++at)
            for (int before = 0; before < befores && subset >> at & 1; ++before) {
                const double so_far = path(subset, at, before),
                             *onward = &steps[(before * nodes + at) * nodes];
                if (std::isinf(so_far)) continue;
                lengths[subset] = std::min(lengths[subset], so_far + onward[sink] - last.radius);
                for (int after = 0; after < count; ++after)
                    if (!(subset >> after & 1)) {
                        double &longer = path(subset | 1 << after, after, at);
                        longer = std::min(longer, so_far + onward[after]);
                    }
            }
        for (int at = 0; at < count; ++at)  // one more disc cannot shorten a path
            if (subset >> at & 1) lengths[subset] = std::max(lengths[subset], lengths[subset ^ 1 << at]);
    }
    return lengths;
}

// For each subset, the least over its splits in two of the greater of `one`'s part and `other`'s.
inline std::vector<double> least_maximum(const std::vector<double> &one, const std::vector<double> &other) {
    std::vector<double> least(one.size());
    for (std::size_t subset = 0; subset < one.size(); ++subset) {
        double best = std::max(one[0], other[subset]);
        for (std::size_t part = subset; part > 0; part = (part - 1) & subset)
            best = std::min(best, std::max(one[part], other[subset ^ part]));
        least[subset] = best;
    }
    return least;
}

// For each subset, the least sum of `costs` over its splits into any number of parts.
inline std::vector<double> least_sum(std::vector<double> costs) {
    for (std::size_t subset = 1; subset < costs.size(); ++subset) {
        const std::size_t rest = subset & (subset - 1);  // the other part holds the lowest bit
        for (std::size_t part = rest; part > 0; part = (part - 1) & rest)
            costs[subset] = std::min(costs[subset], costs[part] + costs[subset ^ part]);
    }
    return costs;
}

}  // namespace uav_collect::bound
