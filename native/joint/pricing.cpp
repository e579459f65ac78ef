// Column generation: finds patterns that are worth more, at the present prices, than a bin's own.
#include <numeric>

#include "air.hpp"

namespace {

constexpr double kForbidden = -1e30;
constexpr size_t kMostPatternsInSlot = 4;
constexpr int kFree = -2;

// Coordinate ascent over UAVs on the worth of a pattern.
class Pricer {
public:
    explicit Pricer(const Draft &draft)
        : draft_(draft), neighbourhood_(draft), owners_(draft.problem->uav_count(), kFree) {}

    void enter(const Bin &bin, const std::vector<double> &worth) { air_.survey(neighbourhood_, bin, worth); }
    // A UAV that hears a sensor in one of these patterns may hear no other.
    void respect(const std::vector<Pattern> &patterns) {
        std::fill(owners_.begin(), owners_.end(), kFree);
        for (const Pattern &pattern : patterns)
            for (int uav = 0; uav < air_.uavs(); ++uav)
                if (pattern.heard[uav] != kNobody) owners_[uav] = pattern.heard[uav];
    }
    void set_worth(const std::vector<double> &worth) { worth_ = &worth; }
    double value_of(const Heard &heard) { return air_.load(heard), value_with(kNobody); }

    template <class Visit>
    void for_each_link(const Heard &heard, const Visit &visit) {
        air_.load(heard);
        for (int uav = 0; uav < air_.uavs(); ++uav)
            if (const int link = air_.chosen(uav); link != kNobody)
                visit(heard[uav], neighbourhood_.rates[heard[uav]].at(air_.sinr(link)));
    }

    // Calls `found(heard, value)` for local optima from the best of `patterns`, from the best lone
    // sender, and from every UAV listening.
    template <class Found>
    void search(const std::vector<Pattern> &patterns, int first_uav, const Found &found) {
        const Access access = draft_.problem->access;
        const auto climb = [&] {
            if (access != Access::one_at_a_time) ascend(first_uav);
            found(air_.heard(), value_with(kNobody));
        };
        const Heard *best_known = nullptr;
        double best = 0;
        for (const Pattern &pattern : patterns)
            if (const double value = value_of(pattern.heard); value > best)
                best = value, best_known = &pattern.heard;
        if (best_known && access != Access::one_at_a_time) air_.load(*best_known), climb();

        air_.silence();
        favourites_.assign(air_.uavs(), kNobody);
        int lone = kNobody;
        best = 0;
        for (int uav = 0; uav < air_.uavs(); ++uav) {
            const auto [link, value] = best_reply(uav);
            favourites_[uav] = link;
            if (value > best) best = value, lone = link;
        }
        if (lone == kNobody) return;
        if (access != Access::all_at_once) {
            air_.choose(air_.link(lone).uav, lone), climb();
            if (access == Access::one_at_a_time || air_.uavs() == 1) return;
        }
        air_.silence();
        for (int uav = 0; uav < air_.uavs(); ++uav)
            if (favourites_[uav] != kNobody && !is_on_air(favourites_[uav]))
                air_.choose(uav, favourites_[uav]);
        climb();
    }

private:
    double link_value(int index, double sinr, bool is_alone) const {
        const Air::Link &link = air_.link(index);
        const double usable = air_.over_floor(index, sinr, is_alone && draft_.delivered[link.sensor] < 0.99);
        if (usable <= 0) return kForbidden;
        return usable * (*worth_)[link.sensor] * neighbourhood_.rates[link.sensor].at(sinr) -
               draft_.airtime_price(link.sensor);
    }

    double value_with(int extra) const {
        const bool is_alone = air_.senders() + (extra != kNobody) == 1;
        double value = extra == kNobody ? 0 : link_value(extra, air_.sinr(extra), is_alone);
        if (extra != kNobody && value <= 0 && draft_.problem->access != Access::all_at_once)
            return kForbidden * 1e3;
        for (int uav = 0; uav < air_.uavs(); ++uav)
            if (const int link = air_.chosen(uav); link != kNobody)
                value += link_value(link, air_.sinr(link, extra), is_alone);
        return value;
    }

    bool is_on_air(int link) const {
        const int sensor = air_.link(link).sensor;
        if (draft_.collectors[sensor] != kNobody) return false;
        for (int uav = 0; uav < air_.uavs(); ++uav)
            if (air_.chosen_sensor(uav) == sensor) return true;
        return false;
    }

    // The best link for a UAV that is now silent.
    std::pair<int, double> best_reply(int uav) const {
        std::pair<int, double> best{kNobody, value_with(kNobody)};
        bool must_listen = draft_.problem->access == Access::all_at_once;
        for (int link = air_.first_link(uav); link < air_.end_link(uav); ++link) {
            if ((owners_[uav] != kFree && owners_[uav] != air_.link(link).sensor) || is_on_air(link))
                continue;
            if (const double value = value_with(link); value > best.second || must_listen)
                best = {link, value};
            must_listen = false;
        }
        return best;
    }

    void ascend(int first_uav) {
        const int count = air_.uavs();
        for (int turn = 0, settled = 0; settled < count && turn < 4 * count; ++turn) {
            const int uav = (first_uav + turn) % count, before = air_.chosen(uav);
            air_.choose(uav, kNobody);
            air_.choose(uav, best_reply(uav).first);
            settled = air_.chosen(uav) == before ? settled + 1 : 1;
        }
    }

    const Draft &draft_;
    Neighbourhood neighbourhood_;
    Air air_;
    const std::vector<double> *worth_ = nullptr;
    std::vector<int> owners_, favourites_;
};

Pattern *find_pattern(Bin &bin, const Heard &heard) {
    for (Pattern &pattern : bin.patterns)
        if (pattern.heard == heard) return &pattern;
    return nullptr;
}

// Whether each UAV hears one sensor, in one unbroken run of the patterns.
bool is_playable(const std::vector<Pattern> &patterns, const std::vector<int> &order) {
    for (size_t uav = 0; uav < patterns[0].heard.size(); ++uav) {
        int previous = kNobody, runs = 0;
        for (int index : order) {
            const int sensor = patterns[index].heard[uav];
            runs += sensor != kNobody && sensor != previous;
            previous = sensor;
        }
        if (runs > 1) return false;
    }
    return true;
}

// Puts a slot's patterns in an order that can be played, if there is one.
bool order_patterns(std::vector<Pattern> &patterns) {
    std::vector<int> order(patterns.size());
    std::iota(order.begin(), order.end(), 0);
    do {
        if (!is_playable(patterns, order)) continue;
        std::vector<Pattern> ordered;
        for (int index : order) ordered.push_back(std::move(patterns[index]));
        patterns = std::move(ordered);
        return true;
    } while (std::next_permutation(order.begin(), order.end()));
    return false;
}

}  // namespace

// Frank-Wolfe on a steeply fair utility, bin by bin. A path step needs a sensible schedule to start
// from: without one it is far too long.
void seed_schedule(Draft &draft, int passes) {
    constexpr double kFairness = 4, kLeastShare = 0.15;
    Pricer pricer(draft);
    std::vector<double> &worth = draft.worth, &delivered = draft.delivered;
    const auto credit = [&](const Heard &heard, double seconds) {
        pricer.for_each_link(heard, [&](int sensor, double rate) {
            delivered[sensor] += rate * seconds;
            worth[sensor] =
                draft.paths.duration * std::pow(kLeastShare + std::max(delivered[sensor], 0.0), -kFairness);
        });
    };
    // The first pass pretends that everyone is half served, or the first bins would chase far sensors.
    constexpr double kHeadStart = 0.5;
    std::fill(delivered.begin(), delivered.end(), kHeadStart);
    std::fill(worth.begin(), worth.end(),
              draft.paths.duration * std::pow(kLeastShare + kHeadStart, -kFairness));
    pricer.set_worth(worth);
    const int count = draft.bins.size();
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    for (int pass = 0; pass < passes; ++pass) {
        const double renewed = pass ? 1.0 / (pass + 2) : 1.0;
        for (int i = count - 1; i > 0; --i) std::swap(order[i], order[draft.random.below(i + 1)]);
        for (int index : order) {
            Bin &bin = draft.bins[index];
            pricer.enter(bin, worth);
            for (Pattern &pattern : bin.patterns)
                credit(pattern.heard, -renewed * pattern.seconds), pattern.seconds *= 1 - renewed;
            Heard best;
            double best_value = 0;
            pricer.search(bin.patterns, draft.random.below(draft.problem->uav_count()),
                          [&](Heard heard, double value) {
                              if (value > best_value) best = std::move(heard), best_value = value;
                          });
            if (best.empty()) continue;
            Pattern *pattern = find_pattern(bin, best);
            if (!pattern) pattern = &bin.patterns.emplace_back(Pattern{best});
            pattern->seconds += renewed * draft.capacity(bin);
            credit(best, renewed * draft.capacity(bin));
        }
        if (pass > 0) continue;
        for (size_t sensor = 0; sensor < worth.size(); ++sensor)
            worth[sensor] =
                draft.paths.duration * std::pow(kLeastShare + (delivered[sensor] -= kHeadStart), -kFairness);
    }
    const double total = std::accumulate(worth.begin(), worth.end(), 0.0);
    for (double &value : worth) value *= 0.5 * draft.paths.duration / total;
    draft.mean_worth = worth;
}

void add_patterns(Draft &draft, int passes) {
    // Prices swing from step to step, so later passes try their running mean, then shaken copies of it.
    std::vector<std::vector<double>> worths(passes, draft.mean_worth);
    worths[0] = draft.worth;
    for (int pass = 2; pass < passes; ++pass)
        for (double &value : worths[pass]) value *= 0.8 + 0.4 * draft.random.uniform();
    Pricer pricer(draft);
    std::vector<Pattern> found;
    for (Bin &bin : draft.bins) {
        if (bin.is_seat) continue;
        pricer.enter(bin, draft.worth);
        for (const std::vector<double> &worth : worths) {
            pricer.set_worth(worth);
            if (draft.on_clock) pricer.respect(bin.patterns);
            double to_beat = 0;
            for (const Pattern &pattern : bin.patterns)
                to_beat = std::max(to_beat, pricer.value_of(pattern.heard));
            found.clear();
            pricer.search(bin.patterns, draft.random.below(draft.problem->uav_count()),
                          [&](Heard heard, double value) {
                              if (value > 0.9 * to_beat + draft.split_cost())
                                  found.push_back({std::move(heard)});
                          });
            for (Pattern &pattern : found) {
                if (find_pattern(bin, pattern.heard)) continue;
                bin.patterns.push_back(std::move(pattern));
                if (draft.on_clock &&
                    (bin.patterns.size() > kMostPatternsInSlot || !order_patterns(bin.patterns)))
                    bin.patterns.pop_back();
            }
        }
    }
}
