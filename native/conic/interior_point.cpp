// Mehrotra's predictor-corrector method for a Program. Cones, local rows and pattern seconds are
// eliminated one by one, which leaves the NewtonSystem.
#include "conic/iterate.hpp"
#include "conic/newton_system.hpp"

namespace uav_collect::conic {

namespace {

constexpr int kMostIterations = 80;
constexpr double kToBoundary = 0.97;
constexpr double kStartInside = 0.2;       // how far the first iterate is from the boundary, as a share
constexpr double kResidualTolerance = 20;  // times the gap's
constexpr double kLowestTarget = 0.1;      // of the wanted gap: lower would only cost digits
constexpr double kShortStep = 0.1, kVanishingStep = 1e-8;
constexpr int kMostShortSteps = 3;        // before another starting point is tried
constexpr double kNearlyResolved = 1e-3;  // of the first residuals: from here short steps are normal

template <class Vec>
class InteriorPoint {
public:
    // `first_gap` is over the time scale.
    InteriorPoint(const Program &program, const PackedProgram<Vec> &packed, double first_gap);
    // If `may_give_up`, a few short steps count as a stall.
    Solution run(double tolerance, bool may_give_up, const Halt &halt);
    bool wants_restart() const { return wants_restart_; }

private:
    void linearise();
    void linearise_rows();
    void linearise_cones();
    void linearise_shares();
    void find_step(double target, double second_order);
    void gather_forces(double target, double second_order);
    void spread_step();
    double longest_step() const;
    double gap_after(double step) const;
    void advance(double step);

    const Program &program_;
    const int shared_count_;
    const PackedProgram<Vec> &packed_;
    NewtonSystem<Vec> system_;
    PathVector<Vec> path_, gradient_, path_step_;
    std::vector<RowState> rows_;
    std::vector<Vec> local_slopes_;
    std::vector<ConeState> cones_;
    std::vector<PatternState> patterns_;
    std::vector<ShareState> shares_;
    std::vector<double> dual_step_, mean_, spread_, freedoms_;
    std::vector<Vec> tie_duals_;
    int degree_ = 0;
    double worst_residual_ = 0;
    bool wants_restart_ = false;
};

template <class Vec>
InteriorPoint<Vec>::InteriorPoint(const Program &program, const PackedProgram<Vec> &packed, double first_gap)
    : program_(program),
      shared_count_(program.shared_rows.size()),
      packed_(packed),
      system_(program, packed),
      local_slopes_(program.local_rows.size()),
      tie_duals_(packed.ties.size()) {
    size_t pattern_count = 0;
    for (const TimeShare &share : program.shares) pattern_count += share.start.size() + 1;
    patterns_.resize(pattern_count);
    degree_ = pattern_count + program.cones.size() + 2 * (shared_count_ + program.local_rows.size());
    const double centre = first_gap * program.time_scale / degree_;
    path_.reset(program, packed.windows);
    path_step_ = path_;

    for (const auto *group : {&program.shared_rows, &program.local_rows})
        for (const Row &row : *group) rows_.push_back({&row, {}, {}, row.value});
    PatternState *next = patterns_.data();
    for (const TimeShare &share : program.shares) {
        ShareState &state = shares_.emplace_back(ShareState{&share, next, int(share.start.size())});
        const auto place_of = [&](int index) { return packed.windows.place_of[share.rows[index]]; };
        state.by_place.resize(share.rows.size());
        std::iota(state.by_place.begin(), state.by_place.end(), 0);
        std::sort(state.by_place.begin(), state.by_place.end(),
                  [&](int a, int b) { return place_of(a) < place_of(b); });
        state.places.resize(share.rows.size());
        std::transform(state.by_place.begin(), state.by_place.end(), state.places.begin(), place_of);
        double idle = share.capacity;
        for (int p = 0; p <= state.count; ++p, ++next) {
            const double start = p < state.count ? share.start[p] : std::max(idle, 0.0);
            next->seconds.value =
                (1 - kStartInside) * start + kStartInside * share.capacity / (state.count + 1);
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
        const Vec2 part = onto(cone.axes, cone.centre);
        state.slack = {std::max(cone.radius, norm(part) + kStartInside * cone.radius), part};
        state.dual = (centre / state.slack.determinant()) * state.slack.reflected();
    }
}

template <class Vec>
void InteriorPoint<Vec>::linearise() {
    system_.reset();
    gradient_.reset(program_, packed_.windows);
    for (size_t i = 0; i < path_.times.size(); ++i)
        gradient_.times[i] = (i == 0) + 2 * program_.time_stiffness[i] * path_.times[i];
    for (size_t i = 0; i < path_.moves.size(); ++i)
        gradient_.moves[i] = 2 * packed_.windows.stiffness[i] * path_.moves[i];
    for (const PackedTerm<Vec> &term : packed_.objective) {
        gradient_.push(term.form, term.slope + 2 * each_times(term.curvature, path_(term.form)));
        system_.add(term.form, {2 * term.curvature});
    }
    for (size_t tie = 0; tie < tie_duals_.size(); ++tie)
        for (const PackedForm<Vec> &form : packed_.ties[tie]) gradient_.push(form, tie_duals_[tie]);
    worst_residual_ = 0;
    linearise_rows();
    linearise_cones();
    linearise_shares();
    // A row with room to spare may be off by that room.
    for (const RowState &state : rows_)
        worst_residual_ = std::max(worst_residual_, (state.residual - state.slack.value) / state.row->scale);
}

template <class Vec>
void InteriorPoint<Vec>::linearise_rows() {
    for (int r = 0; r < int(rows_.size()); ++r) {
        RowState &state = rows_[r];
        const double dual = state.slack.dual;
        state.softness = state.slack.value / dual + state.excess.value / state.excess.dual;
        state.residual = state.row->value + state.slack.value - state.excess.value;
        for (int index = packed_.first_term[r]; index < packed_.first_term[r + 1]; ++index) {
            const PackedTerm<Vec> &term = packed_.terms[index];
            const Vec change = path_(term.form), bend = each_times(term.curvature, change);
            const Vec slope = term.slope + 2 * bend;
            state.residual += dot(term.slope + bend, change);
            gradient_.push(term.form, dual * slope);
            if (r < shared_count_) {
                system_.slopes[index] = slope;
                if (squared(term.curvature) > 0) system_.add(term.form, {2 * dual * term.curvature});
            } else {
                local_slopes_[r - shared_count_] = slope;
                system_.add(term.form, {2 * dual * term.curvature, 1 / state.softness, slope});
            }
        }
        if (r < shared_count_) system_.coupling_at(r, r) = state.softness;
    }
}

template <class Vec>
void InteriorPoint<Vec>::linearise_cones() {
    for (size_t c = 0; c < cones_.size(); ++c) {
        const Cone &cone = program_.cones[c];
        const PackedForm<Vec> &form = packed_.cones[c];
        ConeState &state = cones_[c];
        state.residual = Lorentz{cone.radius + path_.of_times(form, cone.radius_per_time),
                                 onto(cone.axes, packed<Vec>(cone.centre) + path_(form))} -
                         state.slack;
        worst_residual_ =
            std::max(worst_residual_, (std::abs(state.residual.t) + norm(state.residual.v)) / cone.radius);
        state.scaling = Scaling(state.slack, state.dual);
        state.scaled = state.scaling.shrink(state.slack);
        gradient_.push(form, from<Vec>(cone.axes, -state.dual.v));
        gradient_.push_times(form, cone.radius_per_time, -state.dual.t);
        const double size = square(state.scaling.size), along = state.scaling.axis.t;
        const Vec axis = from<Vec>(cone.axes, state.scaling.axis.v);
        system_.add(form, {from<Vec>(cone.axes, {size, size}), 2 * size, axis});
        system_.add_growth(form, cone.radius_per_time, -2 * size * along * axis,
                           size * (2 * along * along - 1));
    }
}

template <class Vec>
void InteriorPoint<Vec>::linearise_shares() {
    for (ShareState &state : shares_) {
        const TimeShare &share = *state.share;
        const int width = share.rows.size();
        state.residual = -share.capacity - share.capacity_per_time * path_.times[0];
        state.freedom = 0;
        mean_.assign(width, 0);
        spread_.resize((state.count + 1) * width);
        freedoms_.clear();
        for (int p = 0; p <= state.count; ++p) {
            PatternState &pattern = state.patterns[p];
            const double seconds = pattern.seconds.value,
                         stiffness = p < state.count ? 2 * share.stiffness : 0;
            pattern.freedom = seconds / (stiffness * seconds + pattern.seconds.dual);
            pattern.gradient = -pattern.seconds.dual;
            state.residual += seconds;
            state.freedom += pattern.freedom;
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
        system_.time_curvature(0, 0) += share.capacity_per_time * share.capacity_per_time / state.freedom;
        // Deviations from the mean, not raw moments: one pattern's freedom can dwarf the others'.
        for (int p = 0; p <= state.count; ++p) {
            freedoms_.push_back(state.patterns[p].freedom);
            double *spread = spread_.data() + p * width;
            for (int r : state.by_place)
                *spread++ = (p < state.count ? state.coefficients(p)[r] : 0) - mean_[r];
        }
        system_.coupling.add_outer_products(state.places, spread_, freedoms_);
    }
}

// Steps toward products equal to `target`; `second_order` weighs what the previous step left out.
template <class Vec>
void InteriorPoint<Vec>::find_step(double target, double second_order) {
    gather_forces(target, second_order);
    system_.solve(path_step_, dual_step_);
    spread_step();
}

// Leaves the Newton system's right-hand side in `path_step_` and `dual_step_`.
template <class Vec>
void InteriorPoint<Vec>::gather_forces(double target, double second_order) {
    dual_step_.resize(shared_count_);
    for (const auto &tie : packed_.ties)
        for (int axis = 0; axis < Vec::kSize; ++axis)
            dual_step_.push_back((path_(tie[0]) + path_(tie[1]))[axis]);
    for (int r = 0; r < int(rows_.size()); ++r) {
        RowState &state = rows_[r];
        state.slack.set_aim(target, second_order);
        state.excess.set_aim(target, second_order);
        state.offset =
            state.residual + state.slack.aim / state.slack.dual - state.excess.aim / state.excess.dual;
        for (int index = packed_.first_term[r]; second_order > 0 && index < packed_.first_term[r + 1];
             ++index) {
            const Vec change = path_step_(packed_.terms[index].form);
            state.offset += second_order * dot(packed_.terms[index].curvature, each_times(change, change));
        }
        if (r < shared_count_) dual_step_[r] = state.offset;
    }
    PathVector<Vec> &force = path_step_;
    for (size_t i = 0; i < force.times.size(); ++i) force.times[i] = -gradient_.times[i];
    for (size_t i = 0; i < force.moves.size(); ++i) force.moves[i] = -gradient_.moves[i];
    for (size_t r = shared_count_; r < rows_.size(); ++r)
        force.push(packed_.terms[packed_.first_term[r]].form,
                   -rows_[r].offset / rows_[r].softness * local_slopes_[r - shared_count_]);
    for (size_t c = 0; c < cones_.size(); ++c) {
        ConeState &state = cones_[c];
        state.aim = -1 * state.scaled;
        if (target > 0) {
            const Lorentz left_out = jordan_product(state.scaled_slack_step, state.scaled_dual_step);
            state.aim =
                state.aim + jordan_divide(Lorentz{target, {}} - second_order * left_out, state.scaled);
        }
        const Lorentz push = state.scaling.shrink(state.aim - state.scaling.shrink(state.residual));
        force.push(packed_.cones[c], from<Vec>(program_.cones[c].axes, push.v));
        force.push_times(packed_.cones[c], program_.cones[c].radius_per_time, push.t);
    }
    for (ShareState &state : shares_) {
        const TimeShare &share = *state.share;
        state.price = state.residual;
        for (int p = 0; p <= state.count; ++p) {
            PatternState &pattern = state.patterns[p];
            Pair &seconds = pattern.seconds;
            seconds.set_aim(target, second_order);
            seconds.value_step = pattern.freedom * (seconds.aim / seconds.value - pattern.gradient);
            state.price += seconds.value_step;
        }
        state.price /= state.freedom;
        force.times[0] += share.capacity_per_time * state.price;
        for (int p = 0; p <= state.count; ++p) {
            const double step = state.patterns[p].seconds.value_step -=
                state.patterns[p].freedom * state.price;
            for (size_t r = 0; p < state.count && r < share.rows.size(); ++r)
                dual_step_[share.rows[r]] += state.coefficients(p)[r] * step;
        }
    }
}

// From the Newton system's solution to the variables that were eliminated.
template <class Vec>
void InteriorPoint<Vec>::spread_step() {
    for (int r = 0; r < int(rows_.size()); ++r) {
        RowState &state = rows_[r];
        if (r < shared_count_) {
            state.slack.dual_step = dual_step_[r];
        } else {
            const Vec change = path_step_(packed_.terms[packed_.first_term[r]].form);
            state.slack.dual_step =
                (dot(local_slopes_[r - shared_count_], change) + state.offset) / state.softness;
        }
        state.excess.dual_step = -state.slack.dual_step;
        for (Pair *pair : {&state.slack, &state.excess})
            pair->value_step = (pair->aim - pair->value * pair->dual_step) / pair->dual;
    }
    for (size_t c = 0; c < cones_.size(); ++c) {
        const Cone &cone = program_.cones[c];
        ConeState &state = cones_[c];
        state.slack_step = Lorentz{path_step_.of_times(packed_.cones[c], cone.radius_per_time),
                                   onto(cone.axes, path_step_(packed_.cones[c]))} +
                           state.residual;
        state.scaled_slack_step = state.scaling.shrink(state.slack_step);
        state.scaled_dual_step = state.aim - state.scaled_slack_step;
    }
    for (ShareState &state : shares_) {
        const TimeShare &share = *state.share;
        double vacated = share.capacity_per_time * path_step_.times[0];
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

template <class Vec>
double InteriorPoint<Vec>::longest_step() const {
    double step = 1 / kToBoundary;
    for (const RowState &state : rows_) step = state.excess.longest_step(state.slack.longest_step(step));
    for (const PatternState &state : patterns_) step = state.seconds.longest_step(step);
    for (const ConeState &state : cones_) {
        step = step_within_cone(state.scaled, state.scaled_slack_step, step);
        step = step_within_cone(state.scaled, state.scaled_dual_step, step);
    }
    return step * kToBoundary;
}

template <class Vec>
double InteriorPoint<Vec>::gap_after(double step) const {
    double gap = 0;
    for (const RowState &state : rows_)
        gap += state.slack.product_after(step) + state.excess.product_after(step);
    for (const PatternState &state : patterns_) gap += state.seconds.product_after(step);
    for (const ConeState &state : cones_)
        gap +=
            dot(state.scaled + step * state.scaled_slack_step, state.scaled + step * state.scaled_dual_step);
    return gap;
}

template <class Vec>
void InteriorPoint<Vec>::advance(double step) {
    for (size_t i = 0; i < path_.times.size(); ++i) path_.times[i] += step * path_step_.times[i];
    for (size_t i = 0; i < path_.moves.size(); ++i) path_.moves[i] += step * path_step_.moves[i];
    for (size_t tie = 0; tie < tie_duals_.size(); ++tie) {
        const double *own = &dual_step_[shared_count_ + Vec::kSize * tie];
        tie_duals_[tie] += step * packed<Vec>({own[0], own[1], own[Vec::kSize - 1]});
    }
    for (RowState &state : rows_) {
        state.slack.advance(step);
        state.excess.advance(step);
    }
    for (PatternState &state : patterns_) state.seconds.advance(step);
    for (ConeState &state : cones_) {
        state.slack = state.slack + step * state.slack_step;
        state.dual = state.dual + step * state.scaling.shrink(state.scaled_dual_step);
    }
}

template <class Vec>
Solution InteriorPoint<Vec>::run(double tolerance, bool may_give_up, const Halt &halt) {
    Solution solution;
    const double wanted_gap = tolerance * program_.time_scale;
    int short_steps = 0;
    double unresolved = 1;  // the share of the first residuals that the steps have not yet removed
    for (; solution.iterations < kMostIterations; ++solution.iterations) {
        linearise();
        const double gap = gap_after(0);
        if (gap < wanted_gap && std::max(worst_residual_, unresolved) < kResidualTolerance * tolerance) {
            solution.status = Status::solved;
            break;
        }
        system_.factor(halt);
        find_step(0, 0);
        const double reach = longest_step(), shrinkage = std::min(gap_after(reach) / gap, 1.0);
        const double target = std::max(std::pow(shrinkage, 3) * gap, kLowestTarget * wanted_gap);
        find_step(target / degree_, std::sqrt(reach));
        const double step = longest_step();
        if (!std::isfinite(gap_after(step) + path_step_.times[0])) {
            // Close to the optimum the matrices run out of digits, and the iterate is still good.
            solution.status = unresolved < kNearlyResolved ? Status::stalled : Status::numerical_error;
            break;
        }
        short_steps += step < kShortStep && unresolved > kNearlyResolved;
        if (step < kVanishingStep || (may_give_up && short_steps > kMostShortSteps)) {
            solution.status = Status::stalled;
            wants_restart_ = short_steps > kMostShortSteps;
            break;
        }
        advance(step);
        unresolved *= 1 - step;
    }
    for (int control : packed_.windows.control_of) solution.moves.push_back(unpacked(path_.moves[control]));
    solution.time_changes = path_.times;
    for (const ShareState &state : shares_)
        for (int p = 0; p < state.count; ++p) solution.seconds.push_back(state.patterns[p].seconds.value);
    for (const RowState &state : rows_) solution.duals.push_back(state.slack.dual);
    return solution;
}

template <class Vec>
Solution solve_over(const Program &program, double tolerance, const Halt &halt) {
    // A start near the present draft is quick, but stalls where rows are violated and their
    // multipliers must grow by orders of magnitude. A start from far away then does better.
    constexpr double kFirstGaps[] = {0.2, 100}, kLastResortGap = 1e5;
    const PackedProgram<Vec> packed(program);
    for (double first_gap : kFirstGaps) {
        InteriorPoint<Vec> method(program, packed, first_gap);
        Solution solution = method.run(tolerance, true, halt);
        if (!method.wants_restart() && solution.status != Status::numerical_error) return solution;
    }
    return InteriorPoint<Vec>(program, packed, kLastResortGap).run(tolerance, false, halt);
}

}  // namespace

Solution solve(const Program &program, double tolerance, const Halt &halt) {
    return program.is_level ? solve_over<Vec2>(program, tolerance, halt)
                            : solve_over<Vec3>(program, tolerance, halt);
}

}  // namespace uav_collect::conic
