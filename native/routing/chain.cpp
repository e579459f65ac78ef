#include "chain.hpp"

namespace uav_collect::routing {
namespace {

constexpr double kFinestM = 1e-4;     // the last barrier weight, and about the error per disc
constexpr double kFirstWeight = 0.1;  // of the widest radius
constexpr double kWeightShrink = 0.15;
constexpr int kNewtonSteps = 40;       // for each weight
constexpr double kCentredShare = 0.1;  // of the weight: a smaller decrement ends the steps
constexpr double kBacktrack = 0.4, kLeastStep = 1e-6, kSufficientDecrease = 0.1;

struct Matrix {
    double xx = 0, xy = 0, yx = 0, yy = 0;

    Vec2 operator*(Vec2 p) const { return {xx * p.x + xy * p.y, yx * p.x + yy * p.y}; }
    Matrix operator*(const Matrix &m) const {
        return {xx * m.xx + xy * m.yx, xx * m.xy + xy * m.yy, yx * m.xx + yy * m.yx, yx * m.xy + yy * m.yy};
    }
    Matrix operator+(const Matrix &m) const { return {xx + m.xx, xy + m.xy, yx + m.yx, yy + m.yy}; }
    Matrix operator-(const Matrix &m) const { return {xx - m.xx, xy - m.xy, yx - m.yx, yy - m.yy}; }
    Matrix inverse() const {
        const double scale = 1 / (xx * yy - xy * yx);
        return {yy * scale, -xy * scale, -yx * scale, xx * scale};
    }
};

// diagonal * I + factor * p p'
Matrix stretched(double diagonal, double factor, Vec2 p) {
    return {diagonal + factor * p.x * p.x, factor * p.x * p.y, factor * p.x * p.y,
            diagonal + factor * p.y * p.y};
}

// The length plus `weight` times the log barriers of the discs and of each leg's cone. Each cone's
// height is solved for in closed form, which leaves a block-tridiagonal Hessian.
class Barrier {
public:
    explicit Barrier(const std::vector<Disc> &discs)
        : offsets(discs.size()),
          discs_(discs),
          step_(discs.size()),
          trial_(discs.size()),
          gradient_(discs.size()),
          pivots_(discs.size()),
          couplings_(discs.size()) {}

    void minimise(double weight) {
        double current = value(offsets, weight);
        for (int round = 0; round < kNewtonSteps; ++round) {
            const double promised = newton_step(weight);
            if (!(promised > kCentredShare * weight)) return;
            for (double share = 1;; share *= kBacktrack) {
                if (share < kLeastStep) return;
                for (size_t i = 0; i < discs_.size(); ++i) trial_[i] = offsets[i] + step_[i] * share;
                const double tried = value(trial_, weight);
                if (tried <= current - kSufficientDecrease * share * promised) {
                    current = tried;
                    break;
                }
            }
            offsets.swap(trial_);
        }
    }

    std::vector<Vec2> offsets;  // from the centres

private:
    bool moves(size_t i) const { return discs_[i].radius > kFinestM; }
    double room(size_t i, Vec2 offset) const { return discs_[i].radius * discs_[i].radius - squared(offset); }
    Vec2 leg(const std::vector<Vec2> &at, size_t i) const {
        return (discs_[i + 1].centre - discs_[i].centre) + (at[i + 1] - at[i]);
    }

    double value(const std::vector<Vec2> &at, double weight) const {
        double total = 0;
        for (size_t i = 0; i < discs_.size(); ++i) {
            const double height =
                i + 1 < discs_.size() ? weight + std::sqrt(weight * weight + squared(leg(at, i))) : 1;
            const double slack = moves(i) ? room(i, at[i]) : 1;
            if (!(slack > 0)) return kInfinity;
            total += height - weight * std::log(height * slack);
        }
        return total;
    }

    // Fills `step_`, and returns the squared Newton decrement.
    double newton_step(double weight) {
        Vec2 pull_in;
        Matrix stiffness_in;
        double decrement = 0;
        for (size_t i = 0; i < discs_.size(); ++i) {
            Vec2 pull_out;
            couplings_[i] = {};
            if (i + 1 < discs_.size()) {
                const Vec2 along = leg(offsets, i);
                const double root = std::sqrt(weight * weight + squared(along)),
                             per_height = 1 / (weight + root);
                pull_out = along * per_height;
                couplings_[i] = stretched(per_height, -1 / root, pull_out);
            }
            pivots_[i] = {};
            if (moves(i)) {
                const double per_room = 1 / room(i, offsets[i]), push = 2 * weight * per_room;
                gradient_[i] = pull_in - pull_out + offsets[i] * push;
                pivots_[i] = (stiffness_in + couplings_[i] + stretched(push, 2 * push * per_room, offsets[i]))
                                 .inverse();
                decrement += dot(gradient_[i], pivots_[i] * gradient_[i]);
            }
            pull_in = pull_out + couplings_[i] * (pivots_[i] * gradient_[i]);
            stiffness_in = couplings_[i] - couplings_[i] * pivots_[i] * couplings_[i];
        }
        Vec2 later;
        for (size_t i = discs_.size(); i-- > 0;)
            later = step_[i] = pivots_[i] * (couplings_[i] * later - gradient_[i]);
        return decrement;
    }

    const std::vector<Disc> &discs_;
    std::vector<Vec2> step_, trial_, gradient_;
    std::vector<Matrix> pivots_, couplings_;  // the pivots are inverted
};

}  // namespace

std::vector<Vec2> shortest_chain(const std::vector<Disc> &discs) {
    double widest = 0;
    for (const Disc &disc : discs) widest = std::max(widest, disc.radius);
    Barrier barrier(discs);
    for (double weight = kFirstWeight * widest; weight > kFinestM; weight *= kWeightShrink)
        barrier.minimise(weight);
    barrier.minimise(kFinestM);
    std::vector<Vec2> points = barrier.offsets;
    for (size_t i = 0; i < discs.size(); ++i) points[i] = points[i] + discs[i].centre;
    return points;
}

}  // namespace uav_collect::routing
