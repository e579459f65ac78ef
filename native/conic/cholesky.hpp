// The two factorisations behind the interior-point method.
#pragma once
#include <array>
#include <cstddef>
#include <vector>

#include "common/halt.hpp"

namespace uav_collect::conic {

// Symmetric positive definite, with `Reach` entries beside the diagonal. Three control points make 5
// in two dimensions, and 8 in three.
template <int Reach>
class BandMatrix {
public:
    static constexpr int kReach = Reach;
    static constexpr int kBatch = 8;
    using Batch = std::array<double, kBatch>;

    void reset(int size) { rows_.assign(size + kReach, {}); }
    double &at(int row, int column) { return rows_[row][row - column]; }  // row >= column
    void factor();
    void solve(double *values) const;
    // Solves a decoupled diagonal block for kBatch right-hand sides. `values` is padded by kReach
    // zero entries at each end.
    void solve_block(int first, int size, Batch *values) const;

private:
    int size() const { return int(rows_.size()) - kReach; }
    std::vector<std::array<double, kReach + 1>> rows_;  // after factor(): 1/d, then L's row
};

// Symmetric positive definite; only the lower triangle is used.
class DenseMatrix {
public:
    void reset(int size) {
        size_ = size;
        values_.assign(std::size_t(size) * size, 0.0);
    }
    double *row(int index) { return &values_[std::size_t(index) * size_]; }
    void factor(const Halt &halt);
    void solve(double *values);

private:
    int size_ = 0;
    std::vector<double> values_;
};

}  // namespace uav_collect::conic
