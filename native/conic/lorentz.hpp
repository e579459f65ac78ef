// Algebra of the cone |v| <= t, with Nesterov and Todd's scaling.
#pragma once
#include <algorithm>

#include "common/vector.hpp"

namespace uav_collect::conic {

struct Lorentz {
    double t = 0;
    Vec2 v;

    double determinant() const { return t * t - squared(v); }
    Lorentz reflected() const { return {t, -v}; }
};

inline Lorentz operator+(Lorentz a, Lorentz b) { return {a.t + b.t, a.v + b.v}; }
inline Lorentz operator-(Lorentz a, Lorentz b) { return {a.t - b.t, a.v - b.v}; }
inline Lorentz operator*(double factor, Lorentz a) { return {factor * a.t, factor * a.v}; }
inline double dot(Lorentz a, Lorentz b) { return a.t * b.t + dot(a.v, b.v); }
inline Lorentz jordan_product(Lorentz a, Lorentz b) { return {dot(a, b), a.t * b.v + b.t * a.v}; }

// The x with jordan_product(a, x) = b.
inline Lorentz jordan_divide(Lorentz b, Lorentz a) {
    const double t = (a.t * b.t - dot(a.v, b.v)) / a.determinant();
    return {t, (1 / a.t) * (b.v - t * a.v)};
}

// The largest share of `step`, up to `limit`, that keeps `point` inside the cone.
inline double step_within_cone(Lorentz point, Lorentz step, double limit) {
    const Lorentz end = point + limit * step;
    if (end.t > 0 && end.determinant() > 0) return limit;
    const double a = step.determinant(), b = dot(point.reflected(), step), c = point.determinant();
    return std::min(limit, c / (std::sqrt(std::max(b * b - a * c, 0.0)) - b));
}

// The symmetric W with W dual = W^-1 slack.
struct Scaling {
    Lorentz axis;  // of determinant 1
    double size = 1, bend = 0;

    Scaling() = default;
    Scaling(Lorentz slack, Lorentz dual) {
        const double slack_size = std::sqrt(slack.determinant()), dual_size = std::sqrt(dual.determinant());
        slack = (1 / slack_size) * slack;
        dual = (1 / dual_size) * dual;
        axis = (1 / std::sqrt(2 + 2 * dot(slack, dual))) * (slack + dual.reflected());
        size = std::sqrt(dual_size / slack_size);
        bend = 1 / (1 + axis.t);
    }
    // W^-1 x
    Lorentz shrink(Lorentz x) const {
        const double along = dot(axis.v, x.v);
        return size * Lorentz{axis.t * x.t - along, x.v + (along * bend - x.t) * axis.v};
    }
};

}  // namespace uav_collect::conic
