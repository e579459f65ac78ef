// The linear system of one interior-point iteration:
//
//     [ H  J' ] [ path change ]   [  force  ]
//     [ J  -D ] [ dual change ] = [ -offset ]
//
// H is banded for each piece of path, with borders for its times. So each solve is a band solve, one with an
// unknown for each shared row and tie, and a small one for the times. Its cost is linear in the paths'
// length.
#pragma once
#include <numeric>

#include "conic/cholesky.hpp"
#include "conic/packed.hpp"

namespace uav_collect::conic {

// The symmetric matrix diag(diagonal) + weight * axis axis'.
template <class Vec>
struct Block {
    Vec diagonal;
    double weight = 0;
    Vec axis{};

    double at(int row, int column) const {
        return (row == column ? diagonal[row] : 0) + weight * axis[row] * axis[column];
    }
    Vec times(Vec other) const { return each_times(diagonal, other) + weight * dot(axis, other) * axis; }
};

template <class Vec>
class NewtonSystem {
public:
    NewtonSystem(const Program &program, const PackedProgram<Vec> &packed);

    // Starts again from the program's stiffness.
    void reset();
    // Adds f' block f to H's quadratic form, where f is the form.
    void add(const PackedForm<Vec> &form, const Block<Vec> &block);
    // Adds 2 g cross . f + corner g^2, where g is `growth` . the form's times.
    void add_growth(const PackedForm<Vec> &form, const PerTime &growth, Vec cross, double corner);
    void factor(const Halt &halt);
    // Overwrites `force` with the path change and `offset` with the dual change.
    void solve(PathVector<Vec> &force, std::vector<double> &offset);

    // D's entry for two rows, in either order.
    double &coupling_at(int row, int other) {
        const int one = windows_.place_of[row], two = windows_.place_of[other];
        return coupling.at(std::max(one, two), std::min(one, two));
    }
    double &time_curvature(int time, int other) { return corner_[time * times_ + other]; }  // of H

    std::vector<Vec> slopes;       // J: one per term of the shared rows, in order, and then the axes for ties
    std::vector<double> per_time;  // J's column for the completion time, less what the terms add
    EnvelopeMatrix coupling;       // D, by the rows' places

private:
    static constexpr int kSize = Vec::kSize;
    using Band = BandMatrix<3 * kSize - 1>;
    struct Entry {
        const PackedForm<Vec> *form;
        int row, slope, column;  // `column` numbers the rows that touch this piece
    };
    void couple_through(int piece);
    void find_stretches();
    void solve_coupling(std::vector<double> &values);
    void solve_band(std::vector<Vec> &values) const { band_.solve(&values[0].x); }

    const Program &program_;
    const Windows &windows_;
    const int rows_, times_;
    std::vector<std::vector<Entry>> entries_;  // per piece, in order of row
    std::vector<Entry> time_entries_;          // those that no control point moves
    std::vector<double> corner_, by_place_;
    EnvelopeMatrix time_matrix_;
    Band band_;
    // Paths do not meet in H, so one vector holds the border of every path's i-th time.
    std::array<std::vector<Vec>, kTimes<Vec>> borders_;
    // How the paths, the shared rows and their duals follow a unit change of each time.
    std::array<std::vector<Vec>, kTimes<Vec>> stretches_;
    std::vector<std::vector<double>> row_stretches_, dual_stretches_;
    PathVector<Vec> pull_;
    std::vector<typename Band::Batch> batch_;
};

template <class Vec>
NewtonSystem<Vec>::NewtonSystem(const Program &program, const PackedProgram<Vec> &packed)
    : slopes(packed.first_term[program.shared_rows.size()]),
      coupling(packed.windows.first_columns),
      program_(program),
      windows_(packed.windows),
      rows_(int(windows_.place_of.size())),
      times_(int(program.time_stiffness.size())),
      entries_(windows_.pieces.size()),
      by_place_(rows_),
      time_matrix_(std::vector<int>(times_, 0)),
      row_stretches_(times_) {
    const auto enter = [&](const PackedForm<Vec> &form, int row, int slope) {
        const bool is_movable = form.weight != std::array<double, 3>{};
        std::vector<Entry> &own = is_movable ? entries_[windows_.piece_of[form.at]] : time_entries_;
        own.push_back({&form, row, slope, own.empty() ? 0 : own.back().column + (own.back().row != row)});
    };
    int row = 0;
    for (; row < int(program.shared_rows.size()); ++row)
        for (int term = packed.first_term[row]; term < packed.first_term[row + 1]; ++term)
            enter(packed.terms[term].form, row, term);
    const int first_axis = int(slopes.size());
    for (Vec3 axis : {Vec3{1, 0, 0}, Vec3{0, 1, 0}, Vec3{0, 0, 1}})
        slopes.push_back(conic::packed<Vec>(axis));
    for (const auto &tie : packed.ties)
        for (int axis = 0; axis < kSize; ++axis, ++row)
            for (const PackedForm<Vec> &form : tie) enter(form, row, first_axis + axis);
}

template <class Vec>
void NewtonSystem<Vec>::reset() {
    const int controls = int(windows_.stiffness.size());
    band_.reset(kSize * controls);
    for (int i = 0; i < kSize * controls; ++i) band_.at(i, i) = 2 * windows_.stiffness[i / kSize];
    for (std::vector<Vec> &border : borders_) border.assign(controls, {});
    corner_.assign(times_ * times_, 0);
    for (int i = 0; i < times_; ++i) time_curvature(i, i) = 2 * program_.time_stiffness[i];
    coupling.reset();
    per_time.assign(rows_, 0);
}

template <class Vec>
void NewtonSystem<Vec>::solve_coupling(std::vector<double> &values) {
    for (int row = 0; row < rows_; ++row) by_place_[windows_.place_of[row]] = values[row];
    coupling.solve(by_place_.data());
    for (int row = 0; row < rows_; ++row) values[row] = by_place_[windows_.place_of[row]];
}

template <class Vec>
void NewtonSystem<Vec>::add(const PackedForm<Vec> &form, const Block<Vec> &block) {
    double entries[kSize][kSize];
    for (int a = 0; a < kSize; ++a)
        for (int b = 0; b < kSize; ++b) entries[a][b] = block.at(a, b);
    for (int i = 0; i < 3; ++i) {
        if (form.weight[i] == 0) continue;
        for (int j = 0; j <= i; ++j) {
            const double weight = form.weight[i] * form.weight[j];
            for (int a = 0; a < kSize; ++a)
                for (int b = 0; b < (j < i ? kSize : a + 1); ++b)
                    band_.at(kSize * (form.at + i) + a, kSize * (form.at + j) + b) += weight * entries[a][b];
        }
    }
    for (int t = 0; form.is_timed && t < kTimes<Vec>; ++t) {
        const Vec edge = block.times(form.per_time[t]);
        for (int i = 0; i < 3; ++i) borders_[t][form.at + i] += form.weight[i] * edge;
        for (int u = 0; u < kTimes<Vec>; ++u)
            time_curvature(form.time(t), form.time(u)) += dot(form.per_time[u], edge);
    }
}

template <class Vec>
void NewtonSystem<Vec>::add_growth(const PackedForm<Vec> &form, const PerTime &growth, Vec cross,
                                   double corner) {
    for (int t = 0; t < kTimes<Vec>; ++t) {
        if (growth[t] == 0) continue;
        for (int i = 0; i < 3; ++i) borders_[t][form.at + i] += form.weight[i] * growth[t] * cross;
        for (int u = 0; u < kTimes<Vec>; ++u) {
            const double mixed = form.is_timed ? growth[t] * dot(cross, form.per_time[u]) : 0;
            time_curvature(form.time(t), form.time(u)) += mixed + corner * growth[t] * growth[u];
            if (form.is_timed) time_curvature(form.time(u), form.time(t)) += mixed;
        }
    }
}

// Adds J H^-1 J' for one piece's block of H, a batch of rows at a time.
template <class Vec>
void NewtonSystem<Vec>::couple_through(int piece) {
    constexpr int kBatch = Band::kBatch;
    const std::vector<Entry> &entries = entries_[piece];
    const int size = kSize * windows_.pieces[piece].controls, first = kSize * windows_.pieces[piece].first;
    for (std::size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
        batch_.assign(size + 2 * Band::kReach, {});
        typename Band::Batch *values = &batch_[Band::kReach];
        const int first_column = entries[begin].column;
        int rows[kBatch], width = 0;
        for (; end < entries.size() && entries[end].column < first_column + kBatch; ++end) {
            const Entry &entry = entries[end];
            const int column = entry.column - first_column, at = kSize * entry.form->at - first;
            rows[column] = entry.row;
            width = column + 1;
            for (int i = 0; i < 3; ++i)
                for (int axis = 0; axis < kSize; ++axis)
                    values[at + kSize * i + axis][column] +=
                        entry.form->weight[i] * slopes[entry.slope][axis];
        }
        band_.solve_block(first, size, values);
        typename Band::Batch sum = {};
        for (std::size_t e = begin; e < entries.size(); ++e) {
            const Entry &entry = entries[e];
            const typename Band::Batch *at = values + (kSize * entry.form->at - first);
            for (int i = 0; i < 3; ++i) {
                const Vec slope = entry.form->weight[i] * slopes[entry.slope];
                for (int axis = 0; axis < kSize; ++axis)
#pragma omp simd
                    for (int j = 0; j < kBatch; ++j) sum[j] += slope[axis] * at[kSize * i + axis][j];
            }
            if (e + 1 < entries.size() && entries[e + 1].row == entry.row) continue;
            for (int j = 0; j < width && rows[j] <= entry.row; ++j) coupling_at(entry.row, rows[j]) += sum[j];
            sum = {};
        }
    }
}

template <class Vec>
Vec moved(const PackedForm<Vec> &form, const std::vector<Vec> &moves) {
    const Vec *own = &moves[form.at];
    return form.weight[0] * own[0] + form.weight[1] * own[1] + form.weight[2] * own[2];
}

// Eliminates the control points from the times' corner and columns.
template <class Vec>
void NewtonSystem<Vec>::find_stretches() {
    for (std::vector<double> &stretch : row_stretches_) stretch.assign(rows_, 0);
    row_stretches_[0] = per_time;
    for (int t = 0; t < kTimes<Vec>; ++t) {
        std::vector<Vec> &stretch = stretches_[t] = borders_[t];
        if (t > 0 && times_ == 1) continue;
        for (Vec &move : stretch) move = -move;
        solve_band(stretch);
        for (const Entry &entry : time_entries_)
            row_stretches_[entry.form->time(t)][entry.row] +=
                dot(slopes[entry.slope], entry.form->per_time[t]);
        for (std::size_t index = 0; index < entries_.size(); ++index) {
            const Path &path = windows_.pieces[index];
            for (int u = 0; u < kTimes<Vec>; ++u) {
                double sum = 0;
                for (int i = path.first; i < path.first + path.controls; ++i)
                    sum += dot(borders_[u][i], stretch[i]);
                time_curvature(path.times[t], path.times[u]) += sum;
            }
            for (const Entry &entry : entries_[index])
                row_stretches_[path.times[t]][entry.row] +=
                    dot(slopes[entry.slope], moved(*entry.form, stretch) + entry.form->per_time[t]);
        }
    }
}

template <class Vec>
void NewtonSystem<Vec>::factor(const Halt &halt) {
    constexpr double kLeastTimePivot = 1e-15;  // of its entry, when cancellation has taken all its digits
    band_.factor();
    for (int piece = 0; piece < int(entries_.size()); ++piece) {
        halt.poll();
        couple_through(piece);
    }
    coupling.factor(halt);

    std::vector<double> least(times_);
    for (int t = 0; t < times_; ++t) least[t] = kLeastTimePivot * time_curvature(t, t);
    find_stretches();
    dual_stretches_ = row_stretches_;
    time_matrix_.reset();
    for (int t = 0; t < times_; ++t) {
        solve_coupling(dual_stretches_[t]);
        time_curvature(t, t) = std::max(time_curvature(t, t), least[t]);
        for (int u = 0; u <= t; ++u)
            time_matrix_.at(t, u) = std::inner_product(row_stretches_[u].begin(), row_stretches_[u].end(),
                                                       dual_stretches_[t].begin(), time_curvature(t, u));
    }
    time_matrix_.factor(halt);
}

template <class Vec>
void NewtonSystem<Vec>::solve(PathVector<Vec> &force, std::vector<double> &offset) {
    const int used = times_ == 1 ? 1 : kTimes<Vec>;
    for (const Path &path : windows_.pieces)
        for (int t = 0; t < used; ++t) {
            double sum = 0;
            for (int i = path.first; i < path.first + path.controls; ++i)
                sum += dot(stretches_[t][i], force.moves[i]);
            force.times[path.times[t]] += sum;
        }
    solve_band(force.moves);
    for (const auto &own : entries_)
        for (const Entry &entry : own)
            offset[entry.row] += dot(slopes[entry.slope], moved(*entry.form, force.moves));
    solve_coupling(offset);
    for (int t = 0; t < times_; ++t)
        force.times[t] -= std::inner_product(offset.begin(), offset.end(), row_stretches_[t].begin(), 0.0);
    time_matrix_.solve(force.times.data());
    for (int t = 0; t < times_; ++t)
        for (int row = 0; row < rows_; ++row) offset[row] += force.times[t] * dual_stretches_[t][row];

    pull_.reset(program_, windows_);
    for (const auto &own : entries_)
        for (const Entry &entry : own) pull_.push(*entry.form, -offset[entry.row] * slopes[entry.slope]);
    solve_band(pull_.moves);
    for (const Path &path : windows_.pieces)
        for (int i = path.first; i < path.first + path.controls; ++i) {
            force.moves[i] += pull_.moves[i];
            for (int t = 0; t < used; ++t) force.moves[i] += force.times[path.times[t]] * stretches_[t][i];
        }
}

}  // namespace uav_collect::conic
