// The linear system of one interior-point iteration:
//
//     [ H  J' ] [ path change ]   [  force  ]
//     [ J  -D ] [ dual change ] = [ -offset ]
//
// H is banded for each path, with borders for its times. So each solve is a band solve, a dense solve
// with one unknown per shared row, and a small one for the times. Its cost is linear in the paths' length.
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

    std::vector<Vec> slopes;       // J: one per term of the shared rows, in order
    std::vector<double> per_time;  // J's column for the completion time, less what the terms add
    DenseMatrix coupling;          // D
    DenseMatrix time_curvature;    // H's corner

private:
    static constexpr int kSize = Vec::kSize;
    using Band = BandMatrix<3 * kSize - 1>;
    struct Entry {
        const PackedForm<Vec> *form;
        int row, slope, column;  // `column` numbers the rows that touch this path
    };
    void couple_through_path(int path);
    void find_stretches();
    void solve_band(std::vector<Vec> &values) const { band_.solve(&values[0].x); }

    const Program &program_;
    const int rows_, times_;
    std::vector<std::vector<Entry>> entries_;  // per path, in order of row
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
      program_(program),
      rows_(int(program.shared_rows.size())),
      times_(int(program.time_stiffness.size())),
      entries_(program.paths.size()),
      row_stretches_(times_) {
    for (int row = 0; row < rows_; ++row)
        for (int term = packed.first_term[row]; term < packed.first_term[row + 1]; ++term) {
            const PackedForm<Vec> &form = packed.terms[term].form;
            std::vector<Entry> &own = entries_[packed.path_of[form.at]];
            own.push_back({&form, row, term, own.empty() ? 0 : own.back().column + (own.back().row != row)});
        }
}

template <class Vec>
void NewtonSystem<Vec>::reset() {
    const int controls = int(program_.stiffness.size());
    band_.reset(kSize * controls);
    for (int i = 0; i < kSize * controls; ++i) band_.at(i, i) = 2 * program_.stiffness[i / kSize];
    for (std::vector<Vec> &border : borders_) border.assign(controls, {});
    time_curvature.reset(times_);
    for (int i = 0; i < times_; ++i) time_curvature.row(i)[i] = 2 * program_.time_stiffness[i];
    coupling.reset(rows_);
    per_time.assign(rows_, 0);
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
            time_curvature.row(form.time(t))[form.time(u)] += dot(form.per_time[u], edge);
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
            time_curvature.row(form.time(t))[form.time(u)] += mixed + corner * growth[t] * growth[u];
            if (form.is_timed) time_curvature.row(form.time(u))[form.time(t)] += mixed;
        }
    }
}

// Adds J H^-1 J' for one path's block of H, a batch of rows at a time.
template <class Vec>
void NewtonSystem<Vec>::couple_through_path(int path) {
    constexpr int kBatch = Band::kBatch;
    const std::vector<Entry> &entries = entries_[path];
    const int size = kSize * program_.paths[path].controls, first = kSize * program_.paths[path].first;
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
            for (int j = 0; j < width && rows[j] <= entry.row; ++j)
                coupling.row(entry.row)[rows[j]] += sum[j];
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
        for (std::size_t index = 0; index < entries_.size(); ++index) {
            const Path &path = program_.paths[index];
            for (int u = 0; u < kTimes<Vec>; ++u) {
                double sum = 0;
                for (int i = path.first; i < path.first + path.controls; ++i)
                    sum += dot(borders_[u][i], stretch[i]);
                time_curvature.row(path.times[t])[path.times[u]] += sum;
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
    for (int path = 0; path < int(entries_.size()); ++path) {
        halt.poll();
        couple_through_path(path);
    }
    coupling.factor(halt);

    std::vector<double> least(times_);
    for (int t = 0; t < times_; ++t) least[t] = kLeastTimePivot * time_curvature.row(t)[t];
    find_stretches();
    dual_stretches_ = row_stretches_;
    for (int t = 0; t < times_; ++t) {
        coupling.solve(dual_stretches_[t].data());
        double *row = time_curvature.row(t);
        row[t] = std::max(row[t], least[t]);
        for (int u = 0; u <= t; ++u)
            row[u] = std::inner_product(row_stretches_[u].begin(), row_stretches_[u].end(),
                                        dual_stretches_[t].begin(), row[u]);
    }
    time_curvature.factor(halt);
}

template <class Vec>
void NewtonSystem<Vec>::solve(PathVector<Vec> &force, std::vector<double> &offset) {
    const int used = times_ == 1 ? 1 : kTimes<Vec>;
    for (const Path &path : program_.paths)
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
    coupling.solve(offset.data());
    for (int t = 0; t < times_; ++t)
        force.times[t] -= std::inner_product(offset.begin(), offset.end(), row_stretches_[t].begin(), 0.0);
    time_curvature.solve(force.times.data());
    for (int t = 0; t < times_; ++t)
        for (int row = 0; row < rows_; ++row) offset[row] += force.times[t] * dual_stretches_[t][row];

    pull_.reset(program_);
    for (const auto &own : entries_)
        for (const Entry &entry : own) pull_.push(*entry.form, -offset[entry.row] * slopes[entry.slope]);
    solve_band(pull_.moves);
    for (const Path &path : program_.paths)
        for (int i = path.first; i < path.first + path.controls; ++i) {
            force.moves[i] += pull_.moves[i];
            for (int t = 0; t < used; ++t) force.moves[i] += force.times[path.times[t]] * stretches_[t][i];
        }
}

}  // namespace uav_collect::conic
