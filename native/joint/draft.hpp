// A plan in the making. It starts relaxed: time is cut into bins that stretch with the mission, and
// any patterns may share a bin. Once on the clock, a bin is a slot and its patterns can be played
// in their order without any UAV hearing two transmissions.
#pragma once
#include <cstdint>
#include <memory>

#include "paths.hpp"
#include "random.hpp"

constexpr int kNobody = -1;
// Seconds of mission that a second of airtime is worth: enough to silence needless senders.
constexpr double kAirtimeCost = 5e-4;

using Heard = std::vector<int16_t>;  // per UAV: its sensor, or kNobody

struct Pattern {
    Heard heard;
    double seconds = 0;
    bool holds_paths = false;  // the last step kept its links over the floor, or tried to
};

struct Bin {
    double begin = 0, end = 0;  // shares of the duration, or seconds on the clock
    std::vector<Pattern> patterns;
    bool is_seat = false;  // part of a slot, reserved for one brief burst at the edge of range
};

struct Draft {
    std::shared_ptr<const Problem> problem;
    Paths paths;
    std::vector<Bin> bins;
    bool on_clock = false;
    double floor_blur = 0.2;  // nats over which a relaxed link fades out at the SINR floor

    // Per sensor. Prices are in seconds of mission for all of its data, or all of its energy.
    std::vector<int> collectors;  // kNobody while any UAV may hear it
    std::vector<double> worth, mean_worth, energy_price;
    std::vector<double> delivered, airtime;  // a share of its data; seconds

    double score = kInfinity;        // the duration, plus what the remaining violations would cost
    bool valid = false;              // meets every constraint that was last looked at
    double clearance_violation = 0;  // metres
    double shortfall = 0;            // the worst share of data missing, or of energy overspent
    Random random{0};

    double begin_time(const Bin &bin) const { return on_clock ? bin.begin : bin.begin * paths.duration; }
    double end_time(const Bin &bin) const { return on_clock ? bin.end : bin.end * paths.duration; }
    double capacity(const Bin &bin) const { return end_time(bin) - begin_time(bin); }
    double middle_share(const Bin &bin) const {
        return (bin.begin + bin.end) / 2 / (on_clock ? paths.duration : 1);
    }
    bool may_listen(int uav, const Bin &bin) const {
        return end_time(bin) <= paths.finish_share(uav) * paths.duration * (1 + 1e-12);
    }
    double airtime_price(int sensor) const {
        return kAirtimeCost + energy_price[sensor] / problem->sensors[sensor].max_airtime;
    }
    // What a second of a pattern must gain to be worth cutting a slot, and with it a transmission, in two.
    double split_cost() const { return on_clock ? 4e-3 / std::sqrt(problem->uav_count()) : 0; }
    double typical_worth() const {
        double sum = 0;
        for (double value : worth) sum += std::min(value, paths.duration);
        return std::max(sum, 0.05 * paths.duration) / std::max<size_t>(worth.size(), 1);
    }
};

inline Pattern alone(const Draft &draft, int uav, int sensor, double seconds) {
    Pattern pattern{Heard(draft.problem->uav_count(), kNobody), seconds};
    pattern.heard[uav] = sensor;
    return pattern;
}

inline double distance_at(const Draft &draft, int uav, int sensor, double time) {
    return norm(draft.paths.position(uav, time / draft.paths.duration) -
                draft.problem->sensors[sensor].position);
}

struct StepSettings {
    double damping = 1;  // larger for shorter, more exact steps
    double tolerance = 1e-3;
    int pricing_passes = 2;
    bool keep_apart = true;
};

struct AnnealSettings {
    int sweeps = 100;
    double heat = 0.05;   // starting temperature, in slots of one link's worth
    double firmness = 8;  // how fast a sensor's price rises with its shortfall
};

// pricing.cpp
void seed_schedule(Draft &draft, int passes);
void add_patterns(Draft &draft, int passes);

// step.cpp
Program build_program(Draft &draft, const StepSettings &settings);
void take_step(Draft &draft, const StepSettings &settings);

// regrid.cpp
void lay_bins(Draft &draft, const std::vector<double> &edges);
void set_collectors(Draft &draft, const std::vector<int> &collectors);
void round_to_slots(Draft &draft);

// repair.cpp
void fit_last_slot(Draft &draft, bool may_regrid);
void seat_unserved(Draft &draft);
void insert_slots(Draft &draft, double least_shortfall);

// anneal.cpp
void anneal(Draft &draft, const AnnealSettings &settings);
