// What a step cannot do for itself: change the number of slots, or start on a sensor that has none.
#include "links.hpp"

// The last bin takes up every change of the duration. It may outgrow a slot, since patterns that can
// be played in one slot can be played over several.
void fit_last_slot(Draft &draft, bool may_regrid) {
    const double slot = draft.problem->slot, duration = draft.paths.duration;
    std::vector<Bin> &bins = draft.bins;
    bool is_spent =
        duration - bins.back().begin < 0.02 * slot && bins.size() > 1 && !bins[bins.size() - 2].is_seat;
    for (const Pattern &pattern : bins.back().patterns)
        for (int sensor : pattern.heard)  // a brief burst can be all that a sensor needs
            is_spent &= sensor == kNobody ||
                        pattern.seconds *
                                LinkRate(draft, sensor)
                                    .at(draft.problem->snr(sensor, draft.problem->sensors[sensor].position)) <
                            0.02;
    if (may_regrid && is_spent) bins.pop_back();
    bins.back().end = duration;
    while (may_regrid && duration - bins.back().begin > 1.2 * slot) {
        Bin rest = bins.back();
        const double whole = draft.capacity(rest);
        rest.begin = bins.back().end = (std::round(rest.begin / slot) + 1) * slot;
        for (Pattern &pattern : bins.back().patterns) pattern.seconds *= slot / whole;
        for (Pattern &pattern : rest.patterns) pattern.seconds *= draft.capacity(rest) / whole;
        bins.push_back(std::move(rest));
    }
}

// A sensor in no pattern exerts no pull on any path. It is put where a UAV passes nearest; on the
// clock it takes that slot from sensors that have others.
void seat_unserved(Draft &draft) {
    const Problem &problem = *draft.problem;
    if (problem.access == Access::all_at_once && problem.uav_count() > 1) return;
    std::vector<int> uses(problem.sensor_count(), 0);
    const auto count_uses = [&](const Bin &bin, int change) {
        for (const Pattern &pattern : bin.patterns)
            for (int sensor : pattern.heard)
                if (sensor != kNobody) uses[sensor] += change;
    };
    const auto can_be_spared = [&](const Bin &bin) {
        for (const Pattern &pattern : bin.patterns)
            for (int sensor : pattern.heard)
                if (sensor != kNobody && uses[sensor] <= int(bin.patterns.size())) return false;
        return true;
    };
    for (const Bin &bin : draft.bins) count_uses(bin, 1);
    for (int sensor = 0; sensor < problem.sensor_count(); ++sensor) {
        if (uses[sensor] > 0) continue;
        problem.halt.poll();
        Bin *best = nullptr;
        std::pair<double, int> nearest{kInfinity, 0};
        for (int uav = 0; uav < problem.uav_count(); ++uav) {
            if (draft.collectors[sensor] != kNobody && draft.collectors[sensor] != uav) continue;
            for (Bin &bin : draft.bins) {
                if (bin.is_seat || !draft.may_listen(uav, bin) || (draft.on_clock && !can_be_spared(bin)))
                    continue;
                const double distance =
                    distance_at(draft, uav, sensor, draft.middle_share(bin) * draft.paths.duration);
                if (distance < nearest.first) nearest = {distance, uav}, best = &bin;
            }
        }
        if (!best) continue;
        if (draft.on_clock) count_uses(*best, -1), best->patterns.clear();
        for (Pattern &pattern : best->patterns) pattern.seconds /= 2;
        best->patterns.push_back(alone(draft, nearest.second, sensor, draft.capacity(*best) / 2));
        uses[sensor] = 1;
    }
}

// The last resort for a sensor that is short of slots: the whole fleet waits while it gets more, at
// its best one. Later steps smooth the wait and win back what they can.
void insert_slots(Draft &draft, double least_shortfall) {
    const Problem &problem = *draft.problem;
    const double slot = problem.slot, duration = draft.paths.duration;
    std::vector<std::vector<Pattern>> before(draft.bins.size());
    for (int sensor = 0; sensor < problem.sensor_count(); ++sensor) {
        const double shortfall = 1 - draft.delivered[sensor];
        if (shortfall < least_shortfall) continue;
        const int uav = draft.collectors[sensor];
        std::pair<double, size_t> nearest{kInfinity, 0};
        for (size_t index = 0; index < draft.bins.size(); ++index)
            if (const Bin &bin = draft.bins[index]; !bin.is_seat && draft.may_listen(uav, bin))
                nearest = std::min(nearest, {distance_at(draft, uav, sensor, bin.begin), index});
        const Bin &bin = draft.bins[nearest.second];
        Pattern pattern = alone(draft, uav, sensor, slot);
        if (problem.access == Access::all_at_once && problem.uav_count() > 1) {
            if (bin.patterns.empty()) continue;
            pattern.heard = bin.patterns[0].heard, pattern.heard[uav] = sensor;
        }
        const Local sinr =
            log_sinr(problem, pattern.heard, uav, draft.paths.position(uav, bin.begin / duration));
        const double wanted = shortfall / (slot * LinkRate(draft, sensor).around(sinr).value);
        const int count = std::ceil(std::min(wanted - 1e-6, 1 + 0.1 * draft.bins.size()));
        before[nearest.second].insert(before[nearest.second].end(), count, pattern);
    }
    std::vector<Bin> bins;
    std::vector<std::pair<double, double>> waits;  // when each inserted slot begins, in new and in old time
    for (size_t index = 0; index < draft.bins.size(); ++index) {
        Bin &bin = draft.bins[index];
        for (Pattern &pattern : before[index]) {
            const double begin = bin.begin + waits.size() * slot;
            bins.push_back({begin, begin + slot, {std::move(pattern)}});
            waits.emplace_back(begin, bin.begin);
        }
        bin.begin += waits.size() * slot, bin.end += waits.size() * slot;
        bins.push_back(std::move(bin));
    }
    draft.bins = std::move(bins);
    const double new_duration = draft.bins.back().end;
    draft.paths = draft.paths.retimed(draft.paths.knots, new_duration, [&](double share) {
        const double time = share * new_duration;
        const auto next = std::partition_point(waits.begin(), waits.end(),
                                               [&](const auto &wait) { return wait.first <= time; });
        return (next == waits.begin() ? time
                                      : next[-1].second + std::max(time - next[-1].first - slot, 0.0)) /
               duration;
    });
    // Their prices ran up while they were short.
    for (int sensor = 0; sensor < problem.sensor_count(); ++sensor)
        draft.worth[sensor] = std::min(draft.worth[sensor], draft.mean_worth[sensor]);
}
