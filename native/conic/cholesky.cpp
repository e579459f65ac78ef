#include "conic/cholesky.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE_VECTORS __attribute__((target_clones("fma", "default")))
#else
#define WIDE_VECTORS
#endif

namespace uav_collect::conic {

namespace {

// Near the optimum, cancellation can leave a pivot with no digits. It is then held at this share
// of the diagonal entry, which damps that one direction.
constexpr double kLeastPivot = 1e-14;
constexpr double kTinyPivot = 1e-30;

WIDE_VECTORS double inner(const double *a, const double *b, int count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < count; ++k) sum += a[k] * b[k];
    return sum;
}

// The eight inner products of four rows with two others, reading each row once.
WIDE_VECTORS void inner_block(const double *a, const double *b, size_t stride, int count, double *out) {
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0, t0 = 0, t1 = 0, t2 = 0, t3 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3, t0, t1, t2, t3)
    for (int k = 0; k < count; ++k) {
        const double a0 = a[k], a1 = a[stride + k], a2 = a[2 * stride + k], a3 = a[3 * stride + k];
        const double b0 = b[k], b1 = b[stride + k];
        s0 += a0 * b0;
        s1 += a1 * b0;
        s2 += a2 * b0;
        s3 += a3 * b0;
        t0 += a0 * b1;
        t1 += a1 * b1;
        t2 += a2 * b1;
        t3 += a3 * b1;
    }
    for (double sum : {s0, s1, s2, s3, t0, t1, t2, t3}) *out++ = sum;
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

void DenseMatrix::factor(const Halt &halt) {
    // The diagonal is stored inverted. A panel of rows stays in cache while earlier rows stream by.
    constexpr int kPanel = 32;
    for (int top = 0; top < size_; top += kPanel) {
        halt.poll();
        const int bottom = std::min(top + kPanel, size_), blocked = top + (bottom - top) / 4 * 4;
        for (int j = 0; j < top; j += 2)
            for (int i = top; i < blocked; i += 4) {
                double sums[8];
                inner_block(row(i), row(j), size_, j, sums);
                for (int k = 0; k < 4; ++k) {
                    double *own = row(i + k);
                    own[j] = (own[j] - sums[k]) * row(j)[j];
                    own[j + 1] = (own[j + 1] - sums[4 + k] - own[j] * row(j + 1)[j]) * row(j + 1)[j + 1];
                }
            }
        for (int i = top; i < bottom; ++i) {
            double *own = row(i);
            for (int j = i < blocked ? top : 0; j < i; ++j)
                own[j] = (own[j] - inner(own, row(j), j)) * row(j)[j];
            own[i] = 1 / std::sqrt(std::max(own[i] - inner(own, own, i), kLeastPivot * own[i]));
        }
    }
}

void DenseMatrix::solve(double *values) {
    for (int i = 0; i < size_; ++i) values[i] = (values[i] - inner(row(i), values, i)) * row(i)[i];
    for (int i = size_ - 1; i >= 0; --i) {
        const double *own = row(i), value = values[i] *= own[i];
        for (int j = 0; j < i; ++j) values[j] -= own[j] * value;
    }
}

}  // namespace uav_collect::conic
