// The link model of model/link.py. SINRs are power ratios, and rates are in nats per second and hertz.
#pragma once
#include <algorithm>
#include <vector>

#include "common/vector.hpp"

namespace uav_collect {

// A modem's rate: linear in log SINR between its points, and level after the last. Under the first
// it falls in proportion to the SINR.
class RateCurve {
public:
    // In rising order of SINR.
    void add_point(double log_sinr, double rate) {
        double area = rate;
        if (!empty()) {
            Point &last = points_.back();
            last.slope = (rate - last.rate) / (log_sinr - last.log_sinr);
            area = last.area + (last.rate + rate) / 2 * (log_sinr - last.log_sinr);
        }
        points_.push_back({log_sinr, rate, 0, area});
    }

    struct Point {
        double log_sinr, rate;
        double slope;  // up to the next point
        double area;   // under the curve, up to this point
    };
    const std::vector<Point> &points() const { return points_; }
    bool empty() const { return points_.empty(); }

    double at(double log_sinr) const {
        const Point &point = point_before(log_sinr);
        const double past = log_sinr - point.log_sinr;
        return past < 0 ? point.rate * std::exp(past) : point.rate + point.slope * past;
    }
    // The mean within `half_width` either side.
    double mean(double log_sinr, double half_width) const {
        constexpr double kNarrowest = 1e-6;  // under this the difference of areas has too few digits
        if (half_width < kNarrowest) return at(log_sinr);
        return (area(log_sinr + half_width) - area(log_sinr - half_width)) / (2 * half_width);
    }

private:
    const Point &point_before(double log_sinr) const {
        const auto is_before = [&](const Point &point) { return point.log_sinr <= log_sinr; };
        return std::partition_point(points_.begin() + 1, points_.end(), is_before)[-1];
    }
    double area(double log_sinr) const {
        const Point &point = point_before(log_sinr);
        const double past = log_sinr - point.log_sinr;
        return past < 0 ? point.rate * std::exp(past)
                        : point.area + (point.rate + point.slope * past / 2) * past;
    }

    std::vector<Point> points_;
};

struct LinkModel {
    double half_exponent = 1;     // of the path loss
    double margin_factor = 1;     // what a planner multiplies each SINR by
    double min_sinr = 0;          // the floor, 0 where there is none
    double max_rate = kInfinity;  // the modem's cap or the curve's top, whichever is lower
    double nats_per_bit = 1;      // turns bits into nats per hertz, and bits per second into a rate
    double min_elevation_slope = -kInfinity;  // the tangent of the least elevation
    RateCurve curve;                          // in place of Shannon's rate, unless empty

    // A distance under 1 m counts as 1 m.
    double path_loss(double distance_squared) const {
        const double counted = std::max(distance_squared, 1.0);
        return half_exponent == 1 ? counted : std::pow(counted, half_exponent);
    }
    // The margin is not applied.
    double snr(double snr_at_1m, double distance_squared) const {
        return snr_at_1m / path_loss(distance_squared);
    }
    // The gradient of log SNR by the receiver's position, which is `offset` from the sender.
    Vec3 log_snr_slope(Vec3 offset) const {
        return -2 * half_exponent / std::max(squared(offset), 1.0) * offset;
    }
    // The slant distance at which a lone sender has this SINR, with the margin. Infinite for 0.
    double range(double snr_at_1m, double sinr) const {
        return sinr > 0 ? std::pow(margin_factor * snr_at_1m / sinr, 0.5 / half_exponent) : kInfinity;
    }
    // Capped by the modem. The floor is not applied.
    double rate(double sinr) const {
        if (!curve.empty()) return std::min(curve.at(std::log(sinr)), max_rate);
        return std::min(sinr > 1e-3 ? std::log(1 + sinr) : std::log1p(sinr), max_rate);  // log is the faster
    }
};

}  // namespace uav_collect
