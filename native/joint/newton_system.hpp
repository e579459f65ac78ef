// The linear system of one interior-point iteration:
//
//     [ H  J' ] [ path change ]   [  force  ]
//     [ J  -D ] [ dual change ] = [ -offset ]
//
// H is banded per UAV with one border for the time, so each solve is a band solve and a dense solve
// with one unknown per shared row. Its cost is linear in the length of the paths.
#pragma once
#include "cholesky.hpp"
#include "program.hpp"

// One value per control point and one for the time.
struct PathVector {
    std::vector<Vec2> moves;
    double time = 0;

    void reset(int size) { moves.assign(size, {}), time = 0; }
    Vec2 operator()(const Form &form) const { return form.of(moves.data(), time); }
    void push(const Form &form, Vec2 force) {
        for (int i = 0; i < 3; ++i) moves[form.at + i] += form.weight[i] * force;
        time += dot(form.per_time, force);
    }
};

struct Symmetric2 {
    double xx, xy, yy;

    // diagonal * I + weight * a a'
    static Symmetric2 of(double diagonal, double weight, Vec2 a) {
        return {diagonal + weight * a.x * a.x, weight * a.x * a.y, diagonal + weight * a.y * a.y};
    }
    Vec2 times(Vec2 a) const { return {xx * a.x + xy * a.y, xy * a.x + yy * a.y}; }
};

class NewtonSystem {
public:
    explicit NewtonSystem(const Program &program);

    // Starts again from the program's stiffness.
    void reset();
    // Adds to H the quadratic form [f, t] [block, cross; cross', corner] [f, t]' of f = form, t = time.
    void add(const Form &form, Symmetric2 block, Vec2 cross = {}, double corner = 0);
    void factor(const Halt &halt);
    // Overwrites `force` with the path change and `offset` with the dual change.
    void solve(PathVector &force, std::vector<double> &offset);

    std::vector<Vec2> slopes;      // J: one per term of the shared rows, in order
    std::vector<double> per_time;  // J's column for the time, less what the terms add
    DenseMatrix coupling;          // D
    double time_curvature = 0;     // H's corner

private:
    struct Entry {
        const Form *form;
        int row, slope, column;  // `column` numbers the rows that touch this UAV
    };
    void couple_through_path(int uav);
    void add_row_changes(const PathVector &change, std::vector<double> &rows) const;
    void solve_band(std::vector<Vec2> &values) const { band_.solve(&values[0].x); }

    const Program &program_;
    std::vector<std::vector<Entry>> entries_;  // per UAV, in order of row
    BandMatrix band_;
    std::vector<Vec2> border_;
    PathVector stretch_, pull_;  // how the paths follow a unit change of time; scratch
    std::vector<double> row_stretch_, dual_stretch_;
    std::vector<BandMatrix::Batch> batch_;
    double time_pivot_ = 0;
};
