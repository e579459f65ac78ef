// The pricing problem: which sensors on the air together earn the most in one region.
#pragma once

#include <functional>
#include <numeric>

#include "links.hpp"

namespace uav_collect::bound {

// A second on the air at rate r earns a sensor `per_nat * r - per_second`.
struct Prices {
    std::vector<double> per_nat, per_second;
    double owed = 0;  // what every valid plan earns at least

    double earning(int sensor, double rate) const { return per_nat[sensor] * rate - per_second[sensor]; }
};

struct Link {
    int sensor;
    double rate;
};
using Pattern = std::vector<Link>;

inline double earning(const Pattern &pattern, const Prices &prices) {
    double sum = 0;
    for (const Link &link : pattern) sum += prices.earning(link.sensor, link.rate);
    return sum;
}

// The best pattern if links did not interfere, given each sensor's rate alone.
inline Pattern best_without_interference(const std::vector<double> &rates, const Prices &prices, int uavs) {
    std::vector<std::pair<double, int>> best;  // a heap with the least earning on top
    double threshold = 0;
    for (int k = 0; k < static_cast<int>(rates.size()); ++k) {
        const double value = prices.earning(k, rates[k]);
        if (value <= threshold) continue;
        if (static_cast<int>(best.size()) == uavs) {
            std::pop_heap(best.begin(), best.end(), std::greater<>());
            best.pop_back();
        }
        best.emplace_back(value, k);
        std::push_heap(best.begin(), best.end(), std::greater<>());
        if (static_cast<int>(best.size()) == uavs) threshold = best.front().first;
    }
    Pattern pattern;
    for (const auto &entry : best) pattern.push_back({entry.second, rates[entry.second]});
    return pattern;
}

// Patterns under interference in one region. `work` counts rate evaluations, so that limits are repeatable.
class PatternSearch {
public:
    PatternSearch(const Field &field, const Region &region)
        : field_(field),
          noise_(least_noise(field, region)),
          interference_(least_interference(field, region)) {}

    long work = 0;

    // A good pattern near `start`: each member in turn gives way to the best sensor, or to none.
    Pattern improve(const Pattern &start, const Prices &prices) {
        std::vector<int> members;
        for (const Link &link : start) members.push_back(link.sensor);
        for (std::size_t turn = 0; turn < start.size(); ++turn) {
            members.erase(members.begin());
            add_best(members, prices);
        }
        while (static_cast<int>(members.size()) < field_.uavs && add_best(members, prices)) {
        }
        return pattern_of(members);
    }

    // Branch and bound: a value that no pattern exceeds, or infinity if `max_work` runs out first.
    // Branches that cannot beat `enough` are not opened, so the result is at least that.
    double ceiling(const Prices &prices, double enough, long max_work) {
        prices_ = &prices;
        best_ = enough;
        max_work_ = work + max_work;
        std::vector<Candidate> candidates;
        for (int k = 0; k < field_.size(); ++k)
            if (const double value = earn(prices, k, noise_[k]); value > 0)
                candidates.push_back({k, noise_[k], value});
        return branch({}, 0, candidates) ? best_ : kInfinity;
    }

private:
    struct Candidate {
        int sensor;
        double disturbance, value;  // beside the members chosen so far
    };

    double from(int other, int own) const { return interference_[other * field_.size() + own]; }

    double earn(const Prices &prices, int sensor, double disturbance) {
        ++work;
        return prices.earning(sensor, field_.rate(disturbance));
    }

    double disturbance(int own, const std::vector<int> &members) const {
        double sum = noise_[own];
        for (int other : members) sum += other == own ? 0 : from(other, own);
        return sum;
    }

    Pattern pattern_of(const std::vector<int> &members) const {
        Pattern pattern;
        for (int k : members) pattern.push_back({k, field_.rate(disturbance(k, members))});
        return pattern;
    }

    bool add_best(std::vector<int> &members, const Prices &prices) {
        std::vector<double> disturbed;
        double present = 0;
        for (int k : members) {
            disturbed.push_back(disturbance(k, members));
            present += earn(prices, k, disturbed.back());
        }
        double best = present;
        int chosen = -1;
        for (int k = 0; k < field_.size(); ++k) {
            if (std::find(members.begin(), members.end(), k) != members.end()) continue;
            double value = earn(prices, k, disturbance(k, members));
            if (value + present <= best) continue;
            for (std::size_t i = 0; i < members.size(); ++i)
                value += earn(prices, members[i], disturbed[i] + from(k, members[i]));
            if (value > best) {
                best = value;
                chosen = k;
            }
        }
        if (chosen >= 0) members.push_back(chosen);
        return chosen >= 0;
    }

    // A newcomer lowers everyone else's rate, so the members' value plus the best candidates' bounds a
    // branch.
    bool branch(const std::vector<Candidate> &members, double value, std::vector<Candidate> &candidates) {
        std::sort(candidates.begin(), candidates.end(), [](const Candidate &a, const Candidate &b) {
            return a.value != b.value ? a.value > b.value : a.sensor < b.sensor;
        });
        const std::size_t room = field_.uavs - members.size();
        std::vector<Candidate> joined, rest;
        for (std::size_t i = 0; i < candidates.size(); ++i) {
            const Candidate &next = candidates[i];
            double others = 0;
            for (std::size_t j = i + 1; j < std::min(i + room, candidates.size()); ++j)
                others += candidates[j].value;
            if (value + next.value + others <= best_) break;
            if (work > max_work_) return false;
            joined = members;
            double total = next.value;
            for (Candidate &member : joined) {
                member.disturbance += from(next.sensor, member.sensor);
                total += earn(*prices_, member.sensor, member.disturbance);
            }
            best_ = std::max(best_, total);
            // Earnings are not submodular under a cap or a floor, so a loss so far does not end the branch.
            if (room == 1 || total + others <= best_) continue;
            joined.push_back(next);
            rest.clear();
            for (std::size_t j = i + 1; j < candidates.size(); ++j) {
                Candidate later = candidates[j];
                later.disturbance += from(next.sensor, later.sensor);
                later.value = earn(*prices_, later.sensor, later.disturbance);
                if (later.value > 0) rest.push_back(later);
            }
            if (!branch(joined, total, rest)) return false;
        }
        return true;
    }

    const Field &field_;
    std::vector<double> noise_, interference_;
    const Prices *prices_ = nullptr;
    double best_ = 0;
    long max_work_ = 0;
};

}  // namespace uav_collect::bound
