// uav_collect.planning._timetable: booked flights, and the earliest departure that keeps clear of them.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <complex>
#include <vector>

namespace {

using Waypoint = std::array<double, 7>;  // time, then position, velocity and acceleration, each east and north
using Flight = std::vector<Waypoint>;    // it hovers after the last one
using Point = std::complex<double>;

constexpr double kChordM = 1e-6;   // curves are judged as chords that are this close to them
constexpr double kPatience = 0.02;  // each further wait is this share of the wait so far

struct Motion {
    Point position, velocity, acceleration;

    Motion after(double span) const {
        return {position + (velocity + acceleration * (span / 2)) * span, velocity + acceleration * span, acceleration};
    }
};

Motion motion_at(const Waypoint& from, double time) {
    return Motion{{from[1], from[2]}, {from[3], from[4]}, {from[5], from[6]}}.after(time - from[0]);
}

// Whether a relative motion comes within `least` of the origin during `span`.
bool comes_within(const Motion& apart, double span, double least) {
    const Point chord = apart.after(span).position - apart.position;
    const double along = -(apart.position.real() * chord.real() + apart.position.imag() * chord.imag());
    const double share = std::clamp(along / (std::norm(chord) + 1e-300), 0.0, 1.0);
    const double distance = std::sqrt(std::norm(apart.position + share * chord));
    const double bulge = std::sqrt(std::norm(apart.acceleration)) * span * span / 8;
    if (distance + bulge < least) return true;
    if (!(distance - bulge < least && bulge > kChordM)) return false;
    return comes_within(apart, span / 2, least) || comes_within(apart.after(span / 2), span / 2, least);
}

// Whether `mine`, put off until `leaves`, meets `booked` before that comes to rest.
bool meets(const Flight& mine, double leaves, const Flight& booked, double least) {
    const auto before = [](double time, const Waypoint& waypoint) { return time < waypoint[0]; };
    auto next = std::upper_bound(booked.begin() + 1, booked.end(), leaves, before);
    std::size_t own = 0;
    for (double time = leaves; next != booked.end();) {
        const bool own_turn = own + 1 < mine.size() && mine[own + 1][0] + leaves < (*next)[0];
        const double until = own_turn ? mine[own + 1][0] + leaves : (*next)[0];
        const Motion a = motion_at(mine[own], time - leaves), b = motion_at(next[-1], time);
        const Motion apart{a.position - b.position, a.velocity - b.velocity, a.acceleration - b.acceleration};
        if (comes_within(apart, until - time, least)) return true;
        time = until;
        if (own_turn) ++own;
        else ++next;
    }
    return false;
}

class Timetable {
public:
    Timetable(std::size_t uavs, double separation_m) : flights_(uavs), separation_m_(separation_m) {}

    // A waypoint takes the place of a last one that is no earlier.
    void extend(std::size_t uav, const Flight& waypoints, double delay_s) {
        Flight& flight = flights_.at(uav);
        for (Waypoint waypoint : waypoints) {
            waypoint[0] += delay_s;
            if (!flight.empty() && waypoint[0] <= flight.back()[0]) flight.pop_back();
            flight.push_back(waypoint);
        }
    }

    // `flight` begins at time 0, and must keep clear of where every booked flight ends.
    double departure_s(const Flight& flight, double ready_s, double least_wait_s) const {
        if (flight.empty() || !(least_wait_s > 0)) return ready_s;
        double leaves = ready_s;
        for (std::size_t rival = 0, clear = 0; clear < flights_.size();) {
            const Flight& booked = flights_[rival];
            if (!booked.empty() && meets(flight, leaves, booked, separation_m_)) {
                leaves = std::min(leaves + std::max(least_wait_s, kPatience * (leaves - ready_s)), booked.back()[0]);
                clear = 0;
            } else {
                rival = (rival + 1) % flights_.size(), ++clear;
            }
        }
        return leaves;
    }

    const Flight& waypoints(std::size_t uav) const { return flights_.at(uav); }

private:
    std::vector<Flight> flights_;
    double separation_m_;
};

}  // namespace

PYBIND11_MODULE(_timetable, module) {
    pybind11::class_<Timetable>(module, "Timetable")
        .def(pybind11::init<std::size_t, double>())
        .def("extend", &Timetable::extend)
        .def("departure_s", &Timetable::departure_s)
        .def("waypoints", &Timetable::waypoints);
}
