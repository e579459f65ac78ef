// Carrying a schedule over to other bins, other collectors, and the slot clock.
#include <map>
#include <tuple>

#include "links.hpp"

namespace {

const Bin &bin_at(const std::vector<Bin> &bins, double place) {
    return *std::partition_point(bins.begin(), bins.end() - 1,
                                 [&](const Bin &bin) { return bin.end <= place; });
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
            if ((collector != kNobody && collector != uav) || !draft.may_listen(uav, bin))
                sensor = kNobody, changed = true;
            any |= sensor != kNobody;
        }
        if (!any || (changed && draft.problem->access == Access::all_at_once)) continue;
        const auto twin = std::find_if(kept.begin(), kept.end(),
                                       [&](const Pattern &other) { return other.heard == pattern.heard; });
        if (twin == kept.end())
            kept.push_back(std::move(pattern));
        else
            twin->seconds += pattern.seconds;
    }
    bin.patterns = std::move(kept);
}

// A path that only grazes a sensor's range holds no whole slot within it. If the sensor is brief,
// it gets a seat: a short window at the nearest pass, alone on the air. Returns them by slot.
std::map<int, std::vector<Bin>> find_seats(const Draft &draft, int slots) {
    const Problem &problem = *draft.problem;
    std::map<int, std::vector<Bin>> seats;
    if (problem.min_sinr <= 0 || (problem.access == Access::all_at_once && problem.uav_count() > 1))
        return seats;
    std::vector<std::tuple<double, int, double>> passes;  // room inside the range, sensor, time
    for (int sensor = 0; sensor < problem.sensor_count(); ++sensor) {
        const int uav = draft.collectors[sensor];
        const double time =
            draft.paths.nearest_pass(uav, problem.sensors[sensor].position) * draft.paths.duration;
        const auto room_at = [&](double when) {
            return problem.sensors[sensor].reach -
                   distance_at(draft, uav, sensor, std::clamp(when, 0.0, draft.paths.duration));
        };
        if (std::min(room_at(time - 2 * problem.slot), room_at(time + 2 * problem.slot)) <
            0.02 * problem.sensors[sensor].reach)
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
            for (const Bin &other : taken)
                begins.push_back(other.end), begins.push_back(other.begin - window);
            for (double begin : begins) {
                const auto clashes = [&, uav = uav](const Bin &other) {
                    return other.patterns[0].heard[uav] != kNobody ||
                           (begin < other.end && other.begin < begin + window - 1e-12);
                };
                if (begin < opens || begin + window > closes + 1e-12 ||
                    std::any_of(taken.begin(), taken.end(), clashes))
                    continue;
                if (!draft.may_listen(uav, {begin, begin + window, {}})) continue;
                const double distance = std::max(distance_at(draft, uav, sensor, begin),
                                                 distance_at(draft, uav, sensor, begin + window));
                if (distance < least) least = distance, best = {slot, begin};
            }
        }
        if (best.first != kNobody)
            seats[best.first].push_back(
                {best.second, best.second + window, {alone(draft, uav, sensor, window / 1.02)}, true});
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
        for (Pattern &pattern : bin.patterns)
            pattern.seconds *= (bin.end - bin.begin) / (source.end - source.begin);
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
        Bin &bin = draft.bins.emplace_back(
            Bin{slot * problem.slot, slot + 1 < slots ? (slot + 1) * problem.slot : duration, {}});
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
