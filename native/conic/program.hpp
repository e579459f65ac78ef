// A convex program over paths, and its solver. The variables are a move of every control point, a
// change of a few times (the first is the completion time), and the seconds that each pattern gets.
#pragma once
#include <algorithm>
#include <array>
#include <vector>

#include "common/halt.hpp"
#include "common/vector.hpp"

namespace uav_collect::conic {

// A path depends on the completion time, and on at most two other times.
constexpr int kPathTimes = 3;
using PerTime = std::array<double, kPathTimes>;

struct Path {
    int first = 0, controls = 0;          // its run of control points, three or more
    std::array<int, kPathTimes> times{};  // indices; the first, and any that it does not use, are 0
};

// A vector that is linear in the moves of three consecutive control points, and in their path's times.
struct Form {
    int at = 0;
    std::array<double, 3> weight{};
    std::array<Vec3, kPathTimes> per_time{};

    bool movable() const { return weight[0] != 0 || weight[1] != 0 || weight[2] != 0; }
    void add_times(const PerTime &rates, Vec3 direction) {
        for (int i = 0; i < kPathTimes; ++i) per_time[i] += rates[i] * direction;
    }
};

// slope . form + the sum over the axes of curvature * form^2
struct Term {
    Form form;
    Vec3 slope, curvature;
};

inline Vec3 on_each_axis(double value) { return {value, value, value}; }

// slope * change + curvature * change^2, for a change that is linear in the times of the path at `at`.
inline Term time_term(int at, const PerTime &rates, double slope, double curvature = 0) {
    Term term{{at}, {slope, 0, 0}, {curvature, 0, 0}};
    term.form.add_times(rates, {1, 0, 0});
    return term;
}

enum class Axes { level, vertical };

// |centre + form| <= radius + radius_per_time . time changes, with the length taken on `axes` alone.
struct Cone {
    Form form;
    Vec3 centre;
    double radius = 0;  // positive
    PerTime radius_per_time{};
    Axes axes = Axes::level;
};

// value + terms + pattern seconds (see TimeShare) <= 0, or pay `penalty` a unit.
struct Row {
    double value = 0;
    double penalty = 0;
    double scale = 1;  // a fair amount of slack, for the starting point and the tolerance
    std::vector<Term> terms;
};

// The patterns of one bin share its time.
struct TimeShare {
    double capacity = 0, capacity_per_time = 0;  // by the completion time
    double stiffness = 0;                        // cost of (seconds - start)^2
    std::vector<double> start, cost;             // (patterns,)
    std::vector<int> rows;                       // the shared rows that these patterns enter, rising
    std::vector<double> coefficients;            // (patterns, rows)
    double moment = 0;                           // see Program::moments

    // The most that a second of a pattern takes off any row.
    double fastest_rate(std::size_t pattern) const {
        const auto own = coefficients.begin() + pattern * rows.size();
        return rows.empty() ? 0 : -*std::min_element(own, own + rows.size());
    }
};

// Minimises the change of the completion time + objective + stiffnesses + pattern costs + penalties.
struct Program {
    bool is_level = false;  // no vertical moves and no time but the first, which is quicker to solve
    std::vector<Path> paths;
    double time_scale = 1;               // the completion time, against which the gap is measured
    std::vector<double> time_stiffness;  // (times,) cost of change^2, positive
    std::vector<double> stiffness;       // (controls,) cost of |move|^2, positive
    // (controls,) about when each is passed, or empty. It lets the solver split a large program into windows
    // of time, which changes its speed and not its result.
    std::vector<double> moments;
    std::vector<Term> objective;
    std::vector<Cone> cones;
    std::vector<Row> shared_rows;  // any terms, and pattern seconds
    std::vector<Row> local_rows;   // one term each, which keeps them inside the banded matrix
    std::vector<TimeShare> shares;
};

enum class Status {
    solved,
    iteration_limit,  // this and `stalled` leave the last iterate, which is usable but not optimal
    stalled,          // the steps became too short, as they do when the cones cannot all hold
    numerical_error,  // a value was not finite
};

struct Solution {
    Status status = Status::iteration_limit;
    std::vector<Vec3> moves;
    std::vector<double> time_changes;
    std::vector<double> seconds;  // every share's patterns, in order
    std::vector<double> duals;    // shared rows, then local rows
    int iterations = 0;
};

// `tolerance` is the duality gap over `time_scale`.
Solution solve(const Program &program, double tolerance, const Halt &halt);

}  // namespace uav_collect::conic
