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

// Symmetric positive definite, and stored from each row's first entry to the diagonal: Cholesky's method
// fills in nothing outside that envelope. Rows are kept in panels, column by column, for vector instructions.
class EnvelopeMatrix {
public:
    static constexpr int kPanel = 8;

    // All zero. `first_columns` is (rows,).
    explicit EnvelopeMatrix(const std::vector<int> &first_columns);
    void reset();
    double &at(int row, int column) { return values_[origins_[row] + kPanel * column]; }  // row >= column
    // Adds the sum of weights[i] v v' over the rows v of `vectors`, which is (weights, rows). `rows` rise.
    void add_outer_products(const std::vector<int> &rows, const std::vector<double> &vectors,
                            const std::vector<double> &weights);
    void factor(const Halt &halt);
    void solve(double *values);

private:
    int size_;
    std::vector<int> first_columns_;       // per panel, a multiple of kPanel
    std::vector<std::ptrdiff_t> origins_;  // per row: where its column 0 would be
    std::vector<double> values_;           // after factor(): L, with its diagonal inverted
    std::vector<double> work_;
};

}  // namespace uav_collect::conic
