// What the interior-point method keeps for each row, cone and pattern.
#pragma once
#include "conic/lorentz.hpp"
#include "conic/program.hpp"

namespace uav_collect::conic {

// A non-negative variable and its multiplier.
struct Pair {
    double value = 0, dual = 0, value_step = 0, dual_step = 0;
    double aim = 0;  // the wanted change of value * dual

    void set_aim(double target, double second_order) {
        aim = target - value * dual - second_order * value_step * dual_step;
    }
    double longest_step(double limit) const {
        if (value + limit * value_step < 0) limit = -value / value_step;
        return dual + limit * dual_step < 0 ? -dual / dual_step : limit;
    }
    double product_after(double step) const {
        return (value + step * value_step) * (dual + step * dual_step);
    }
    void advance(double step) {
        value += step * value_step;
        dual += step * dual_step;
    }
};

// row + slack - excess = 0; the two duals add up to the penalty.
struct RowState {
    const Row *row;
    Pair slack, excess;
    double residual = 0, softness = 0, offset = 0;
};

struct ConeState {
    Lorentz slack, dual, residual, scaled, aim, slack_step, scaled_slack_step, scaled_dual_step;
    Scaling scaling;
};

struct PatternState {
    Pair seconds;
    double gradient = 0, freedom = 0;
};

// A share's patterns are followed by its idle time, which enters no row.
struct ShareState {
    const TimeShare *share;
    PatternState *patterns;
    int count;
    double residual = 0, freedom = 0, price = 0;
    std::vector<int> by_place{}, places{};  // its rows' indices in the matrix's order, and their places there

    const double *coefficients(int pattern) const {
        return share->coefficients.data() + pattern * share->rows.size();
    }
};

}  // namespace uav_collect::conic
