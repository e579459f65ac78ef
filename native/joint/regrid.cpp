// Carrying a schedule over to other bins, other collectors, and the slot clock.
#include <map>
#include <numeric>

#include "links.hpp"

namespace {

const Bin &bin_at(const std::vector<Bin> &bins, double place) {
    return *std::partition_point(bins.begin(), bins.end() - 1, [&](const Bin &bin) { return bin.end <= place; });
}

// Silences the UAVs that may not hear their sensor here, and merges what becomes alike.
void tidy(const Draft &draft, Bin &bin) {
    std::vector<Pattern> kept;
    for (Pattern &pattern : bin.patterns) {
        bool any = false, changed = false;
        for (int uav = 0; uav < int(pattern.heard.size()); ++uav) {
            int16_t &sensor = pattern.heard[uav];
            if (sensor == kNobody) continue;
            const int collector = draft.collectors[sensor];
            if ((collector != kNobody && collector != uav) || !draft.may_listen(uav, bin)) sensor = kNobody, changed = true;
            any |= sensor != kNobody;
        }
        if (!any || (changed && draft.problem->access == Access::all_at_once)) continue;
        const auto twin = std::find_if(kept.begin(), kept.end(), [&](const Pattern &other) { return other.heard == pattern.heard; });
        if (twin == kept.end())
            kept.push_back(std::move(pattern));
        else
            twin->seconds += pattern.seconds;
    }
    bin.patterns = std::move(kept);
}

Pattern alone(const Draft &draft, int uav, int sensor, double seconds) {
    Pattern pattern{Heard(draft.problem->uav_count(), kNobody), seconds};
    pattern.heard[uav] = sensor;
    return pattern;
}

double distance_at(const Draft &draft, int uav, int sensor, double time) {
    return norm(draft.paths.position(uav, time / draft.paths.duration) - draft.problem->sensors[sensor].position);
}

// A path that only grazes a sensor's range holds no whole slot within it. If the sensor is brief,
// it gets a seat: a short window at the nearest pass, alone on the air. Returns them by slot.
std::map<int, std::vector<Bin>> find_seats(const Draft &draft, int slots) {
    const Problem &problem = *draft.problem;
    std::map<int, std::vector<Bin>> seats;
    if (problem.min_sinr <= 0 || (problem.access == Access::all_at_once && problem.uav_count() > 1)) return seats;
    std::vector<std::tuple<double, int, double>> passes;  // room inside the range, sensor, time
    for (int sensor = 0; sensor < problem.sensor_count(); ++sensor) {
        const int uav = draft.collectors[sensor];
        const double time = draft.paths.nearest_pass(uav, problem.sensors[sensor].position) * draft.paths.duration;
        const auto room_at = [&](double when) {
            return problem.sensors[sensor].reach - distance_at(draft, uav, sensor, std::clamp(when, 0.0, draft.paths.duration));
        };
        if (std::min(room_at(time - 2 * problem.slot), room_at(time + 2 * problem.slot)) < 0.02 * problem.sensors[sensor].reach)
            passes.emplace_back(room_at(time), sensor, time);
    }
    std::sort(passes.begin(), passes.end());
    for (const auto &[room, sensor, time] : passes) {
        const int uav = draft.collectors[sensor], nearest = time / problem.slot;
        const double window = 1.02 / LinkRate(draft, sensor).at(problem.min_sinr);
        if (window > 0.9 * problem.slot) continue;
        double least = kInfinity;
        std::pair<int, double> best{kNobody, 0};
        for (int slot = std::max(nearest - 20, 0); slot <= std::min(nearest + 20, slots - 2); ++slot) {
            const std::vector<Bin> none, &taken = seats.count(slot) ? seats[slot] : none;
            const double opens = slot * problem.slot, closes = (slot + 1) * problem.slot;
            std::vector<double> begins{std::clamp(time - window / 2, opens, closes - window)};
            for (const Bin &other : taken) begins.push_back(other.end), begins.push_back(other.begin - window);
            for (double begin : begins) {
                const auto clashes = [&, uav = uav](const Bin &other) {
                    return other.patterns[0].heard[uav] != kNobody || (begin < other.end && other.begin < begin + window - 1e-12);
                };
                if (begin < opens || begin + window > closes + 1e-12 || std::any_of(taken.begin(), taken.end(), clashes)) continue;
                if (!draft.may_listen(uav, {begin, begin + window, {}})) continue;
                const double distance = std::max(distance_at(draft, uav, sensor, begin), distance_at(draft, uav, sensor, begin + window));
                if (distance < least) least = distance, best = {slot, begin};
            }
        }
        if (best.first != kNobody) seats[best.first].push_back({best.second, best.second + window, {alone(draft, uav, sensor, window / 1.02)}, true});
    }
    return seats;
}

}  // namespace

void lay_bins(Draft &draft, const std::vector<double> &edges) {
    std::vector<Bin> bins;
    for (size_t i = 0; i + 1 < edges.size(); ++i) {
        Bin &bin = bins.emplace_back(Bin{edges[i], edges[i + 1], {}});
        if (draft.bins.empty()) continue;
        const Bin &source = bin_at(draft.bins, draft.middle_share(bin));
        bin.patterns = source.patterns;
        for (Pattern &pattern : bin.patterns) pattern.seconds *= (bin.end - bin.begin) / (source.end - source.begin);
        tidy(draft, bin);
    }
    draft.bins = std::move(bins);
}

void set_collectors(Draft &draft, const std::vector<int> &collectors) {
    draft.collectors = collectors;
    for (Bin &bin : draft.bins) tidy(draft, bin);
}

// Each slot draws one pattern from its bin, by a sequence that keeps the proportions.
void round_to_slots(Draft &draft) {
    const Problem &problem = *draft.problem;
    const double duration = draft.paths.duration;
    const int slots = std::max(std::ceil(duration / problem.slot - 0.02), 1.0);
    const std::vector<Bin> relaxed = std::move(draft.bins);
    draft.bins.clear(), draft.on_clock = true;
    auto seats = find_seats(draft, slots);
    double draw = draft.random.uniform();
    for (int slot = 0; slot < slots; ++slot) {
        if (seats.count(slot)) {
            draft.bins.insert(draft.bins.end(), seats[slot].begin(), seats[slot].end());
            continue;
        }
        Bin &bin = draft.bins.emplace_back(Bin{slot * problem.slot, slot + 1 < slots ? (slot + 1) * problem.slot : duration, {}});
        const Bin &source = bin_at(relaxed, draft.middle_share(bin));
        draw = std::fmod(draw + 0.6180339887498949, 1.0);
        double left = draw * (source.end - source.begin) * duration;
        for (const Pattern &pattern : source.patterns)
            if ((left -= pattern.seconds) < 0) {
                bin.patterns.push_back({pattern.heard, draft.capacity(bin)});
                break;
            }
        tidy(draft, bin);
    }
}

// The last bin takes up every change of the duration. It may outgrow a slot, since patterns that can
// be played in one slot can be played over several.
void fit_last_slot(Draft &draft, bool may_regrid) {
    const double slot = draft.problem->slot, duration = draft.paths.duration;
    std::vector<Bin> &bins = draft.bins;
    bool is_spent = duration - bins.back().begin < 0.02 * slot && bins.size() > 1 && !bins[bins.size() - 2].is_seat;
    for (const Pattern &pattern : bins.back().patterns)
        for (int sensor : pattern.heard) is_spent &= sensor == kNobody || pattern.seconds < 0.05 * draft.airtime[sensor];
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
                if (bin.is_seat || !draft.may_listen(uav, bin) || (draft.on_clock && !can_be_spared(bin))) continue;
                const double distance = distance_at(draft, uav, sensor, draft.middle_share(bin) * draft.paths.duration);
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
        const Local sinr = log_sinr(problem, pattern.heard, uav, draft.paths.position(uav, bin.begin / duration));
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
        const auto next = std::partition_point(waits.begin(), waits.end(), [&](const auto &wait) { return wait.first <= time; });
        return (next == waits.begin() ? time : next[-1].second + std::max(time - next[-1].first - slot, 0.0)) / duration;
    });
    // Their prices ran up while they were short.
    for (int sensor = 0; sensor < problem.sensor_count(); ++sensor) draft.worth[sensor] = std::min(draft.worth[sensor], draft.mean_worth[sensor]);
}
