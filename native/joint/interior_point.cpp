// Mehrotra's predictor-corrector method for a Program. Cones, local rows and pattern seconds are
// eliminated one by one, which leaves the NewtonSystem.
#include <optional>

#include "lorentz.hpp"
#include "newton_system.hpp"

namespace {

constexpr int kMostIterations = 80;
constexpr double kToBoundary = 0.97;

// A non-negative variable and its multiplier.
struct Pair {
    double value = 0, dual = 0, value_step = 0, dual_step = 0;
    double aim = 0;  // the wanted change of value * dual

    void set_aim(double target, double second_order) {
        aim = target - value * dual - second_order * value_step * dual_step;
    }
    double longest_step(double limit) const {
        if (value + limit * value_step < 0) limit = -value / value_step;
        return dual + limit * dual_step < 0 ? -dual / dual_step : limit;
    }
    double product_after(double step) const {
        return (value + step * value_step) * (dual + step * dual_step);
    }
    void advance(double step) { value += step * value_step, dual += step * dual_step; }
};

// row + slack - excess = 0; the two duals add up to the penalty.
struct RowState {
    const Row *row;
    Pair slack, excess;
    double residual = 0, softness = 0, offset = 0;
    Vec2 slope;  // of a local row's term
};

struct ConeState {
    Lorentz slack, dual, residual, scaled, aim, slack_step, scaled_slack_step, scaled_dual_step;
    Scaling scaling;
};

struct PatternState {
    Pair seconds;
    double gradient = 0, freedom = 0;
};

// A share's patterns are followed by its idle time, which enters no row.
struct ShareState {
    const Share *share;
    PatternState *patterns;
    int count;
    double residual = 0, freedom = 0, price = 0;

    const double *coefficients(int pattern) const {
        return share->coefficients.data() + pattern * share->rows.size();
    }
};

class InteriorPoint {
public:
    // `first_gap` is over the time scale.
    InteriorPoint(const Program &program, double first_gap);
    // Returns nothing if it stalls and `may_give_up`.
    std::optional<Solution> run(double tolerance, bool may_give_up, const Halt &halt);

private:
    void linearise();
    void linearise_rows();
    void linearise_cones();
    void linearise_shares();
    void find_step(double target, double second_order);
    double longest_step() const;
    double gap_after(double step) const;
    void advance(double step);

    const Program &program_;
    const int shared_count_;
    NewtonSystem system_;
    PathVector path_, gradient_, path_step_;
    std::vector<RowState> rows_;
    std::vector<ConeState> cones_;
    std::vector<PatternState> patterns_;
    std::vector<ShareState> shares_;
    std::vector<double> dual_step_, mean_, spread_;
    int degree_ = 0;
    double worst_residual_ = 0;
};

InteriorPoint::InteriorPoint(const Program &program, double first_gap)
    : program_(program), shared_count_(program.shared_rows.size()), system_(program) {
    size_t pattern_count = 0;
    for (const Share &share : program.shares) pattern_count += share.start.size() + 1;
    patterns_.resize(pattern_count);
    degree_ = pattern_count + program.cones.size() + 2 * (shared_count_ + program.local_rows.size());
    const double centre = first_gap * program.time_scale / degree_;
    path_.reset(program.uavs * program.controls);
    path_step_ = path_;

    for (const auto *group : {&program.shared_rows, &program.local_rows})
        for (const Row &row : *group) rows_.push_back({&row, {}, {}, row.value, 0, 0, {}});
    PatternState *next = patterns_.data();
    for (const Share &share : program.shares) {
        const ShareState &state = shares_.emplace_back(ShareState{&share, next, int(share.start.size())});
        double idle = share.capacity;
        for (int p = 0; p <= state.count; ++p, ++next) {
            const double start = p < state.count ? share.start[p] : std::max(idle, 0.0);
            next->seconds.value = 0.8 * start + 0.2 * share.capacity / (state.count + 1);
            next->seconds.dual = centre / next->seconds.value;
            idle -= start;
            for (size_t r = 0; p < state.count && r < share.rows.size(); ++r)
                rows_[share.rows[r]].residual += state.coefficients(p)[r] * next->seconds.value;
        }
    }
    for (RowState &state : rows_) {
        const double penalty = state.row->penalty, violation = state.residual;
        state.slack.value = std::max(std::abs(violation), state.row->scale);
        state.slack.dual = std::min(centre / state.slack.value, penalty / 2);
        state.slack.value = centre / state.slack.dual;
        state.excess.dual = penalty - state.slack.dual;
        state.excess.value = centre / state.excess.dual;
    }
    for (const Cone &cone : program.cones) {
        ConeState &state = cones_.emplace_back();
        state.slack = {std::max(cone.radius, norm(cone.centre) + 0.2 * cone.radius), cone.centre};
        state.dual = (centre / state.slack.determinant()) * state.slack.reflected();
    }
}

void InteriorPoint::linearise() {
    system_.reset();
    gradient_.reset(path_.moves.size());
    gradient_.time = 1 + 2 * program_.time_stiffness * path_.time;
    for (size_t i = 0; i < path_.moves.size(); ++i)
        gradient_.moves[i] = 2 * program_.stiffness[i] * path_.moves[i];
    for (const Term &term : program_.objective) {
        gradient_.push(term.form, term.slope + 2 * term.curvature * path_(term.form));
        system_.add(term.form, {2 * term.curvature, 0, 2 * term.curvature});
    }
    worst_residual_ = 0;
    linearise_rows();
    linearise_cones();
    linearise_shares();
    // A row with room to spare may be off by that room.
    for (const RowState &state : rows_)
        worst_residual_ = std::max(worst_residual_, (state.residual - state.slack.value) / state.row->scale);
}

void InteriorPoint::linearise_rows() {
    Vec2 *shared_slope = system_.slopes.data();
    for (int r = 0; r < int(rows_.size()); ++r) {
        RowState &state = rows_[r];
        const Row &row = *state.row;
        const double dual = state.slack.dual;
        state.softness = state.slack.value / dual + state.excess.value / state.excess.dual;
        state.residual = row.value + row.per_time * path_.time + state.slack.value - state.excess.value;
        gradient_.time += dual * row.per_time;
        for (const Term &term : row.terms) {
            const Vec2 change = path_(term.form), slope = term.slope + 2 * term.curvature * change;
            const double bend = 2 * dual * term.curvature, firmness = 1 / state.softness;
            state.residual += dot(term.slope + term.curvature * change, change);
            gradient_.push(term.form, dual * slope);
            if (r < shared_count_) {
                *shared_slope++ = slope;
                if (bend > 0) system_.add(term.form, {bend, 0, bend});
            } else {
                state.slope = slope;
                system_.add(term.form, Symmetric2::of(bend, firmness, slope), firmness * row.per_time * slope,
                            firmness * row.per_time * row.per_time);
            }
        }
        if (r < shared_count_)
            system_.coupling.row(r)[r] = state.softness, system_.per_time[r] = row.per_time;
    }
}

void InteriorPoint::linearise_cones() {
    for (size_t c = 0; c < cones_.size(); ++c) {
        const Cone &cone = program_.cones[c];
        ConeState &state = cones_[c];
        const double growth = cone.radius_per_time;
        state.residual =
            Lorentz{cone.radius + growth * path_.time, cone.centre + path_(cone.form)} - state.slack;
        worst_residual_ =
            std::max(worst_residual_, (std::abs(state.residual.t) + norm(state.residual.v)) / cone.radius);
        state.scaling = Scaling(state.slack, state.dual);
        state.scaled = state.scaling.shrink(state.slack);
        gradient_.push(cone.form, -1 * state.dual.v);
        gradient_.time -= growth * state.dual.t;
        const Lorentz axis = state.scaling.axis;
        const double size = state.scaling.size * state.scaling.size;
        system_.add(cone.form, Symmetric2::of(size, 2 * size, axis.v), -2 * size * axis.t * growth * axis.v,
                    size * (2 * axis.t * axis.t - 1) * growth * growth);
    }
}

void InteriorPoint::linearise_shares() {
    for (ShareState &state : shares_) {
        const Share &share = *state.share;
        const int width = share.rows.size();
        state.residual = -share.capacity - share.capacity_per_time * path_.time;
        state.freedom = 0;
        mean_.assign(width, 0), spread_.resize(width);
        for (int p = 0; p <= state.count; ++p) {
            PatternState &pattern = state.patterns[p];
            const double seconds = pattern.seconds.value,
                         stiffness = p < state.count ? 2 * share.stiffness : 0;
            pattern.freedom = seconds / (stiffness * seconds + pattern.seconds.dual);
            pattern.gradient = -pattern.seconds.dual;
            state.residual += seconds, state.freedom += pattern.freedom;
            if (p == state.count) break;
            pattern.gradient += share.cost[p] + stiffness * (seconds - share.start[p]);
            const double *coefficients = state.coefficients(p);
            for (int r = 0; r < width; ++r) {
                pattern.gradient += coefficients[r] * rows_[share.rows[r]].slack.dual;
                rows_[share.rows[r]].residual += coefficients[r] * seconds;
                mean_[r] += coefficients[r] * pattern.freedom;
            }
        }
        for (int r = 0; r < width; ++r) {
            mean_[r] /= state.freedom;
            system_.per_time[share.rows[r]] += share.capacity_per_time * mean_[r];
        }
        system_.time_curvature += share.capacity_per_time * share.capacity_per_time / state.freedom;
        // Deviations from the mean, not raw moments: one pattern's freedom can dwarf the others'.
        for (int p = 0; p <= state.count; ++p) {
            for (int r = 0; r < width; ++r)
                spread_[r] = (p < state.count ? state.coefficients(p)[r] : 0) - mean_[r];
            for (int r = 0; r < width; ++r) {
                double *row = system_.coupling.row(share.rows[r]);
                const double weight = state.patterns[p].freedom * spread_[r];
                for (int other = 0; other <= r; ++other) row[share.rows[other]] += weight * spread_[other];
            }
        }
    }
}

// Steps toward products equal to `target`; `second_order` weighs what the previous step left out.
void InteriorPoint::find_step(double target, double second_order) {
    dual_step_.resize(shared_count_);
    for (int r = 0; r < int(rows_.size()); ++r) {
        RowState &state = rows_[r];
        state.slack.set_aim(target, second_order), state.excess.set_aim(target, second_order);
        state.offset =
            state.residual + state.slack.aim / state.slack.dual - state.excess.aim / state.excess.dual;
        if (second_order > 0)
            for (const Term &term : state.row->terms)
                state.offset += second_order * term.curvature * squared(path_step_(term.form));
        if (r < shared_count_) dual_step_[r] = state.offset;
    }
    PathVector &force = path_step_;
    force.time = -gradient_.time;
    for (size_t i = 0; i < force.moves.size(); ++i) force.moves[i] = -1 * gradient_.moves[i];
    for (size_t r = shared_count_; r < rows_.size(); ++r) {
        const RowState &state = rows_[r];
        force.push(state.row->terms[0].form, -state.offset / state.softness * state.slope);
        force.time -= state.offset / state.softness * state.row->per_time;
    }
    for (size_t c = 0; c < cones_.size(); ++c) {
        ConeState &state = cones_[c];
        state.aim = -1 * state.scaled;
        if (target > 0) {
            const Lorentz left_out = jordan_product(state.scaled_slack_step, state.scaled_dual_step);
            state.aim =
                state.aim + jordan_divide(Lorentz{target, {}} - second_order * left_out, state.scaled);
        }
        const Lorentz push = state.scaling.shrink(state.aim - state.scaling.shrink(state.residual));
        force.push(program_.cones[c].form, push.v);
        force.time += program_.cones[c].radius_per_time * push.t;
    }
    for (ShareState &state : shares_) {
        const Share &share = *state.share;
        state.price = state.residual;
        for (int p = 0; p <= state.count; ++p) {
            PatternState &pattern = state.patterns[p];
            Pair &seconds = pattern.seconds;
            seconds.set_aim(target, second_order);
            seconds.value_step = pattern.freedom * (seconds.aim / seconds.value - pattern.gradient);
            state.price += seconds.value_step;
        }
        state.price /= state.freedom;
        force.time += share.capacity_per_time * state.price;
        for (int p = 0; p <= state.count; ++p) {
            const double step = state.patterns[p].seconds.value_step -=
                state.patterns[p].freedom * state.price;
            for (size_t r = 0; p < state.count && r < share.rows.size(); ++r)
                dual_step_[share.rows[r]] += state.coefficients(p)[r] * step;
        }
    }

    system_.solve(path_step_, dual_step_);

    for (int r = 0; r < int(rows_.size()); ++r) {
        RowState &state = rows_[r];
        const double step = r < shared_count_ ? dual_step_[r]
                                              : (dot(state.slope, path_step_(state.row->terms[0].form)) +
                                                 state.row->per_time * path_step_.time + state.offset) /
                                                    state.softness;
        state.slack.dual_step = step, state.excess.dual_step = -step;
        for (Pair *pair : {&state.slack, &state.excess})
            pair->value_step = (pair->aim - pair->value * pair->dual_step) / pair->dual;
    }
    for (size_t c = 0; c < cones_.size(); ++c) {
        const Cone &cone = program_.cones[c];
        ConeState &state = cones_[c];
        state.slack_step =
            Lorentz{cone.radius_per_time * path_step_.time, path_step_(cone.form)} + state.residual;
        state.scaled_slack_step = state.scaling.shrink(state.slack_step);
        state.scaled_dual_step = state.aim - state.scaled_slack_step;
    }
    for (ShareState &state : shares_) {
        const Share &share = *state.share;
        double vacated = share.capacity_per_time * path_step_.time;
        for (int p = 0; p < state.count; ++p) {
            double cost = 0;
            for (size_t r = 0; r < share.rows.size(); ++r)
                cost += state.coefficients(p)[r] * dual_step_[share.rows[r]];
            state.patterns[p].seconds.value_step -= state.patterns[p].freedom * cost;
            vacated += state.patterns[p].freedom * cost;
        }
        for (int p = 0; p <= state.count; ++p) {
            Pair &seconds = state.patterns[p].seconds;
            seconds.value_step += state.patterns[p].freedom * vacated / state.freedom;
            seconds.dual_step = (seconds.aim - seconds.dual * seconds.value_step) / seconds.value;
        }
    }
}

double InteriorPoint::longest_step() const {
    double step = 1 / kToBoundary;
    for (const RowState &state : rows_) step = state.excess.longest_step(state.slack.longest_step(step));
    for (const PatternState &state : patterns_) step = state.seconds.longest_step(step);
    for (const ConeState &state : cones_) {
        step = step_within_cone(state.scaled, state.scaled_slack_step, step);
        step = step_within_cone(state.scaled, state.scaled_dual_step, step);
    }
    return step * kToBoundary;
}

double InteriorPoint::gap_after(double step) const {
    double gap = 0;
    for (const RowState &state : rows_)
        gap += state.slack.product_after(step) + state.excess.product_after(step);
    for (const PatternState &state : patterns_) gap += state.seconds.product_after(step);
    for (const ConeState &state : cones_)
        gap +=
            dot(state.scaled + step * state.scaled_slack_step, state.scaled + step * state.scaled_dual_step);
    return gap;
}

void InteriorPoint::advance(double step) {
    path_.time += step * path_step_.time;
    for (size_t i = 0; i < path_.moves.size(); ++i) path_.moves[i] += step * path_step_.moves[i];
    for (RowState &state : rows_) state.slack.advance(step), state.excess.advance(step);
    for (PatternState &state : patterns_) state.seconds.advance(step);
    for (ConeState &state : cones_) {
        state.slack = state.slack + step * state.slack_step;
        state.dual = state.dual + step * state.scaling.shrink(state.scaled_dual_step);
    }
}

std::optional<Solution> InteriorPoint::run(double tolerance, bool may_give_up, const Halt &halt) {
    Solution solution;
    int short_steps = 0;
    double unresolved = 1;  // the share of the first residuals that the steps have not yet removed
    for (; solution.iterations < kMostIterations; ++solution.iterations) {
        linearise();
        const double gap = gap_after(0), wanted_gap = tolerance * program_.time_scale;
        solution.converged =
            gap < wanted_gap && worst_residual_ < 20 * tolerance && unresolved < 20 * tolerance;
        if (solution.converged) break;
        system_.factor(halt);
        find_step(0, 0);
        const double reach = longest_step(), shrinkage = std::min(gap_after(reach) / gap, 1.0);
        // Aiming far below the wanted gap would only cost digits while the residuals catch up.
        const double target = std::max(std::pow(shrinkage, 3) * gap, 0.1 * wanted_gap);
        find_step(target / degree_, std::sqrt(reach));
        const double step = longest_step();
        if (!std::isfinite(gap_after(step) + path_step_.time) || step < 1e-8) break;
        short_steps += step < 0.1 && unresolved > 1e-3;
        if (may_give_up && short_steps > 3) return std::nullopt;
        advance(step);
        unresolved *= 1 - step;
    }
    solution.moves = path_.moves, solution.time_change = path_.time;
    for (const ShareState &state : shares_)
        for (int p = 0; p < state.count; ++p) solution.seconds.push_back(state.patterns[p].seconds.value);
    for (const RowState &state : rows_) solution.duals.push_back(state.slack.dual);
    return solution;
}

}  // namespace

Solution solve_program(const Program &program, double tolerance, const Halt &halt) {
    // A start near the present draft is quick, but stalls where rows are violated and their
    // multipliers must grow by orders of magnitude. A start from far away then does better.
    for (double first_gap : {0.2, 100.0})
        if (auto solution = InteriorPoint(program, first_gap).run(tolerance, true, halt)) return *solution;
    return *InteriorPoint(program, 1e5).run(tolerance, false, halt);
}
