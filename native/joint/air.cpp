#include "air.hpp"

namespace {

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
            if (draft.collectors[sensor] == kNobody || draft.collectors[sensor] == uav)
                audible[uav].push_back(sensor);
}

void Air::survey(const Neighbourhood &neighbourhood, const Bin &bin, const std::vector<double> &worth) {
    const Draft &draft = neighbourhood.draft;
    const Problem &problem = *draft.problem;
    const int count = problem.uav_count();
    problem.halt.poll();
    margin_factor_ = problem.margin_factor;
    std::vector<Vec2> positions(count);
    links_.clear(), first_link_.assign(count + 1, 0), chosen_.resize(count);
    for (int uav = 0; uav < count; ++uav) {
        first_link_[uav + 1] = first_link_[uav];
        const Vec2 position = positions[uav] = draft.paths.position(uav, draft.middle_share(bin));
        if (!draft.may_listen(uav, bin)) continue;
        const auto list = [&](int sensor) {
            if (sensor == kNobody || find(uav, sensor) != kNobody) return;
            double least_sinr = 0;
            if (draft.on_clock && problem.min_sinr > 0) {
                const auto snr_at = [&](double time) {
                    return problem.snr(sensor, draft.paths.position(uav, time / draft.paths.duration));
                };
                least_sinr = problem.min_sinr * problem.snr(sensor, position) /
                             std::min(snr_at(bin.begin), snr_at(bin.end));
            }
            links_.push_back({sensor, uav, least_sinr});
            ++first_link_[uav + 1];
        };
        Shortlist<2> loudest;
        Shortlist<3> dearest;
        for (int sensor : neighbourhood.audible[uav]) {
            const double sinr = margin_factor_ * problem.snr(sensor, position);
            loudest.offer(sinr, sensor);
            if (draft.on_clock && sinr < 0.7 * problem.min_sinr) continue;
            if (worth[sensor] * sinr <= dearest.threshold() * problem.sensors[sensor].need)
                continue;  // log1p(x) <= x
            dearest.offer(worth[sensor] * neighbourhood.rates[sensor].at(sinr) - draft.airtime_price(sensor),
                          sensor);
        }
        for (const auto &entry : dearest.entries) list(entry.second);
        for (const auto &entry : loudest.entries) list(entry.second);
        for (const Pattern &pattern : bin.patterns) list(pattern.heard[uav]);
    }
    snr_.resize(links_.size() * count);
    for (size_t link = 0; link < links_.size(); ++link)
        for (int uav = 0; uav < count; ++uav)
            snr_[link * count + uav] = problem.snr(links_[link].sensor, positions[uav]);
    silence();
}

int Air::find(int uav, int sensor) const {
    for (int link = first_link(uav); link < end_link(uav); ++link)
        if (links_[link].sensor == sensor) return link;
    return kNobody;
}

void Air::silence() {
    std::fill(chosen_.begin(), chosen_.end(), kNobody);
    noise_.assign(uavs(), 1), senders_ = 0;
}

void Air::choose(int uav, int link) {
    const int before = chosen_[uav];
    if (link == before) return;
    const double own = noise_[uav];
    if (before != kNobody)
        for (int other = 0; other < uavs(); ++other)
            noise_[other] = std::max(noise_[other] - snr(before, other), 1.0);
    if (link != kNobody)
        for (int other = 0; other < uavs(); ++other) noise_[other] += snr(link, other);
    noise_[uav] = own, chosen_[uav] = link, senders_ += (link != kNobody) - (before != kNobody);
}

void Air::load(const Heard &heard) {
    silence();
    for (int uav = 0; uav < uavs(); ++uav) choose(uav, find(uav, heard[uav]));
}

Heard Air::heard() const {
    Heard result(uavs());
    for (int uav = 0; uav < uavs(); ++uav) result[uav] = chosen_sensor(uav);
    return result;
}
