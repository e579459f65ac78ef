// A program's forms as the solver holds them: over Vec2 and one time for level paths, or else over Vec3.
#pragma once
#include "conic/windows.hpp"

namespace uav_collect::conic {

template <class Vec>
constexpr int kTimes = Vec::kSize == 2 ? 1 : kPathTimes;

template <class Vec>
Vec packed(Vec3 vector) {
    if constexpr (Vec::kSize == 2)
        return level(vector);
    else
        return vector;
}
inline Vec3 unpacked(Vec2 vector) { return with_up(vector, 0); }
inline Vec3 unpacked(Vec3 vector) { return vector; }

// The part of a vector that a cone binds, and back.
template <class Vec>
Vec2 onto(Axes axes, Vec vector) {
    return Vec::kSize == 2 || axes == Axes::level ? Vec2{vector.x, vector.y} : Vec2{vector[2], 0};
}
template <class Vec>
Vec from(Axes axes, Vec2 part) {
    return packed<Vec>(Vec::kSize == 2 || axes == Axes::level ? with_up(part, 0) : Vec3{0, 0, part.x});
}

template <class Vec>
struct PackedForm {
    PackedForm(const Form &form, int control, const Path &path) : at(control), weight(form.weight) {
        for (int i = 0; i < kTimes<Vec>; ++i) {
            times_[i] = path.times[i];
            per_time[i] = packed<Vec>(form.per_time[i]);
            is_timed |= squared(per_time[i]) > 0;
        }
    }
    int time(int index) const { return index == 0 ? 0 : times_[index]; }

    int at;
    bool is_timed = false;
    std::array<double, 3> weight;
    std::array<Vec, kTimes<Vec>> per_time;

private:
    std::array<int, kTimes<Vec>> times_;
};

template <class Vec>
struct PackedTerm {
    PackedForm<Vec> form;
    Vec slope, curvature;
};

// One value per control point and one per time.
template <class Vec>
struct PathVector {
    std::vector<Vec> moves;
    std::vector<double> times;

    void reset(const Program &program, const Windows &windows) {
        moves.assign(windows.stiffness.size(), {});
        times.assign(program.time_stiffness.size(), 0);
    }
    Vec operator()(const PackedForm<Vec> &form) const {
        const Vec *own = &moves[form.at];
        Vec sum = form.weight[0] * own[0] + form.weight[1] * own[1] + form.weight[2] * own[2];
        if (form.is_timed)
            for (int i = 0; i < kTimes<Vec>; ++i) sum += times[form.time(i)] * form.per_time[i];
        return sum;
    }
    void push(const PackedForm<Vec> &form, Vec force) {
        for (int i = 0; i < 3; ++i) moves[form.at + i] += form.weight[i] * force;
        if (form.is_timed)
            for (int i = 0; i < kTimes<Vec>; ++i) times[form.time(i)] += dot(form.per_time[i], force);
    }
    // The same two for a number that is linear in a form's times.
    double of_times(const PackedForm<Vec> &form, const PerTime &rates) const {
        double sum = 0;
        for (int i = 0; i < kTimes<Vec>; ++i) sum += rates[i] * times[form.time(i)];
        return sum;
    }
    void push_times(const PackedForm<Vec> &form, const PerTime &rates, double force) {
        for (int i = 0; i < kTimes<Vec>; ++i) times[form.time(i)] += rates[i] * force;
    }
};

template <class Vec>
struct PackedProgram {
    explicit PackedProgram(const Program &program) : windows(program, Vec::kSize) {
        const auto pack_at = [&](const Form &form, int control) {
            return PackedForm<Vec>(form, control, windows.pieces[windows.piece_of[control]]);
        };
        const auto pack = [&](const Form &form) { return pack_at(form, windows.control_of[form.at]); };
        const auto append = [&](const std::vector<Term> &all, std::vector<PackedTerm<Vec>> &to) {
            for (const Term &term : all)
                to.push_back({pack(term.form), packed<Vec>(term.slope), packed<Vec>(term.curvature)});
        };
        append(program.objective, objective);
        for (const auto *group : {&program.shared_rows, &program.local_rows})
            for (const Row &row : *group) {
                append(row.terms, terms);
                first_term.push_back(int(terms.size()));
            }
        for (const Cone &cone : program.cones) cones.push_back(pack(cone.form));
        for (const Windows::Tie &tie : windows.ties)
            ties.push_back({pack_at(tie[0], tie[0].at), pack_at(tie[1], tie[1].at)});
    }

    Windows windows;
    std::vector<PackedTerm<Vec>> objective;
    std::vector<PackedTerm<Vec>> terms;  // of the shared rows, then of the local rows
    std::vector<int> first_term{0};      // (rows + 1,)
    std::vector<PackedForm<Vec>> cones;
    std::vector<std::array<PackedForm<Vec>, 2>> ties;
};

}  // namespace uav_collect::conic
