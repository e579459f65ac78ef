#include "conic/cholesky.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "common/wide.hpp"

namespace uav_collect::conic {

namespace {

// Near the optimum, cancellation can leave a pivot with no digits. It is then held at this share
// of the diagonal entry, which damps that one direction.
constexpr double kLeastPivot = 1e-14;
constexpr double kTinyPivot = 1e-30;

constexpr int kPanel = EnvelopeMatrix::kPanel;

// Factors the square tile at `own`, in a panel whose earlier tiles are done. `other` is the diagonal tile of
// the same columns. Their panels have `depth` columns in common before them.
// `Lanes` doubles fill one of the processor's vectors.
template <int Lanes>
[[gnu::always_inline]] inline void factor_tile_by(double *own, const double *other, int depth) {
    typedef double Vector __attribute__((vector_size(Lanes * sizeof(double))));
    double diagonal[kPanel];
    for (int row = 0; row < kPanel; ++row) diagonal[row] = own[kPanel * row + row];
    for (double *part = own; part < own + kPanel; part += Lanes) {
        Vector sums[kPanel], entries;
#pragma GCC unroll 8
        for (int j = 0; j < kPanel; ++j) std::memcpy(&sums[j], part + kPanel * j, sizeof entries);
        for (int k = -kPanel * depth; k < 0; k += kPanel) {
            std::memcpy(&entries, part + k, sizeof entries);
#pragma GCC unroll 8
            for (int j = 0; j < kPanel; ++j) sums[j] -= entries * other[k + j];
        }
        if (own != other)
#pragma GCC unroll 8
            for (int j = 0; j < kPanel; ++j) {
#pragma GCC unroll 8
                for (int k = 0; k < j; ++k) sums[j] -= sums[k] * other[kPanel * k + j];
                sums[j] *= other[kPanel * j + j];
            }
#pragma GCC unroll 8
        for (int j = 0; j < kPanel; ++j) std::memcpy(part + kPanel * j, &sums[j], sizeof entries);
    }
    for (int j = 0; j < kPanel && own == other; ++j) {
        double *column = own + kPanel * j;
        column[j] = 1 / std::sqrt(std::max(column[j], kLeastPivot * diagonal[j]));
        for (int row = j + 1; row < kPanel; ++row) {
            column[row] *= column[j];
            for (int k = j + 1; k <= row; ++k) own[kPanel * k + row] -= column[row] * column[k];
        }
    }
}

#ifdef CHOOSES_VECTORS
[[gnu::target("avx512f")]] void factor_tile_by_8(double *own, const double *other, int depth) {
    factor_tile_by<8>(own, other, depth);
}
[[gnu::target("fma")]] void factor_tile_by_4(double *own, const double *other, int depth) {
    factor_tile_by<4>(own, other, depth);
}
#endif

void factor_tile(double *own, const double *other, int depth) {
#ifdef CHOOSES_VECTORS
    if (__builtin_cpu_supports("avx512f")) return factor_tile_by_8(own, other, depth);
    if (__builtin_cpu_supports("fma")) return factor_tile_by_4(own, other, depth);
#endif
    factor_tile_by<2>(own, other, depth);
}

// One panel's part of solving by L, and then by L'. Both pointers are at the diagonal.
WIDE_VECTORS void substitute_forward(const double *panel, int depth, double *values) {
    double sums[kPanel] = {}, odd_sums[kPanel] = {};
    for (int k = -depth; k < 0; k += 2)
#pragma omp simd
        for (int row = 0; row < kPanel; ++row) {
            sums[row] += panel[kPanel * k + row] * values[k];
            odd_sums[row] += panel[kPanel * (k + 1) + row] * values[k + 1];
        }
    for (int j = 0; j < kPanel; ++j) {
        values[j] = (values[j] - sums[j] - odd_sums[j]) * panel[kPanel * j + j];
        for (int row = j + 1; row < kPanel; ++row) sums[row] += panel[kPanel * j + row] * values[j];
    }
}

WIDE_VECTORS void substitute_back(const double *panel, int depth, double *values) {
    double own[kPanel];
    for (int j = kPanel - 1; j >= 0; --j) {
        for (int row = j + 1; row < kPanel; ++row) values[j] -= panel[kPanel * j + row] * own[row];
        own[j] = values[j] *= panel[kPanel * j + j];
    }
#pragma omp simd
    for (int k = -depth; k < 0; ++k) {
        double sum = 0;
#pragma GCC unroll 8
        for (int row = 0; row < kPanel; ++row) sum += panel[kPanel * k + row] * own[row];
        values[k] -= sum;
    }
}

// The entries of one row of the sum of weights[i] v v', up to the diagonal.
WIDE_VECTORS void outer_row(const double *vectors, int width, const std::vector<double> &weights, int row,
                            double *sums) {
    for (int k = 0; k <= row; ++k) sums[k] = weights[0] * vectors[row] * vectors[k];
    for (std::size_t i = 1; i < weights.size(); ++i) {
        const double *vector = vectors + i * width, weight = weights[i] * vector[row];
#pragma omp simd
        for (int k = 0; k <= row; ++k) sums[k] += weight * vector[k];
    }
}

template <int Reach, class Batch>
WIDE_VECTORS void solve_batch(const std::array<double, Reach + 1> *rows, int size, Batch *values) {
    constexpr int kBatch = std::tuple_size_v<Batch>;
    for (int i = 0; i < size; ++i) {
        Batch sum = values[i];
        for (int k = Reach; k >= 1; --k)
#pragma omp simd
            for (int j = 0; j < kBatch; ++j) sum[j] -= rows[i][k] * values[i - k][j];
        values[i] = sum;
    }
    for (int i = size - 1; i >= 0; --i) {
        Batch sum = values[i];
        for (double &value : sum) value *= rows[i][0];
        for (int k = Reach; k >= 1; --k)
#pragma omp simd
            for (int j = 0; j < kBatch; ++j) sum[j] -= rows[i + k][k] * values[i + k][j];
        values[i] = sum;
    }
}

}  // namespace

template <int Reach>
void BandMatrix<Reach>::factor() {
    // Eliminates one column at a time; the padding rows take the writes past the end.
    for (int i = 0; i < size(); ++i) {
        const double inverse = rows_[i][0] = 1 / std::max(rows_[i][0], kTinyPivot);
        double column[kReach + 1];
        for (int k = 1; k <= kReach; ++k) column[k] = rows_[i + k][k];
        for (int k = 1; k <= kReach; ++k) {
            auto &row = rows_[i + k];
            const double multiple = row[k] = column[k] * inverse, least = kLeastPivot * row[0];
            for (int j = 1; j <= k; ++j) row[k - j] -= multiple * column[j];
            row[0] = std::max(row[0], least);
        }
    }
}

template <int Reach>
void BandMatrix<Reach>::solve(double *values) const {
    std::array<double, kReach> latest{};  // results, newest first
    const auto remember = [&](double value) {
        for (int k = kReach - 1; k > 0; --k) latest[k] = latest[k - 1];
        return latest[0] = value;
    };
    for (int i = 0; i < size(); ++i) {
        double value = values[i];
        for (int k = kReach; k >= 1; --k) value -= rows_[i][k] * latest[k - 1];
        values[i] = remember(value);
    }
    latest = {};
    for (int i = size() - 1; i >= 0; --i) {
        double value = values[i] * rows_[i][0];
        for (int k = kReach; k >= 1; --k) value -= rows_[i + k][k] * latest[k - 1];
        values[i] = remember(value);
    }
}

template <int Reach>
void BandMatrix<Reach>::solve_block(int first, int size, Batch *values) const {
    solve_batch<Reach>(&rows_[first], size, values);
}

template class BandMatrix<5>;
template class BandMatrix<8>;

EnvelopeMatrix::EnvelopeMatrix(const std::vector<int> &first_columns) : size_(int(first_columns.size())) {
    std::ptrdiff_t count = 0;
    for (int top = 0; top < size_; top += kPanel) {
        const auto own = first_columns.begin() + top;
        const int first = *std::min_element(own, own + std::min(kPanel, size_ - top)) / kPanel * kPanel;
        first_columns_.push_back(first);
        for (int row = 0; row < kPanel; ++row) origins_.push_back(count - kPanel * first + row);
        count += kPanel * (top + kPanel - first);
    }
    values_.resize(count);
    work_.resize(origins_.size());
    reset();
}

void EnvelopeMatrix::reset() {
    std::fill(values_.begin(), values_.end(), 0.0);
    for (int row = size_; row < int(origins_.size()); ++row) at(row, row) = 1;  // fills the last panel
}

void EnvelopeMatrix::add_outer_products(const std::vector<int> &rows, const std::vector<double> &vectors,
                                        const std::vector<double> &weights) {
    for (int i = 0; i < int(rows.size()); ++i) {
        outer_row(vectors.data(), int(rows.size()), weights, i, work_.data());
        const std::ptrdiff_t origin = origins_[rows[i]];
        for (int k = 0; k <= i; ++k) values_[origin + kPanel * rows[k]] += work_[k];
    }
}

void EnvelopeMatrix::factor(const Halt &halt) {
    // A few panels stay in cache while the earlier ones stream by.
    constexpr int kGroup = 4;
    const int panels = int(first_columns_.size());
    for (int top = 0; top < panels; top += kGroup) {
        halt.poll();
        const int bottom = std::min(top + kGroup, panels);
        for (int column = *std::min_element(first_columns_.begin() + top, first_columns_.begin() + bottom);
             column < kPanel * bottom; column += kPanel)
            for (int panel = std::max(top, column / kPanel); panel < bottom; ++panel)
                if (first_columns_[panel] <= column)
                    factor_tile(&at(kPanel * panel, column), &at(column, column),
                                column - std::max(first_columns_[panel], first_columns_[column / kPanel]));
    }
}

void EnvelopeMatrix::solve(double *values) {
    std::fill(std::copy_n(values, size_, work_.begin()), work_.end(), 0.0);
    for (int top = 0; top < size_; top += kPanel)
        substitute_forward(&at(top, top), top - first_columns_[top / kPanel], &work_[top]);
    for (int top = int(origins_.size()) - kPanel; top >= 0; top -= kPanel)
        substitute_back(&at(top, top), top - first_columns_[top / kPanel], &work_[top]);
    std::copy_n(work_.begin(), size_, values);
}

}  // namespace uav_collect::conic
