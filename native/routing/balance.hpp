// A smooth stand-in for "the longest time", which every tour feels and not only the longest.
#pragma once

#include <functional>

#include "problem.hpp"

namespace uav_collect::routing {

// A tour costs a little per second, and quadratically more above a threshold. As the softness
// falls to zero, the sum over the tours ranks solutions as `objective` does.
class Balance {
public:
    // Sets the threshold at which one more second on every tour costs one per tour.
    void fit(std::vector<double> times_s, double softness_s) {
        std::sort(times_s.begin(), times_s.end(), std::greater<>());
        double sum = -softness_s * static_cast<double>(times_s.size());
        for (size_t above = 1; above <= times_s.size(); ++above) {
            sum += times_s[above - 1];
            threshold_s_ = sum / static_cast<double>(above);
            if (above < times_s.size() && times_s[above] <= threshold_s_) break;
        }
        stiffness_ = 1 / softness_s;
    }

    double cost(double time_s) const {
        return kMeanWeight * time_s + 0.5 * stiffness_ * excess(time_s) * excess(time_s);
    }
    double slope(double time_s) const { return kMeanWeight + stiffness_ * excess(time_s); }
    double cost(const std::vector<double> &times_s) const {
        double total = 0;
        for (const double time_s : times_s) total += cost(time_s);
        return total;
    }

private:
    double excess(double time_s) const { return std::max(0.0, time_s - threshold_s_); }

    double threshold_s_ = 0, stiffness_ = 1;
};

}  // namespace uav_collect::routing
