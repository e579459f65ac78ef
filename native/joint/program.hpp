// The convex program of one joint step. Its variables are a move of every path control point, a
// change of the completion time, and the seconds that each pattern gets in each bin.
#pragma once
#include <vector>

#include "halt.hpp"
#include "vec2.hpp"

// A 2-vector that is linear in three consecutive control points' moves and the change of time.
struct Form {
    int at = 0;
    double weight[3] = {0, 0, 0};
    Vec2 per_time;

    Vec2 of(const Vec2 *moves, double time_change) const {
        return weight[0] * moves[at] + weight[1] * moves[at + 1] + weight[2] * moves[at + 2] +
               time_change * per_time;
    }
    bool movable() const { return weight[0] != 0 || weight[1] != 0 || weight[2] != 0; }
};

// slope . form + curvature |form|^2
struct Term {
    Form form;
    Vec2 slope;
    double curvature = 0;
};

// |centre + form| <= radius + radius_per_time * time_change
struct Cone {
    Form form;
    Vec2 centre;
    double radius, radius_per_time;
};

// value + terms + per_time * time_change + pattern seconds (see Share) <= 0, or pay `penalty` a unit.
struct Row {
    double value = 0, per_time = 0;
    double penalty = 0;
    double scale = 1;  // a fair amount of slack, for the starting point and the tolerance
    std::vector<Term> terms;
};

// The patterns of one bin share its time.
struct Share {
    double capacity = 0, capacity_per_time = 0;
    double stiffness = 0;              // cost of (seconds - start)^2
    std::vector<double> start, cost;   // (patterns,)
    std::vector<int> rows;             // the shared rows that these patterns enter
    std::vector<double> coefficients;  // (patterns, rows)

    // The most that a second of a pattern takes off any row.
    double fastest_rate(size_t pattern) const {
        const auto own = coefficients.begin() + pattern * rows.size();
        return -*std::min_element(own, own + rows.size());
    }
};

// Minimises time_change + objective + stiffness terms + pattern costs + penalties.
struct Program {
    int uavs = 0, controls = 0;  // controls per UAV
    double time_scale = 1;       // the completion time, against which the gap is measured
    double time_stiffness = 0;
    std::vector<double> stiffness;  // (uavs * controls,) cost of |move|^2, positive
    std::vector<Term> objective;
    std::vector<Cone> cones;
    std::vector<Row> shared_rows;  // any terms, and pattern seconds
    std::vector<Row> local_rows;   // one term each, which keeps them inside the banded matrix
    std::vector<Share> shares;
};

struct Solution {
    std::vector<Vec2> moves;
    double time_change = 0;
    std::vector<double> seconds;  // every share's patterns, in order
    std::vector<double> duals;    // shared rows, then local rows
    int iterations = 0;
    bool converged = false;
};

// `tolerance` is the duality gap over `time_scale`.
Solution solve_program(const Program &program, double tolerance, const Halt &halt);
