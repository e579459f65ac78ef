#include "joint/bursts.hpp"

#include <utility>

#include "joint/constraints.hpp"
#include "joint/links.hpp"

namespace uav_collect::joint {

namespace {

constexpr double kInstant = 1e-9;                   // seconds
constexpr double kHeldBurst = 1.01 * kLeastBurst;   // what a step must leave of a burst
constexpr double kSpentBurst = 1.02 * kLeastBurst;  // a step wanted less of this one
constexpr double kTrace = 4e-3;                     // of what a burst has of the slot beside
constexpr double kServed = 0.99;                    // of its data
constexpr double kShortSlots = 2.5;                 // a burst or gap under this is pressed to vanish
// Nats that a new pattern may lack in a bold step, and that a lone sender may if it is not served.
constexpr double kBoldHeadroom = -0.005, kGrace = -0.3;

// What one UAV hears in one slot, in seconds from the slot's beginning.
struct Stint {
    int sensor = kNobody;
    double from = 0, to = 0;
};

// The slots of one burst, both included.
struct Run {
    int uav, sensor, first, last;
    double seconds;
};

class Edges {
public:
    Edges(Draft &draft, bool is_bold);
    void drop_slivers();
    void reach_over(int slot);
    void lay_patterns(int slot);
    void hold_short_bursts();
    void charge_for_bursts();

private:
    Stint &stint(int slot, int uav) { return stints_[slot * uavs_ + uav]; }
    double capacity(int slot) const { return draft_.capacity(bins_[slot]); }
    // The sensor that is on the air as a slot begins or ends.
    int opening(int slot, int uav) {
        return stint(slot, uav).from <= kInstant ? stint(slot, uav).sensor : kNobody;
    }
    int closing(int slot, int uav) {
        return stint(slot, uav).to >= capacity(slot) - kInstant ? stint(slot, uav).sensor : kNobody;
    }
    bool runs_on(int slot, int uav) {
        return slot >= 0 && slot + 1 < int(bins_.size()) && closing(slot, uav) != kNobody &&
               closing(slot, uav) == opening(slot + 1, uav);
    }
    void drop_traces();
    void find_runs();
    bool has_room(const Run &run);
    void look_from(double time);
    double value_of(const Senders &senders) const;
    bool may_try(int slot, const Pattern &pattern) const;

    Draft &draft_;
    const Problem &problem_;
    std::vector<Bin> &bins_;
    const int uavs_;
    const bool is_bold_, is_concurrent_;
    const std::vector<LinkRate> rates_;
    std::vector<Stint> stints_;  // (slots, uavs); none in reserved bins
    std::vector<Run> runs_;
    std::vector<int> bursts_;      // per sensor, once the slivers are dropped
    int most_senders_ = 0;         // at once
    std::vector<Vec3> positions_;  // per UAV
    double looked_at_ = -kInfinity;
};

Edges::Edges(Draft &draft, bool is_bold)
    : draft_(draft),
      problem_(*draft.problem),
      bins_(draft.bins),
      uavs_(problem_.uav_count()),
      is_bold_(is_bold),
      is_concurrent_(problem_.access == Access::all_at_once && uavs_ > 1),
      rates_(link_rates(draft)),
      stints_(bins_.size() * uavs_),
      positions_(uavs_) {
    for (int slot = 0; slot < int(bins_.size()); ++slot) {
        if (bins_[slot].is_reserved) continue;
        double from = 0;
        for (const Pattern &pattern : bins_[slot].patterns) {
            if (pattern.seconds <= 0) continue;
            const double to = std::min(from + pattern.seconds, capacity(slot));
            for (int uav = 0; uav < uavs_; ++uav) {
                Stint &own = stint(slot, uav);
                if (pattern.senders[uav] != kNobody)
                    own = {pattern.senders[uav], own.sensor == kNobody ? from : own.from, to};
            }
            most_senders_ = std::max(most_senders_, count_senders(pattern.senders));
            from = to;
        }
    }
    if (is_bold && !is_concurrent_) drop_traces();
    find_runs();
}

// An interior point leaves a trace of a burst beyond a slot's edge, which would keep it from drawing back.
void Edges::drop_traces() {
    for (int slot = 0; slot + 1 < int(bins_.size()); ++slot)
        for (int uav = 0; uav < uavs_; ++uav) {
            if (!runs_on(slot, uav)) continue;
            Stint &before = stint(slot, uav), &after = stint(slot + 1, uav);
            const double one = before.to - before.from, other = after.to - after.from;
            if (one < kTrace * other) before = {};
            if (other < kTrace * one && slot + 2 < int(bins_.size())) after = {};
        }
}

void Edges::find_runs() {
    std::vector<int> latest(uavs_);
    for (int slot = 0; slot < int(bins_.size()); ++slot) {
        for (int uav = 0; uav < uavs_; ++uav) {
            const Stint &own = stint(slot, uav);
            if (own.sensor == kNobody) continue;
            if (!runs_on(slot - 1, uav)) {
                latest[uav] = int(runs_.size());
                runs_.push_back({uav, own.sensor, slot, slot, 0});
            }
            runs_[latest[uav]].last = slot;
            runs_[latest[uav]].seconds += own.to - own.from;
        }
    }
}

// Whether a burst can grow, or is wedged between others to the same UAV.
bool Edges::has_room(const Run &run) {
    const auto is_open = [&](int slot) {
        return slot >= 0 && slot < int(bins_.size()) && !bins_[slot].is_reserved &&
               stint(slot, run.uav).sensor == kNobody && draft_.may_listen(run.uav, bins_[slot]);
    };
    const double within = stint(run.first, run.uav).from + capacity(run.last) - stint(run.last, run.uav).to;
    return within > kLeastBurst || is_open(run.first - 1) || is_open(run.last + 1);
}

// A sensor whose other bursts cannot take up the data keeps its longest sliver, which must then grow.
void Edges::drop_slivers() {
    const auto is_sliver = [&](const Run &run) {
        return run.seconds < (is_bold_ ? kSpentBurst : kLeastBurst);
    };
    std::vector<const Run *> spared(problem_.sensor_count(), nullptr);
    std::vector<bool> can_grow(problem_.sensor_count(), false);
    for (const Run &run : runs_)
        if (!is_sliver(run))
            can_grow[run.sensor] = can_grow[run.sensor] || has_room(run);
        else if (!spared[run.sensor] || run.seconds > spared[run.sensor]->seconds)
            spared[run.sensor] = &run;
    std::vector<Run> kept;
    for (const Run &run : runs_) {
        if (!is_sliver(run) || (&run == spared[run.sensor] && !can_grow[run.sensor])) {
            kept.push_back(run);
            continue;
        }
        // Where all UAVs receive or none does, the others fall silent too.
        for (int slot = run.first; slot <= run.last; ++slot)
            for (int uav = 0; uav < uavs_; ++uav)
                if (uav == run.uav || is_concurrent_) stint(slot, uav) = {};
    }
    runs_ = std::move(kept);
    bursts_.assign(problem_.sensor_count(), 0);
    for (const Run &run : runs_) ++bursts_[run.sensor];
}

void Edges::look_from(double time) {
    if (time == looked_at_) return;
    looked_at_ = time;
    for (int uav = 0; uav < uavs_; ++uav) positions_[uav] = draft_.paths.position(uav, time);
}

// Of a second, at the sensors' prices.
double Edges::value_of(const Senders &senders) const {
    const int count = count_senders(senders);
    if (problem_.access == Access::one_at_a_time && count > 1) return -kInfinity;
    double value = 0;
    for (int uav = 0; uav < uavs_; ++uav) {
        const int sensor = senders[uav];
        if (sensor == kNobody) continue;
        double noise = 1;
        for (int other : senders)
            if (other != kNobody && other != sensor) noise += problem_.snr(other, positions_[uav]);
        const double sinr = problem_.link.margin_factor * problem_.snr(sensor, positions_[uav]) / noise;
        if (count > 1 && sinr < problem_.link.min_sinr) return -kInfinity;
        value += draft_.price[sensor] * rates_[sensor].at(sinr) - draft_.airtime_price(sensor);
    }
    return value;
}

// An edge between two slots can move into one of them, for a burst that gave way in its own and also reached
// into the other would break. The prices choose which bursts reach over, by a stint of no length.
void Edges::reach_over(int slot) {
    const int next = slot + 1;
    if (bins_[slot].is_reserved || bins_[next].is_reserved) return;
    Senders before(uavs_), after(uavs_);
    std::vector<int> free;  // the UAVs that have the choice
    for (int uav = 0; uav < uavs_; ++uav) {
        before[uav] = closing(slot, uav);
        after[uav] = opening(next, uav);
        if ((before[uav] == kNobody) == (after[uav] == kNobody)) continue;
        const int other = before[uav] == kNobody ? slot : next;
        if (stint(other, uav).sensor == kNobody && draft_.may_listen(uav, bins_[other])) free.push_back(uav);
    }
    if (free.empty()) return;
    look_from(bins_[slot].end);
    const auto flip = [&](Senders &senders, int uav) {
        senders[uav] = senders[uav] == before[uav] ? after[uav] : before[uav];
    };
    Senders best = value_of(before) > value_of(after) ? before : after;
    double most = value_of(best);
    if (is_concurrent_ && most < 0) return;
    for (int uav : free) {
        if (is_concurrent_) break;
        flip(best, uav);
        if (const double value = value_of(best); value > most)
            most = value;
        else
            flip(best, uav);
    }
    for (int uav : free) {
        if (best[uav] == kNobody) continue;
        if (after[uav] == kNobody)
            stint(next, uav) = {best[uav], 0, 0};
        else
            stint(slot, uav) = {best[uav], capacity(slot), capacity(slot)};
    }
}

// Whether a step may give time to a pattern that has none.
bool Edges::may_try(int slot, const Pattern &pattern) const {
    const int count = count_senders(pattern.senders);
    if (count == 0) return true;
    if (problem_.access == Access::one_at_a_time && count > 1) return false;
    if (is_concurrent_ && count < most_senders_) return false;
    const int sensor = *std::max_element(pattern.senders.begin(), pattern.senders.end());
    const bool is_needed = count == 1 && draft_.delivered[sensor] < kServed;
    return least_headroom(draft_, bins_[slot], pattern) >= (!is_bold_   ? 0
                                                            : is_needed ? kGrace
                                                                        : kBoldHeadroom);
}

void Edges::lay_patterns(int slot) {
    struct Edge {
        double time;
        int uav, sensor;  // that it hears from then on
    };
    Bin &bin = bins_[slot];
    if (bin.is_reserved) return;
    Senders senders(uavs_, kNobody);
    std::vector<Edge> edges;
    for (int uav = 0; uav < uavs_; ++uav) {
        const Stint &own = stint(slot, uav);
        if (own.sensor == kNobody) continue;
        if (runs_on(slot - 1, uav))
            senders[uav] = own.sensor;
        else
            edges.push_back({own.from, uav, own.sensor});
        if (!runs_on(slot, uav)) edges.push_back({own.to, uav, kNobody});
    }
    std::stable_sort(edges.begin(), edges.end(), [](Edge a, Edge b) { return a.time < b.time; });
    bin.patterns.clear();
    double now = 0;
    const auto play_until = [&](double time) {
        const Pattern pattern{senders, time - now > kInstant ? time - now : 0};
        if (pattern.seconds > 0 || may_try(slot, pattern)) bin.patterns.push_back(pattern);
        now += pattern.seconds;
    };
    for (auto edge = edges.begin(); edge != edges.end(); ++edge) {
        play_until(edge->time);
        // Edges that coincide can part in one order only. The best pattern between them decides.
        const auto tied = std::find_if(edge, edges.end(), [&](Edge e) { return e.time > now + kInstant; });
        auto first = edge;
        double most = -kInfinity;
        for (auto other = edge; tied - edge > 1 && other != tied; ++other) {
            if (std::any_of(edge, other, [&](Edge e) { return e.uav == other->uav; })) continue;
            look_from(bin.begin + now);
            Senders between = senders;
            between[other->uav] = other->sensor;
            if (const double value = value_of(between); value > most) {
                most = value;
                first = other;
            }
        }
        std::rotate(edge, first, first + 1);
        senders[edge->uav] = edge->sensor;
    }
    play_until(capacity(slot));
    if (std::none_of(bin.patterns.begin(), bin.patterns.end(),
                     [](const Pattern &pattern) { return count_senders(pattern.senders) > 0; }))
        bin.patterns.clear();
}

// One step could cut a burst of a slot or two to a sliver, so its middle is held. A sliver is stretched.
void Edges::hold_short_bursts() {
    for (const Run &run : runs_) {
        if (bursts_[run.sensor] == 1 || (run.last - run.first - 1) * problem_.slot >= kHeldBurst) continue;
        const double held = std::min(run.seconds, kHeldBurst);
        const double from =
            bins_[run.first].begin + stint(run.first, run.uav).from + (run.seconds - held) / 2;
        for (int slot = run.first; slot <= run.last; ++slot) {
            double begin = bins_[slot].begin, total = 0;
            for (Pattern &pattern : bins_[slot].patterns) {
                const double overlap = std::min(begin + pattern.seconds, from + held) - std::max(begin, from);
                if (overlap > kInstant)
                    pattern.least_seconds = std::max(pattern.least_seconds, overlap * kHeldBurst / held);
                begin += pattern.seconds;
                total += pattern.least_seconds;
            }
            if (slot + 1 == int(bins_.size())) continue;  // the mission can grow
            for (Pattern &pattern : bins_[slot].patterns)
                pattern.least_seconds *= capacity(slot) / std::max(total, capacity(slot));
        }
    }
}

// A count of bursts has no slope. The tangent of a logarithm stands in for it: a short burst is drawn to
// vanish, and a short gap between two of one sensor to close, the more so the shorter they are.
void Edges::charge_for_bursts() {
    const double cost = draft_.burst_cost(int(runs_.size()));
    const double longest = kShortSlots * problem_.slot;
    const auto charge = [&](int uav, int first, int last, double slope) {
        for (int slot = first; slot <= last; ++slot)
            for (Pattern &pattern : bins_[slot].patterns)
                pattern.cost += slope * (pattern.senders[uav] != kNobody);
    };
    std::vector<const Run *> latest(uavs_, nullptr);
    for (const Run &run : runs_) {
        if (bursts_[run.sensor] > 1 && run.seconds < longest)
            charge(run.uav, run.first, run.last, cost / (run.seconds + kLeastBurst));
        const Run *before = std::exchange(latest[run.uav], &run);
        if (!before || before->sensor != run.sensor) continue;
        const double gap = bins_[run.first].begin + stint(run.first, run.uav).from -
                           bins_[before->last].begin - stint(before->last, run.uav).to;
        if (gap >= longest) continue;
        const int first = before->last + (closing(before->last, run.uav) != kNobody);
        const int last = run.first - (opening(run.first, run.uav) != kNobody);
        charge(run.uav, first, last, -cost / (gap + kLeastBurst / 2));
    }
}

}  // namespace

void open_edges(Draft &draft, bool is_bold) {
    Edges edges(draft, is_bold);
    edges.drop_slivers();
    const int slots = int(draft.bins.size());
    for (int slot = 0; slot + 1 < slots; ++slot) edges.reach_over(slot);
    for (int slot = 0; slot < slots; ++slot) {
        draft.problem->halt.poll();
        edges.lay_patterns(slot);
    }
    edges.hold_short_bursts();
    if (is_bold) edges.charge_for_bursts();
}

bool has_slivers(const Draft &draft) {
    const std::vector<Transmission> bursts = transmissions(draft);
    std::vector<int> counts(draft.problem->sensor_count(), 0);
    for (const Transmission &burst : bursts) ++counts[burst.sensor];
    return std::any_of(bursts.begin(), bursts.end(), [&](const Transmission &burst) {
        return counts[burst.sensor] > 1 && burst.end - burst.begin < kLeastBurst;
    });
}

}  // namespace uav_collect::joint
