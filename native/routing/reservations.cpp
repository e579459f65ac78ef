#include "reservations.hpp"

namespace uav_collect::routing {
namespace {

constexpr double kChordM = 1e-6;    // curves are judged as chords that are this close to them
constexpr double kPatience = 0.02;  // each further wait is this share of the wait so far

Motion motion_at(const Waypoint &from, double time_s) { return from.motion.after(time_s - from.time_s); }

// Whether a relative motion comes within `least` of the origin during `span`.
bool comes_within(const Motion &apart, double span, double least) {
    const double distance = norm(nearest_on_segment(apart.position, apart.after(span).position, Vec3{}));
    const double bulge = norm(apart.acceleration) * span * span / 8;
    if (distance + bulge < least) return true;
    if (!(distance - bulge < least && bulge > kChordM)) return false;
    return comes_within(apart, span / 2, least) || comes_within(apart.after(span / 2), span / 2, least);
}

// Whether `mine`, put off until `leaves_s`, meets `booked` before that comes to rest.
bool meets(const Flight &mine, double leaves_s, const Flight &booked, double least) {
    const auto before = [](double time_s, const Waypoint &waypoint) { return time_s < waypoint.time_s; };
    auto next = std::upper_bound(booked.begin() + 1, booked.end(), leaves_s, before);
    std::size_t own = 0;
    for (double time_s = leaves_s; next != booked.end();) {
        const bool own_turn = own + 1 < mine.size() && mine[own + 1].time_s + leaves_s < next->time_s;
        const double until_s = own_turn ? mine[own + 1].time_s + leaves_s : next->time_s;
        const Motion a = motion_at(mine[own], time_s - leaves_s), b = motion_at(next[-1], time_s);
        const Motion apart{a.position - b.position, a.velocity - b.velocity, a.acceleration - b.acceleration};
        if (comes_within(apart, until_s - time_s, least)) return true;
        time_s = until_s;
        if (own_turn)
            ++own;
        else
            ++next;
    }
    return false;
}

}  // namespace

void ReservationTable::book(std::size_t uav, const Flight &flight, double leaves_s) {
    Flight &booked = flights_.at(uav);
    for (Waypoint waypoint : flight) {
        waypoint.time_s += leaves_s;
        if (!booked.empty() && waypoint.time_s <= booked.back().time_s) booked.pop_back();
        booked.push_back(waypoint);
    }
}

bool ReservationTable::passes_parked(std::size_t uav, const Flight &flight) const {
    for (std::size_t other = 0; other < flights_.size(); ++other) {
        if (other == uav || flights_[other].empty()) continue;
        for (std::size_t leg = 0; leg + 1 < flight.size(); ++leg) {
            Motion apart = flight[leg].motion;
            apart.position = apart.position - flights_[other].back().motion.position;
            if (comes_within(apart, flight[leg + 1].time_s - flight[leg].time_s, separation_m_)) return false;
        }
    }
    return true;
}

double ReservationTable::departure_s(const Flight &flight, double ready_s, double least_wait_s) const {
    if (flight.empty() || !(least_wait_s > 0)) return ready_s;
    double leaves_s = ready_s;
    for (std::size_t rival = 0, cleared = 0; cleared < flights_.size();) {
        const Flight &booked = flights_[rival];
        if (!booked.empty() && meets(flight, leaves_s, booked, separation_m_)) {
            const double wait_s = std::max(least_wait_s, kPatience * (leaves_s - ready_s));
            leaves_s = std::min(leaves_s + wait_s, booked.back().time_s);
            cleared = 0;
        } else {
            rival = (rival + 1) % flights_.size();
            ++cleared;
        }
    }
    return leaves_s;
}

}  // namespace uav_collect::routing
