// What a link delivers, and how that changes as its UAV moves.
#pragma once
#include <cstring>

#include "draft.hpp"

// log(1 + x) to seven digits. Pattern search spends most of its time here.
inline double quick_log1p(double x) {
    double mantissa = 1 + x;
    uint64_t bits;
    std::memcpy(&bits, &mantissa, sizeof bits);
    const int64_t exponent = int64_t(bits - 0x3fe6a09e667f3bcd) >> 52;  // centres the mantissa on 1
    bits -= uint64_t(exponent) << 52;
    std::memcpy(&mantissa, &bits, sizeof bits);
    const double s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
    return double(exponent) * M_LN2 + s * (2 + s2 * (2.0 / 3 + s2 * (2.0 / 5 + s2 * (2.0 / 7))));
}

// A concave model of a function of position: value + slope . move - curvature |move|^2.
struct Local {
    double value = 0;
    Vec2 slope;
    double curvature = 0;
};

// log SINR, margin included, of the sensor that `uav` hears in a pattern.
Local log_sinr(const Problem &problem, const Heard &heard, int uav, Vec2 position);

// One sensor's delivery, as a share of its data a second.
class LinkRate {
public:
    LinkRate(const Draft &draft, int sensor);

    // The floor is blurred while relaxed. On the clock it is a constraint, and is ignored here.
    double at(double sinr) const {
        const double rate = std::min(quick_log1p(sinr), cap_) * per_nat_;
        return gate_sinr_ > 0 ? rate * gate(sinr) : rate;
    }
    Local around(const Local &log_sinr) const;

private:
    double gate(double sinr) const { return 1 / (1 + std::pow(float(gate_sinr_ / sinr), float(1 / blur_))); }

    double cap_, per_nat_, gate_sinr_ = 0, blur_;
};

std::vector<LinkRate> link_rates(const Draft &draft);

// Times that cut a slot into spans, each short and within one segment.
std::vector<double> span_edges(const Draft &draft, const Bin &bin);
