#include "joint/link_table.hpp"

namespace uav_collect::joint {

namespace {

constexpr double kHiddenBlurs = 5;  // this far out of sight, a relaxed link is not worth listing
constexpr double kFarHidden = 10;   // nats

// On a large field, a link this much fainter than its sensor's best is not listed. It would gain next to
// nothing, drain the sensor's battery, and couple rows far apart in time, which makes a step slow.
constexpr int kLargeField = 400;
constexpr double kFaintShare = 0.08;

double faintest_sinr(const Draft &draft, const LinkRate &rate, int sensor) {
    const Problem &problem = *draft.problem;
    problem.halt.poll();
    double nearest = kInfinity;
    for (int uav = 0; uav < problem.uav_count(); ++uav)
        if (draft.may_collect(uav, sensor))
            nearest =
                std::min(nearest, draft.paths.nearest_pass(uav, problem.sensors[sensor].position).distance);
    const double snr =
        problem.link.snr(problem.sensors[sensor].snr_at_1m, square(std::max(nearest, problem.detail)));
    const double sinr = kFaintShare * problem.link.margin_factor * snr;
    return rate.at(sinr) * problem.slot < 1 ? sinr : 0;  // one slot of a faint link may be all that it needs
}

// Keeps the few best of a stream of sensors.
template <int kSize>
struct Shortlist {
    std::array<std::pair<double, int>, kSize> entries;

    Shortlist() { entries.fill({-kInfinity, kNobody}); }
    double threshold() const { return entries.back().first; }
    void offer(double merit, int sensor) {
        if (merit <= threshold()) return;
        int at = kSize - 1;
        for (; at > 0 && merit > entries[at - 1].first; --at) entries[at] = entries[at - 1];
        entries[at] = {merit, sensor};
    }
};

}  // namespace

Neighbourhood::Neighbourhood(const Draft &draft)
    : draft(draft), rates(link_rates(draft)), audible(draft.problem->uav_count()) {
    for (int sensor = 0; sensor < draft.problem->sensor_count(); ++sensor)
        for (int uav = 0; uav < draft.problem->uav_count(); ++uav)
            if (draft.may_collect(uav, sensor)) audible[uav].push_back(sensor);
    // Out of sight, the nearest pass says little about the best link.
    const bool is_large = draft.problem->sensor_count() >= kLargeField && draft.problem->ground.is_flat();
    for (int sensor = 0; sensor < draft.problem->sensor_count(); ++sensor)
        faintest.push_back(is_large && draft.problem->access == Access::any
                               ? faintest_sinr(draft, rates[sensor], sensor)
                               : 0);
}

void LinkTable::list_links(const Neighbourhood &neighbourhood, const Bin &bin,
                           const std::vector<double> &price, int uav) {
    const Draft &draft = neighbourhood.draft;
    const Problem &problem = *draft.problem;
    const Vec3 position = positions_[uav];
    const double listening = draft.listening_share(uav, bin);
    if (listening <= 0) return;
    const bool limits_sight = problem.limits_sight(), is_limited = draft.is_slotted && problem.limits_links();
    const std::array<Vec3, 2> ends{is_limited ? draft.paths.position(uav, bin.begin) : position,
                                   is_limited ? draft.paths.position(uav, bin.end) : position};
    const auto list = [&](int sensor) {
        if (sensor == kNobody || find(uav, sensor) != kNobody) return;
        Link link{sensor, uav, 0, listening};
        if (is_limited) {
            const double snr = problem.snr(sensor, position);
            for (Vec3 end : ends) {
                link.least_sinr =
                    std::max(link.least_sinr, problem.link.min_sinr * snr / problem.snr(sensor, end));
                // Out of sight counts as that many nats under the floor, even alone.
                if (const double view = limits_sight ? sight(problem, sensor, end).value : 0; view < 0)
                    link.least_sinr = std::max(link.least_sinr,
                                               margin_factor_ * snr * std::exp(std::min(-view, kFarHidden)));
            }
        } else if (limits_sight) {
            const LinkRate &rate = neighbourhood.rates[sensor];
            link.usable *= rate.visibility(rate.view_from(position).value);
        }
        links_.push_back(link);
        ++first_link_[uav + 1];
    };
    Shortlist<2> loudest;
    Shortlist<3> most_valuable;
    const double hidden =
        draft.is_slotted ? (problem.access == Access::all_at_once ? 0 : -kGrace) : -kHiddenBlurs * draft.blur;
    // Under a height band, a UAV that is out of range or sight of all its sensors does not silence the
    // others.
    const double least_sinr =
        problem.access == Access::all_at_once && !problem.is_level ? problem.link.min_sinr : 0;
    for (int sensor : neighbourhood.audible[uav]) {
        const LinkRate &rate = neighbourhood.rates[sensor];
        const double sinr = margin_factor_ * problem.snr(sensor, position);
        if (sinr < std::max(least_sinr, neighbourhood.faintest[sensor])) continue;
        // Shannon's rate is under the SINR, which saves most of the logarithms.
        const bool may_pay =
            !(draft.is_slotted && sinr < (1 - kGrace) * problem.link.min_sinr) &&
            (!problem.link.curve.empty() ||
             price[sensor] * sinr > most_valuable.threshold() * problem.sensors[sensor].need);
        double gain = may_pay ? price[sensor] * rate.at(sinr) : -kInfinity;
        if (limits_sight &&
            (sinr > loudest.threshold() || gain - draft.airtime_price(sensor) > most_valuable.threshold())) {
            const double view = rate.view_from(position).value;
            if (view < hidden) continue;
            if (may_pay) gain *= rate.visibility(view);
        }
        loudest.offer(sinr, sensor);
        if (may_pay) most_valuable.offer(gain - draft.airtime_price(sensor), sensor);
    }
    for (const auto &entry : most_valuable.entries) list(entry.second);
    for (const auto &entry : loudest.entries) list(entry.second);
    for (const Pattern &pattern : bin.patterns) list(pattern.senders[uav]);
}

void LinkTable::survey(const Neighbourhood &neighbourhood, const Bin &bin, const std::vector<double> &price) {
    const Draft &draft = neighbourhood.draft;
    const Problem &problem = *draft.problem;
    const int count = problem.uav_count();
    problem.halt.poll();
    margin_factor_ = problem.link.margin_factor;
    positions_.resize(count);
    links_.clear();
    first_link_.assign(count + 1, 0);
    chosen_.resize(count);
    for (int uav = 0; uav < count; ++uav) {
        first_link_[uav + 1] = first_link_[uav];
        positions_[uav] = draft.paths.position(uav, draft.middle_time(bin));
        list_links(neighbourhood, bin, price, uav);
    }
    noise_.resize((count + kLanes - 1) / kLanes * kLanes);
    snr_.resize(links_.size() * padded_uavs());
    for (size_t link = 0; link < links_.size(); ++link)
        for (int uav = 0; uav < count; ++uav)
            snr_[link * padded_uavs() + uav] = problem.snr(links_[link].sensor, positions_[uav]);
    silence();
}

int LinkTable::find(int uav, int sensor) const {
    for (int link = first_link(uav); link < end_link(uav); ++link)
        if (links_[link].sensor == sensor) return link;
    return kNobody;
}

void LinkTable::silence() {
    std::fill(chosen_.begin(), chosen_.end(), kNobody);
    std::fill(noise_.begin(), noise_.end(), 1);
    sender_count_ = 0;
}

void LinkTable::choose(int uav, int link) {
    const int before = chosen_[uav];
    if (link == before) return;
    const double own = noise_[uav];
    if (before != kNobody)
        for (int other = 0; other < uavs(); ++other)
            noise_[other] = std::max(noise_[other] - snr(before, other), 1.0);
    if (link != kNobody)
        for (int other = 0; other < uavs(); ++other) noise_[other] += snr(link, other);
    noise_[uav] = own;
    chosen_[uav] = link;
    sender_count_ += (link != kNobody) - (before != kNobody);
}

void LinkTable::load(const Senders &senders) {
    silence();
    for (int uav = 0; uav < uavs(); ++uav) choose(uav, find(uav, senders[uav]));
}

Senders LinkTable::senders() const {
    Senders result(uavs());
    for (int uav = 0; uav < uavs(); ++uav) result[uav] = chosen_sensor(uav);
    return result;
}

}  // namespace uav_collect::joint
