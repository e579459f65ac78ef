#include "joint/audience.hpp"

#include <cstdint>
#include <cstring>

#include "common/wide.hpp"

namespace uav_collect::joint {

namespace {

constexpr int kLanes = 8;
typedef double Doubles __attribute__((vector_size(kLanes * sizeof(double))));
typedef float Floats __attribute__((vector_size(kLanes * sizeof(float))));
typedef std::int32_t Integers __attribute__((vector_size(kLanes * sizeof(float))));

struct Arrays {
    const double *noises, *extra;
    const float *signals, *per_nats, *caps, *least_sinrs, *costs;
};

WIDE_VECTORS double sum_values(const Arrays &arrays, int count, float forbidden) {
    Floats sums{};
    for (int at = 0; at < count; at += kLanes) {
        const auto load = [at](auto &lanes, const auto *values) {
            std::memcpy(&lanes, values + at, sizeof lanes);
        };
        Doubles noise, extra;
        Floats signal, per_nat, cap, least_sinr, cost;
        load(noise, arrays.noises);
        load(extra, arrays.extra);
        load(signal, arrays.signals);
        load(per_nat, arrays.per_nats);
        load(cap, arrays.caps);
        load(least_sinr, arrays.least_sinrs);
        load(cost, arrays.costs);
        const Floats sinr = signal / __builtin_convertvector(noise + extra, Floats);
        // log(1 + sinr), as in quick_log. A small SINR keeps its digits.
        const Integers bits = Integers(1 + sinr), exponent = (bits - 0x3f3504f3) >> 23;
        const Floats excess = exponent == 0 ? sinr : Floats(bits - (exponent << 23)) - 1;
        const Floats s = excess / (excess + 2), s2 = s * s;
        const Floats nats = __builtin_convertvector(exponent, Floats) * 0.69314718f +
                            s * (2 + s2 * (2.0f / 3 + s2 * (2.0f / 5 + s2 * (2.0f / 7))));
        sums += sinr < least_sinr ? Floats{} + forbidden : per_nat * (nats < cap ? nats : cap) - cost;
    }
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

}  // namespace

void Audience::reset(int uavs) {
    for (std::vector<float> *values : {&signals_, &per_nats_, &caps_, &least_sinrs_, &costs_})
        values->assign(uavs, 0);
}

void Audience::set(int uav, const Link &link) {
    signals_[uav] = float(link.signal);
    per_nats_[uav] = float(link.per_nat);
    caps_[uav] = float(link.cap);
    least_sinrs_[uav] = float(link.least_sinr);
    costs_[uav] = float(link.cost);
}

double Audience::value(const double *noises, const double *extra, double forbidden) const {
    return sum_values(
        {noises, extra, signals_.data(), per_nats_.data(), caps_.data(), least_sinrs_.data(), costs_.data()},
        int(signals_.size()), float(forbidden));
}

}  // namespace uav_collect::joint
