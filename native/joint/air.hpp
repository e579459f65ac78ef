// The air in one bin, for trying patterns quickly: each UAV's few likely sensors, and how loud each
// is at every UAV. This neighbour list is why nothing here is UAVs x bins x sensors.
#pragma once
#include "links.hpp"

// What all bins share during one pass over a draft.
struct Neighbourhood {
    explicit Neighbourhood(const Draft &draft);

    const Draft &draft;
    std::vector<LinkRate> rates;
    std::vector<std::vector<int>> audible;  // per UAV: the sensors that it may hear
};

class Air {
public:
    struct Link {
        int sensor, uav;
        double least_sinr;  // at the bin's middle, for the floor to hold throughout
    };

    // Lists each UAV's loudest sensors, the most valuable under `worth`, and those in the bin's patterns.
    void survey(const Neighbourhood &neighbourhood, const Bin &bin, const std::vector<double> &worth);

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
    void load(const Heard &heard);
    Heard heard() const;

    // The SINR of `link` at its UAV, were `extra` on the air too.
    double sinr(int link, int extra = kNobody) const {
        const int uav = links_[link].uav;
        return margin_factor_ * snr(link, uav) / (noise_[uav] + (extra == kNobody ? 0 : snr(extra, uav)));
    }
    // The share of a link's worth that the floor leaves. A lone sender a little under it is still worth
    // trying, since the next step can bring its UAV closer.
    double over_floor(int link, double sinr, bool is_alone) const {
        constexpr double kGrace = 0.3;
        const double least = links_[link].least_sinr;
        if (sinr >= least) return 1;
        return is_alone ? std::max(0.7 * (sinr / least - 1 + kGrace) / kGrace, 0.0) : 0;
    }
    int senders() const { return senders_; }

private:
    int senders_ = 0;
    double snr(int link, int uav) const { return snr_[link * uavs() + uav]; }

    double margin_factor_ = 1;
    std::vector<Link> links_;
    std::vector<int> first_link_, chosen_;
    std::vector<double> snr_;    // (links, uavs)
    std::vector<double> noise_;  // per UAV: 1 + every other UAV's sender
};
