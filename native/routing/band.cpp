#include "band.hpp"

namespace uav_collect::routing {
namespace {

constexpr double kLeastWidthM = 4e-3;  // a narrower band is widened to this, which the check forgives
constexpr double kRoomM = 4;           // kept from the band's edges over hills, for rounded corners
constexpr double kRoomSlope = 0.1;     // how fast that room opens from a track's ends
constexpr double kSamplesPerCell = 2;
constexpr double kMostSamples = 400;  // of one leg, unless the band is too narrow for so few
constexpr int kMostHalvings = 20;
constexpr double kLeastStepM = 1e-9;
constexpr double kStraightSlope = 1e-9;

// The ground under a track, as chords, and how far it rises over and sinks under those beside each sample.
struct Section {
    struct Sample {
        Vec3 ground;
        double along_m, over_m, under_m;
    };
    std::vector<Sample> samples;

    // Chords are halved until a straight line fits over each.
    void extend(const Ground &ground, Vec2 to, double width_m, int halvings = 0) {
        const Sample from = samples.back();
        const Vec3 end = with_up(to, ground.under(to));
        const Ground::HeightRange range = ground.height_range(from.ground, end);
        const double over_m = -range.lowest.height, under_m = range.highest.height;
        if (2 * std::max(over_m, under_m) > width_m && halvings < kMostHalvings && !ground.is_flat()) {
            extend(ground, 0.5 * (level(from.ground) + to), width_m, halvings + 1);
            return extend(ground, to, width_m, halvings + 1);
        }
        samples.back().over_m = std::max(from.over_m, over_m);
        samples.back().under_m = std::max(from.under_m, under_m);
        const double step_m = std::max(distance(level(from.ground), to), kLeastStepM);
        samples.push_back({end, from.along_m + step_m, over_m, under_m});
    }
};

}  // namespace

std::vector<double> taut_string(const std::vector<double> &along, const std::vector<double> &low,
                                const std::vector<double> &high) {
    const std::size_t last = along.size() - 1;
    std::vector<double> ups(low);
    for (std::size_t apex = 0; apex < last;) {
        // Narrow the fan of slopes from the apex until it closes: the string bends where it was held.
        double least = -kInfinity, most = kInfinity, slope = 0;
        std::size_t lifted = apex, pressed = apex, bend = last;
        for (std::size_t next = apex + 1; next <= last; ++next) {
            const double run = along[next] - along[apex], rise_least = (low[next] - ups[apex]) / run;
            const double rise_most = next == last ? rise_least : (high[next] - ups[apex]) / run;
            slope = rise_least;
            if (rise_least > most || rise_most < least) {
                bend = rise_least > most ? pressed : lifted;
                slope = rise_least > most ? most : least;
                break;
            }
            if (rise_least >= least) {
                least = rise_least;
                lifted = next;
            }
            if (rise_most <= most) {
                most = rise_most;
                pressed = next;
            }
        }
        for (std::size_t next = apex + 1; next <= bend; ++next)
            ups[next] = ups[apex] + slope * (along[next] - along[apex]);
        apex = bend;
    }
    return ups;
}

Profile HeightBand::profile(const Track &track, double speed_mps, double first_up, double last_up) const {
    const bool is_flat = ground.is_flat();
    const double widening_m = is_flat ? 0 : std::max(kLeastWidthM - (ceiling_m - floor_m), 0.0) / 2;
    Section section{{{with_up(track[0].at, ground.under(track[0].at)), 0, 0, 0}}};
    auto &samples = section.samples;
    std::vector<int> arrivals, departures;
    for (const TrackPoint &point : track) {
        const Vec2 from = level(samples.back().ground), move = point.at - from;
        const double wanted =
            is_flat ? 1 : std::min(kSamplesPerCell * norm(move) / ground.cell(), kMostSamples);
        const int pieces = arrivals.empty() ? 0 : std::max(int(std::ceil(wanted)), 1);
        for (int piece = 1; piece <= pieces; ++piece)
            section.extend(ground, piece == pieces ? point.at : from + double(piece) / pieces * move,
                           ceiling_m - floor_m + 2 * widening_m);
        arrivals.push_back(int(samples.size()) - 1);
        if (point.dwell_s > 0) {  // time to climb in, just as on a leg that takes as long
            samples.push_back(samples.back());
            samples.back().along_m += std::max(point.dwell_s * speed_mps, kLeastStepM);
        }
        departures.push_back(int(samples.size()) - 1);
    }

    std::vector<double> along, low, high;
    for (const Section::Sample &sample : samples) {
        const double least = sample.ground.z + sample.over_m + floor_m - widening_m;
        const double most = std::max(sample.ground.z - sample.under_m + ceiling_m + widening_m, least);
        const double from_end_m = std::min(sample.along_m, samples.back().along_m - sample.along_m);
        const double room_m = is_flat ? 0 : std::min({kRoomSlope * from_end_m, kRoomM, (most - least) / 3});
        along.push_back(sample.along_m);
        low.push_back(least + room_m);
        high.push_back(most - room_m);
    }
    std::vector<char> is_kept(along.size());
    for (std::size_t point = 0; point < track.size(); ++point)
        for (int index = arrivals[point]; index <= departures[point]; ++index) {
            const double under_m = samples[index].ground.z;
            low[index] = std::max(low[index], std::min(track[point].lowest_up, under_m + ceiling_m));
            high[index] = std::max(std::min(high[index], track[point].highest_up), low[index]);
            is_kept[index] = true;
        }
    low.front() = std::clamp(first_up, low.front(), high.front());
    low.back() = std::clamp(last_up, low.back(), high.back());
    const std::vector<double> ups = taut_string(along, low, high);

    const auto slope = [&](std::size_t to) { return (ups[to] - ups[to - 1]) / (along[to] - along[to - 1]); };
    Profile result;
    std::vector<int> places;
    for (std::size_t index = 0; index < along.size(); ++index) {
        places.push_back(int(result.points.size()));
        if (is_kept[index] || std::abs(slope(index + 1) - slope(index)) > kStraightSlope)
            result.points.push_back(with_up(level(samples[index].ground), ups[index]));
    }
    for (const int index : arrivals) result.arrivals.push_back(places[index]);
    for (const int index : departures) result.departures.push_back(places[index]);
    return result;
}

}  // namespace uav_collect::routing
