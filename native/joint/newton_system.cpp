#include "newton_system.hpp"

#include <numeric>

NewtonSystem::NewtonSystem(const Program &program) : program_(program), entries_(program.uavs) {
    int slope = 0;
    for (int row = 0; row < int(program.shared_rows.size()); ++row)
        for (const Term &term : program.shared_rows[row].terms) {
            auto &own = entries_[term.form.at / program.controls];
            const int column = own.empty() ? 0 : own.back().column + (own.back().row != row);
            own.push_back({&term.form, row, slope++, column});
        }
    slopes.resize(slope);
}

void NewtonSystem::reset() {
    const int size = program_.uavs * program_.controls, rows = program_.shared_rows.size();
    band_.reset(2 * size);
    for (int i = 0; i < 2 * size; ++i) band_.at(i, i) = 2 * program_.stiffness[i / 2];
    border_.assign(size, {});
    time_curvature = 2 * program_.time_stiffness;
    coupling.reset(rows);
    per_time.assign(rows, 0);
}

void NewtonSystem::add(const Form &form, Symmetric2 block, Vec2 cross, double corner) {
    const Vec2 edge = block.times(form.per_time) + cross;
    time_curvature += dot(form.per_time, edge + cross) + corner;
    for (int i = 0; i < 3; ++i) {
        if (form.weight[i] == 0) continue;
        border_[form.at + i] += form.weight[i] * edge;
        for (int j = 0; j <= i; ++j) {
            const double weight = form.weight[i] * form.weight[j];
            const int row = 2 * (form.at + i), column = 2 * (form.at + j);
            band_.at(row, column) += weight * block.xx;
            band_.at(row + 1, column) += weight * block.xy;
            band_.at(row + 1, column + 1) += weight * block.yy;
            if (j < i) band_.at(row, column + 1) += weight * block.xy;
        }
    }
}

// Adds J H^-1 J' for one UAV's block of H, a batch of rows at a time.
void NewtonSystem::couple_through_path(int uav) {
    constexpr int kBatch = BandMatrix::kBatch;
    const auto &entries = entries_[uav];
    const int size = 2 * program_.controls, first = uav * size;
    for (size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
        batch_.assign(size + 2 * BandMatrix::kReach, {});
        BandMatrix::Batch *values = &batch_[BandMatrix::kReach];
        const int first_column = entries[begin].column;
        int rows[kBatch], width = 0;
        for (; end < entries.size() && entries[end].column < first_column + kBatch; ++end) {
            const Entry &entry = entries[end];
            const int column = entry.column - first_column, at = 2 * entry.form->at - first;
            rows[column] = entry.row, width = column + 1;
            for (int i = 0; i < 3; ++i) {
                values[at + 2 * i][column] += entry.form->weight[i] * slopes[entry.slope].x;
                values[at + 2 * i + 1][column] += entry.form->weight[i] * slopes[entry.slope].y;
            }
        }
        band_.solve_block(first, size, values);
        BandMatrix::Batch sum = {};
        for (size_t e = begin; e < entries.size(); ++e) {
            const Entry &entry = entries[e];
            const BandMatrix::Batch *at = values + (2 * entry.form->at - first);
            for (int i = 0; i < 3; ++i) {
                const Vec2 slope = entry.form->weight[i] * slopes[entry.slope];
                for (int j = 0; j < kBatch; ++j)
                    sum[j] += slope.x * at[2 * i][j] + slope.y * at[2 * i + 1][j];
            }
            if (e + 1 < entries.size() && entries[e + 1].row == entry.row) continue;
            for (int j = 0; j < width && rows[j] <= entry.row; ++j)
                coupling.row(entry.row)[rows[j]] += sum[j];
            sum = {};
        }
    }
}

void NewtonSystem::add_row_changes(const PathVector &change, std::vector<double> &rows) const {
    for (const auto &own : entries_)
        for (const Entry &entry : own) rows[entry.row] += dot(slopes[entry.slope], change(*entry.form));
}

void NewtonSystem::factor(const Halt &halt) {
    band_.factor();
    for (int uav = 0; uav < program_.uavs; ++uav) halt.poll(), couple_through_path(uav);
    coupling.factor(halt);

    stretch_.moves = border_, stretch_.time = 1;
    solve_band(stretch_.moves);
    time_pivot_ = time_curvature;
    for (size_t i = 0; i < border_.size(); ++i) {
        stretch_.moves[i] = -1 * stretch_.moves[i];
        time_pivot_ += dot(border_[i], stretch_.moves[i]);
    }
    row_stretch_ = per_time;
    add_row_changes(stretch_, row_stretch_);
    dual_stretch_ = row_stretch_;
    coupling.solve(dual_stretch_.data());
    time_pivot_ = std::inner_product(row_stretch_.begin(), row_stretch_.end(), dual_stretch_.begin(),
                                     std::max(time_pivot_, 1e-15 * time_curvature));
}

void NewtonSystem::solve(PathVector &force, std::vector<double> &offset) {
    double time_force = force.time;
    for (size_t i = 0; i < border_.size(); ++i) time_force += dot(stretch_.moves[i], force.moves[i]);
    solve_band(force.moves);
    force.time = 0;
    add_row_changes(force, offset);
    coupling.solve(offset.data());
    time_force -= std::inner_product(offset.begin(), offset.end(), row_stretch_.begin(), 0.0);
    force.time = time_force / time_pivot_;
    for (size_t row = 0; row < offset.size(); ++row) offset[row] += force.time * dual_stretch_[row];

    pull_.reset(border_.size());
    for (const auto &own : entries_)
        for (const Entry &entry : own) pull_.push(*entry.form, offset[entry.row] * slopes[entry.slope]);
    solve_band(pull_.moves);
    for (size_t i = 0; i < border_.size(); ++i)
        force.moves[i] += force.time * stretch_.moves[i] - pull_.moves[i];
}
