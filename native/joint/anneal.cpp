// Chooses one pattern for each whole slot, with the paths fixed. The cost is the augmented Lagrangian
// of the sensors' data and energy: what the steps that follow will have to make good.
#include "air.hpp"

namespace {

constexpr double kSwitchCost = 0.01;  // of a link's slot: favours long transmissions among equals
constexpr int kSwapReach = 12;

class Annealer {
public:
    Annealer(Draft &draft, const AnnealSettings &settings);
    void run();

private:
    struct Change {
        int slot, uav, link;
    };
    struct Credit {
        int sensor = kNobody;
        double share = 0;
        double detour = 0;  // the cost of coming up to the floor
    };
    struct Account {
        double worth, energy_price, firmness, delivered = 0, airtime = 0, cost = 0;
    };

    double cost_of(int sensor) const;
    double book(const Credit &credit, double seconds, double sign);
    double settle(int slot);
    double apply(std::vector<Change> &changes);
    void undo(std::vector<Change> &changes);
    bool set(int slot, int uav, int sensor);
    bool propose(int slot);
    bool is_allowed(int slot) const;
    int sensor_at(int slot, int uav) const { return airs_[slot].chosen_sensor(uav); }
    int random_sensor(int slot, int uav);

    Draft &draft_;
    const AnnealSettings settings_;
    const Neighbourhood neighbourhood_;
    const int uavs_;
    std::vector<Bin *> slots_;
    std::vector<Air> airs_;
    std::vector<Credit> credits_;  // (slots, uavs)
    std::vector<Account> accounts_;
    std::vector<Change> changes_;
    std::vector<std::pair<int, Account>> old_accounts_;
    std::vector<std::pair<int, Credit>> old_credits_;
    double link_slot_worth_ = 0;
};

Annealer::Annealer(Draft &draft, const AnnealSettings &settings)
    : draft_(draft), settings_(settings), neighbourhood_(draft), uavs_(draft.problem->uav_count()) {
    const double typical = draft.typical_worth();
    double total_airtime = 0;
    for (int sensor = 0; sensor < draft.problem->sensor_count(); ++sensor) {
        const double worth = std::min(draft.worth[sensor], 10 * draft.mean_worth[sensor] + typical);
        const double energy_price =
            draft.energy_price[sensor] * worth / std::max(draft.worth[sensor], 1e-300);
        accounts_.push_back({worth, energy_price, settings.firmness * std::max(worth, typical)});
        total_airtime += std::max(draft.airtime[sensor], draft.problem->slot);
    }
    link_slot_worth_ = typical * accounts_.size() * draft.problem->slot / total_airtime;
    for (Bin &bin : draft.bins) {
        if (!bin.is_seat) {
            slots_.push_back(&bin);
            continue;
        }
        if (bin.patterns.empty()) continue;
        for (int sensor : bin.patterns[0].heard)
            if (sensor != kNobody) accounts_[sensor].worth = 0, accounts_[sensor].delivered = 1;
    }
    for (size_t sensor = 0; sensor < accounts_.size(); ++sensor) accounts_[sensor].cost = cost_of(sensor);
    airs_.resize(slots_.size()), credits_.resize(slots_.size() * uavs_);
    for (size_t slot = 0; slot < slots_.size(); ++slot) {
        const Bin &bin = *slots_[slot];
        airs_[slot].survey(neighbourhood_, bin, draft.worth);
        double draw = draft.random.uniform() * draft.capacity(bin);
        for (const Pattern &pattern : bin.patterns)
            if (draw >= 0 && (draw -= pattern.seconds) < 0) airs_[slot].load(pattern.heard);
        if (!is_allowed(slot)) airs_[slot].silence();
        settle(slot);
    }
}

double Annealer::cost_of(int sensor) const {
    const Account &account = accounts_[sensor];
    // A burst can be cut short, so surplus data gives its airtime back.
    const double surplus =
        draft_.problem->access == Access::all_at_once ? 1 : std::max(account.delivered, 1.0);
    const double used = account.airtime / surplus / draft_.problem->sensors[sensor].max_airtime;
    const double data = std::max(account.worth + account.firmness * (1 - account.delivered), 0.0);
    const double energy = std::max(account.energy_price + account.firmness * (used - 1), 0.0);
    return (data * data + energy * energy) / (2 * account.firmness) + kAirtimeCost * account.airtime;
}

double Annealer::book(const Credit &credit, double seconds, double sign) {
    if (credit.sensor == kNobody) return 0;
    Account &account = accounts_[credit.sensor];
    old_accounts_.emplace_back(credit.sensor, account);
    account.delivered += sign * credit.share, account.airtime += sign * seconds;
    const double before = account.cost;
    return (account.cost = cost_of(credit.sensor)) - before;
}

// Brings the accounts up to date with a slot's pattern, and returns the change of cost.
double Annealer::settle(int slot) {
    const Air &air = airs_[slot];
    const double seconds = draft_.capacity(*slots_[slot]);
    double change = 0;
    for (int uav = 0; uav < uavs_; ++uav) {
        Credit now{air.chosen_sensor(uav)}, &before = credits_[slot * uavs_ + uav];
        if (now.sensor == kNobody && before.sensor == kNobody) continue;
        if (const int link = air.chosen(uav); link != kNobody) {
            const double sinr = air.sinr(link);
            now.share = seconds * neighbourhood_.rates[now.sensor].at(sinr);
            now.detour = 3 * link_slot_worth_ * (1 - air.over_floor(link, sinr, true));
        }
        change += now.detour - before.detour;
        change += now.sensor == before.sensor ? book({now.sensor, now.share - before.share}, 0, 1)
                                              : book(before, seconds, -1) + book(now, seconds, 1);
        old_credits_.emplace_back(slot * uavs_ + uav, before);
        before = now;
    }
    return change;
}

bool Annealer::is_allowed(int slot) const {
    const Problem &problem = *draft_.problem;
    if (problem.access == Access::any && problem.min_sinr <= 0) return true;
    const Air &air = airs_[slot];
    const int senders = air.senders();
    int listeners = 0;
    for (int uav = 0; uav < uavs_; ++uav) {
        listeners += air.first_link(uav) < air.end_link(uav);
        if (const int link = air.chosen(uav);
            link != kNobody && air.over_floor(link, air.sinr(link), senders == 1) <= 0)
            return false;
    }
    if (problem.access == Access::all_at_once) return senders == 0 || senders == listeners;
    return problem.access == Access::any || senders <= 1;
}

// Makes the changes, leaving their inverses in their place, and returns the change of cost.
double Annealer::apply(std::vector<Change> &changes) {
    old_accounts_.clear(), old_credits_.clear();
    int switches = 0;
    for (Change &change : changes) {
        Air &air = airs_[change.slot];
        const int link = air.chosen(change.uav), before = air.chosen_sensor(change.uav);
        air.choose(change.uav, change.link);
        change.link = link;
        for (int beside : {change.slot - 1, change.slot + 1})
            if (beside >= 0 && beside < int(slots_.size()))
                switches += (sensor_at(beside, change.uav) == before) -
                            (sensor_at(beside, change.uav) == air.chosen_sensor(change.uav));
    }
    const int one = changes.front().slot, other = changes.back().slot;
    if (!is_allowed(one) || !is_allowed(other)) return kInfinity;
    return kSwitchCost * link_slot_worth_ * switches + settle(one) + (other == one ? 0 : settle(other));
}

void Annealer::undo(std::vector<Change> &changes) {
    for (auto change = changes.rbegin(); change != changes.rend(); ++change)
        airs_[change->slot].choose(change->uav, change->link);
    for (auto old = old_accounts_.rbegin(); old != old_accounts_.rend(); ++old)
        accounts_[old->first] = old->second;
    for (const auto &[index, credit] : old_credits_) credits_[index] = credit;
}

// Queues a change; false if that UAV cannot hear the sensor there.
bool Annealer::set(int slot, int uav, int sensor) {
    if (sensor == sensor_at(slot, uav)) return true;
    const int link = airs_[slot].find(uav, sensor);
    changes_.push_back({slot, uav, link});
    return sensor == kNobody || link != kNobody;
}

int Annealer::random_sensor(int slot, int uav) {
    const Air &air = airs_[slot];
    const int link = air.first_link(uav) + draft_.random.below(air.end_link(uav) - air.first_link(uav) + 1);
    return link < air.end_link(uav) ? air.link(link).sensor : kNobody;
}

// Queues changes to one slot, or to one and then another.
bool Annealer::propose(int slot) {
    Random &random = draft_.random;
    const int uav = random.below(uavs_),
              kind = random.below(uavs_ > 6 ? 7 + 3 * (random.below(uavs_) < 6) : 10);
    const int reach = random.below(2) ? 2 : kSwapReach;
    const int near = std::clamp(slot + random.below(2 * reach + 1) - reach, 0, int(slots_.size()) - 1);
    changes_.clear();
    bool possible = true;
    if (kind < 2) {
        possible = set(slot, uav, random_sensor(slot, uav));
    } else if (kind < 3) {
        possible = set(slot, uav, sensor_at(near, uav));
    } else if (kind < 5) {
        possible = set(slot, uav, sensor_at(near, uav)) && set(near, uav, sensor_at(slot, uav));
    } else if (kind < 7) {  // hands the air from one UAV to another
        const int other = random.below(uavs_);
        possible = other != uav && set(slot, other, kNobody) && set(slot, uav, random_sensor(slot, uav));
    } else {
        const bool empties = kind == 9 && random.below(4) == 0;
        for (int each = 0; each < uavs_; ++each)
            possible = possible && set(slot, each, empties ? kNobody : sensor_at(near, each));
        for (int each = 0; each < uavs_ && kind == 7; ++each)
            possible = possible && set(near, each, sensor_at(slot, each));
    }
    return possible && !changes_.empty();
}

void Annealer::run() {
    for (int sweep = 0; sweep < settings_.sweeps; ++sweep) {
        const double temperature =
            settings_.heat * link_slot_worth_ * std::pow(0.05, (sweep + 1.0) / settings_.sweeps);
        for (int slot = 0; slot < int(slots_.size()); ++slot) {
            draft_.problem->halt.poll();
            for (int turn = 0; turn < uavs_; ++turn) {
                if (!propose(slot)) continue;
                const double change = apply(changes_);
                if (change > 0 &&
                    (change > 12 * temperature || draft_.random.uniform() > std::exp(-change / temperature)))
                    undo(changes_);
            }
        }
    }
    for (size_t slot = 0; slot < slots_.size(); ++slot) {
        Bin &bin = *slots_[slot];
        const Heard heard = airs_[slot].heard();
        bin.patterns.clear();
        if (*std::max_element(heard.begin(), heard.end()) != kNobody)
            bin.patterns.push_back({heard, draft_.capacity(bin)});
    }
}

}  // namespace

void anneal(Draft &draft, const AnnealSettings &settings) {
    if (draft.problem->sensor_count() > 0) Annealer(draft, settings).run();
}
