// The links of one bin, for trying patterns quickly: each UAV's few likely sensors, and how loud each
// is at every UAV. This neighbour list is why nothing here is UAVs x bins x sensors.
#pragma once
#include "joint/links.hpp"

namespace uav_collect::joint {

// What all bins share during one pass over a draft.
struct Neighbourhood {
    explicit Neighbourhood(const Draft &draft);

    const Draft &draft;
    std::vector<LinkRate> rates;
    std::vector<std::vector<int>> audible;  // per UAV: the sensors that it may hear
    std::vector<double> faintest;           // per sensor: the least lone SINR of a link that is worth listing
};

class LinkTable {
public:
    static constexpr double kGrace = 0.3;  // the share of its least SINR that a lone sender may lack

    struct Link {
        int sensor, uav;
        double least_sinr;  // at the bin's middle, for the limits to hold throughout a slot
        double usable;      // what sight and time on the ground leave of its rate in a relaxed bin
    };

    // Lists each UAV's loudest sensors, the most valuable under `price`, and those in the bin's patterns.
    void survey(const Neighbourhood &neighbourhood, const Bin &bin, const std::vector<double> &price);

    int uavs() const { return chosen_.size(); }
    int first_link(int uav) const { return first_link_[uav]; }
    int end_link(int uav) const { return first_link_[uav + 1]; }
    int find(int uav, int sensor) const;  // kNobody if it is not listed
    const Link &link(int index) const { return links_[index]; }
    int chosen(int uav) const { return chosen_[uav]; }
    int chosen_sensor(int uav) const {
        return chosen_[uav] == kNobody ? kNobody : links_[chosen_[uav]].sensor;
    }

    void silence();
    void choose(int uav, int link);
    void load(const Senders &senders);
    Senders senders() const;

    // The SINR of `link` at its UAV, were `extra` on the air too.
    double sinr(int link, int extra = kNobody) const {
        const int uav = links_[link].uav;
        return margin_factor_ * snr(link, uav) / (noise_[uav] + (extra == kNobody ? 0 : snr(extra, uav)));
    }
    // The share of a link's value that its limits leave. A lone sender a little under it is still worth
    // trying, since the next step can bring its UAV closer.
    double over_floor(int link, double sinr, bool is_alone) const {
        const double least = links_[link].least_sinr;
        if (sinr >= least) return 1;
        return is_alone ? std::max((1 - kGrace) * (sinr / least - 1 + kGrace) / kGrace, 0.0) : 0;
    }
    int sender_count() const { return sender_count_; }

    // Arrays over the UAVs are padded to a multiple of this, for vector instructions.
    static constexpr int kLanes = 8;
    int padded_uavs() const { return int(noise_.size()); }
    const double *noises() const { return noise_.data(); }
    const double *snrs(int link) const { return &snr_[link * padded_uavs()]; }

private:
    void list_links(const Neighbourhood &neighbourhood, const Bin &bin, const std::vector<double> &price,
                    int uav);
    double snr(int link, int uav) const { return snrs(link)[uav]; }

    int sender_count_ = 0;
    double margin_factor_ = 1;
    std::vector<Vec3> positions_;  // per UAV
    std::vector<Link> links_;
    std::vector<int> first_link_, chosen_;
    std::vector<double> snr_;    // (links, padded uavs)
    std::vector<double> noise_;  // per UAV: 1 + every other UAV's sender
};

}  // namespace uav_collect::joint
