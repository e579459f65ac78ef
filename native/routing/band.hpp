// The height band over the ground: how long a ground track takes inside it, and at which heights.
#pragma once

#include <vector>

#include "common/ground.hpp"
#include "common/vehicle.hpp"

namespace uav_collect::routing {

// A point of a ground track. At a stop the UAV lingers, and must be at a height that hears its sensor.
struct TrackPoint {
    Vec2 at;
    double dwell_s = 0;
    double lowest_up = -kInfinity, highest_up = kInfinity;  // the band prevails over both
    int sensor = -1;                                        // none
};
using Track = std::vector<TrackPoint>;

struct Profile {
    std::vector<Vec3> points;
    std::vector<int> arrivals, departures;  // [track point]: its index in `points`
};

struct HeightBand {
    Ground ground;
    double floor_m = 0, ceiling_m = 0;

    // Straight lines over the track that keep the band, from and to the ups in it that are nearest to the
    // given ones. They are pulled taut, which gives the least time and the least climb at once.
    Profile profile(const Track &track, double speed_mps, double first_up, double last_up) const;
};

// The shortest line from `low[0]` to `low.back()` that passes each `along` between its `low` and `high`.
std::vector<double> taut_string(const std::vector<double> &along, const std::vector<double> &low,
                                const std::vector<double> &high);

// The earliest time at which a UAV can be at the point of its track that it has reached, at any height.
// To be at `up` takes the greatest of `time_s`, `climbed_s + up / climb` and `descended_s - up / descent`.
class Arrival {
public:
    // At this up, at time 0.
    Arrival(const VehicleLimits &limits, double up)
        : per_climb_(1 / limits.max_climb),
          per_descent_(1 / limits.max_descent),
          climbed_s_(-up * per_climb_),
          descended_s_(up * per_descent_),
          thriftiest_up_(up) {}

    // Moves on for at least `span_s`, to where it must be between two ups.
    void advance(double span_s, double low, double high) {
        time_s_ =
            std::max({time_s_ + span_s, climbed_s_ + low * per_climb_, descended_s_ - high * per_descent_});
        climbed_s_ = std::max(climbed_s_, time_s_ - high * per_climb_);
        descended_s_ = std::max(descended_s_, time_s_ + low * per_descent_);
        climb_m_ += std::max(low - thriftiest_up_, 0.0);
        thriftiest_up_ = std::min(std::max(thriftiest_up_, low), high);
    }

    double time_s() const { return time_s_; }
    double time_at(double up) const {
        return std::max({time_s_, climbed_s_ + up * per_climb_, descended_s_ - up * per_descent_});
    }
    double climb_m() const { return climb_m_; }  // the least so far

private:
    double per_climb_, per_descent_;
    double time_s_ = 0, climbed_s_, descended_s_;
    double thriftiest_up_, climb_m_ = 0;
};

}  // namespace uav_collect::routing
