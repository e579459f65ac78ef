// Held and Karp's bound on the total length of routes that leave node 0, visit every other node and return.
#pragma once

#include <functional>

#include "links.hpp"

namespace uav_collect::bound {

// `gaps` is symmetric, nodes x nodes, and need not obey the triangle inequality.
inline double least_route_length(const double *gaps, int nodes, int routes, int steps,
                                 const std::function<bool()> &should_stop) {
    constexpr double kFirstStep = 0.3;                     // of the mean edge
    constexpr double kStepDecay = 0.003;                   // over all the steps
    std::vector<double> toll(nodes, 0.0), nearest(nodes);  // node 0 pays no toll
    std::vector<int> degree(nodes), parent(nodes), outside;
    double best = 0, mean_edge = 0;
    for (int step = 0; step < steps && !should_stop(); ++step) {
        // Without each route's last edge, the routes are a spanning tree.
        std::fill(degree.begin(), degree.end(), 0);
        std::fill(nearest.begin(), nearest.end(), kInfinity);
        double length = 0;
        for (int node = 1; node < nodes; ++node) {
            outside.push_back(node);
            length -= 2 * toll[node];
        }
        for (int latest = 0; !outside.empty();) {
            std::size_t pick = 0;
            for (std::size_t i = 0; i < outside.size(); ++i) {
                const int node = outside[i];
                const double edge = gaps[latest * nodes + node] + toll[latest] + toll[node];
                if (edge < nearest[node]) {
                    nearest[node] = edge;
                    parent[node] = latest;
                }
                if (nearest[node] < nearest[outside[pick]]) pick = i;
            }
            latest = outside[pick];
            outside[pick] = outside.back();
            outside.pop_back();
            length += nearest[latest];
            ++degree[latest];
            ++degree[parent[latest]];
        }
        // The last edges: at least one, at most one a route.
        std::vector<std::pair<double, int>> home;
        for (int node = 1; node < nodes; ++node) home.emplace_back(gaps[node] + toll[node], node);
        std::sort(home.begin(), home.end());
        for (int i = 0; i < std::min(routes, nodes - 1) && (i == 0 || home[i].first < 0); ++i) {
            length += home[i].first;
            ++degree[home[i].second];
        }
        best = std::max(best, length);
        if (step == 0) mean_edge = length / nodes;
        const double size = kFirstStep * mean_edge * std::pow(kStepDecay, double(step) / steps);
        for (int node = 1; node < nodes; ++node) toll[node] += size * (degree[node] - 2);
    }
    return best;
}

}  // namespace uav_collect::bound
