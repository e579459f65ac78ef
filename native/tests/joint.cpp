#include "joint/bursts.hpp"
#include "joint/calm.hpp"
#include "joint/links.hpp"
#include "tests/testing.hpp"

using namespace uav_collect;
using namespace uav_collect::joint;

namespace {

const VehicleLimits kAircraft{12, 2.5, 2.5, 1.5, kInfinity, {79.86, 88.63, 120, 4.03, 0.00924, 20}};

Ground rough_ground(double relief) {
    Random random(7);
    std::vector<double> heights(21 * 21);
    for (double &height : heights) height = relief * random.uniform();
    return {{-300, -300}, 30, 21, heights};
}

// Two UAVs over rough ground, with a sensor to either side, a rate curve and an elevation limit.
std::shared_ptr<Problem> small_problem() {
    auto problem = std::make_shared<Problem>();
    problem->ground = rough_ground(6);
    problem->steepest_slope = 0.3;
    problem->is_level = false;
    problem->band = {30, 100};
    problem->slot = 1;
    problem->separation = 5;
    problem->swap = 10;
    problem->detail = 28;
    problem->link.min_sinr = 3;
    problem->link.max_rate = 1;
    problem->link.min_elevation_slope = 0.25;
    problem->link.curve.add_point(std::log(3), 0.2);
    problem->link.curve.add_point(std::log(100), 1);
    const auto over_ground = [&](Vec2 point, double height) {
        return with_up(point, problem->ground.under(point) + height);
    };
    for (double east : {-200.0, 200.0}) {
        problem->sensors.push_back(
            {over_ground({east, 40}, 2), 1e5, 4, kInfinity, 1, 28, problem->link.range(1e5, 3.01), 1});
        const Vec3 pad = over_ground({east / 20, 0}, 0);
        problem->uavs.push_back({kAircraft, pad, pad, {}, kInfinity});
    }
    problem->prepare();
    return problem;
}

std::vector<double> even_shares(int count) {
    std::vector<double> shares;
    for (int i = 0; i <= count; ++i) shares.push_back(double(i) / count);
    return shares;
}

SortieSeed out_and_back(double east, double end, Ending ending) {
    constexpr int kSegments = 8;
    SortieSeed seed{even_shares(kSegments), {}, end, ending};
    for (int k = 0; k < kSegments; ++k)
        seed.samples.push_back({east * std::sin(M_PI * (k + 0.5) / kSegments), 10.0 * k, 50});
    return seed;
}

// The first UAV flies twice.
std::vector<FlightSeed> small_flights() {
    return {{{out_and_back(-150, 50, Ending::free), out_and_back(-100, 130, Ending::free)}},
            {{out_and_back(150, 130, Ending::with_mission)}}};
}

}  // namespace

TEST(a_column_takes_the_time_of_its_closed_form) {
    const Column up = vertical_move(kAircraft, {1, 2, 3}, 0, 33, 9);
    CHECK_NEAR(up.seconds, 30 / 2.5 + 0.5, 1e-12);
    CHECK_NEAR(up.last_velocity.z, 2.5, 1e-12);
    CHECK_NEAR(up.energy, 168.49 * 12.5 + 20 * 30, 1e-6);
    CHECK_NEAR(vertical_move(kAircraft, {0, 0, 30}, -1.5, 0, 0).seconds, 30 / 1.5 + 0.3, 1e-12);
    CHECK_NEAR(vertical_move(kAircraft, {}, 0, 0.4, 0).seconds, 2 * std::sqrt(0.4 / 2.5), 1e-12);
    const Column turning = vertical_move(kAircraft, {0, 0, 10}, -1.5, 30, 9);
    CHECK_NEAR(turning.position_at(0.6).z, 10 - 0.45, 1e-12);
    CHECK_NEAR(turning.pieces.back().position_at(turning.seconds).z, 30, 1e-12);
}

TEST(whatever_is_over_the_horizon_is_in_sight) {
    const Ground ground = rough_ground(25);
    Random random(3);
    for (double mast : {0.0, 2.0, 60.0}) {
        const Vec3 sensor{11, -7, ground.under({11, -7}) + mast};
        const Horizon horizon(ground, sensor, 400, -1e3, Halt{});
        double needless = 0;
        for (int trial = 0; trial < 500; ++trial) {
            const Vec2 offset{560 * random.uniform() - 280, 560 * random.uniform() - 280};
            const double slope = horizon.at(offset).slope;
            const auto clearance = [&](double steepness) {
                return ground.height_range(sensor, sensor + with_up(offset, steepness * norm(offset)))
                    .lowest.height;
            };
            CHECK(clearance(slope) > -1e-3);
            needless += clearance(slope - 0.1) > -1e-9;
        }
        CHECK(needless < 50);  // it seldom asks for a tenth more slope than it takes
    }
}

TEST(a_flight_is_continuous_through_its_columns_and_swaps) {
    const auto problem = small_problem();
    const Paths paths(*problem, 150, small_flights());
    for (int uav = 0; uav < 2; ++uav) {
        Vec3 position = problem->uavs[uav].start, velocity;
        double time = 0;
        for (const Piece &piece : paths.pieces(uav)) {
            CHECK_NEAR(piece.begin, time, 1e-9);
            CHECK_NEAR(distance(piece.position, position) + distance(piece.velocity, velocity), 0, 1e-9);
            const double middle = piece.begin + piece.seconds / 2;
            CHECK_NEAR(distance(paths.position(uav, middle), piece.position_at(middle)), 0, 1e-9);
            time = piece.begin + piece.seconds;
            position = piece.position_at(time);
            velocity = piece.velocity_at(time);
        }
        CHECK_NEAR(distance(position, problem->uavs[uav].end) + norm(velocity), 0, 1e-9);
    }
    CHECK_NEAR(paths.sorties[1].takeoff_time() - paths.sorties[0].touchdown_time(), problem->swap, 1e-3);
}

TEST(a_probe_predicts_a_small_step) {
    const auto problem = small_problem();
    const Paths before(*problem, 160, small_flights());
    Random random(5);
    const auto nudge = [&] { return 1e-4 * (random.uniform() - 0.5); };
    conic::Solution step;
    for (int i = 0; i < before.time_count; ++i) step.time_changes.push_back(nudge());
    for (std::size_t i = 0; i < before.controls.size(); ++i)
        step.moves.push_back({nudge(), nudge(), nudge()});
    Paths after = before;
    after.move(step);
    for (const Sortie &sortie : before.sorties)
        for (double time = sortie.takeoff_time() + 0.3; time < sortie.touchdown_time(); time += 1.7)
            for (double stretch : {0.0, time / before.duration}) {
                const Probe probe = before.probe(sortie.uav, time, stretch);
                Vec3 predicted = probe.value;
                for (int i = 0; i < 3; ++i)
                    predicted += probe.form.weight[i] * step.moves[probe.form.at + i] +
                                 step.time_changes[sortie.variables.times[i]] * probe.form.per_time[i];
                CHECK_NEAR(
                    distance(after.position(sortie.uav, time + stretch * step.time_changes[0]), predicted), 0,
                    1e-7);
            }
}

TEST(the_slope_of_a_rate_is_its_derivative) {
    const auto problem = small_problem();
    const Draft draft(problem, 160, small_flights(), even_shares(20), 0);
    const LinkRate rate(draft, 0);
    for (Vec3 position : {Vec3{-170, 30, 45}, Vec3{-120, 65, 38}, Vec3{-90, 0, 33}})
        for (Vec3 step : {Vec3{0.05, 0, 0}, Vec3{0, 0.05, 0}, Vec3{0, 0, 0.05}}) {
            const auto at = [&](Vec3 point) { return rate.around({0, 1}, 0, point); };
            const double change = (at(position + step).value - at(position - step).value) / 2;
            CHECK_NEAR(dot(at(position).slope, step), change, 0.02 * std::abs(change) + 1e-8);
        }
}

TEST(steps_lead_from_a_rough_seed_to_a_valid_slotted_draft) {
    const auto problem = small_problem();
    Draft draft(problem, 160, small_flights(), even_shares(30), 0);
    set_collectors(draft, {0, 1});
    seed_schedule(draft, 3);
    for (int step = 0; step < 5; ++step) CHECK(take_step(draft, {}) == conic::Status::solved);
    CHECK(draft.paths.duration < 150);
    round_to_slots(draft);
    anneal(draft, {10});
    take_step(draft, {});
    draft.delivered[0] = 0.9;
    insert_slots(draft, 0.05);
    for (double damping = 1; damping < 3 || (!draft.valid && damping < 1e4); damping *= 3)
        take_step(draft, {damping, 1e-7, damping < 20});
    CHECK(draft.valid);
    for (const Transmission &burst : transmissions(draft))
        CHECK_NEAR(draft.paths.airborne(burst.uav, burst.begin, burst.end), burst.end - burst.begin, 1e-8);
}

TEST(steps_on_slots_break_no_burst_and_leave_no_sliver) {
    Draft draft(small_problem(), 160, small_flights(), even_shares(30), 0);
    set_collectors(draft, {0, 1});
    seed_schedule(draft, 3);
    make_calm(draft, 1);
    for (int step = 0; step < 5; ++step) take_step(draft, {});
    round_to_slots(draft);
    anneal(draft, {10});
    take_step(draft, {});
    const auto silent = std::find_if(draft.bins.begin() + 1, draft.bins.end(), [&](const Bin &bin) {
        return bin.patterns.empty() && (&bin)[-1].patterns.empty() && draft.may_listen(0, bin);
    });
    CHECK(silent != draft.bins.end());
    std::size_t bursts = transmissions(draft).size();
    silent->patterns.push_back(draft.alone(0, 0, 0.03));
    CHECK(has_slivers(draft));
    for (int step = 0; step < 4; ++step) {
        take_step(draft, {});
        CHECK(!has_slivers(draft));
        CHECK(transmissions(draft).size() <= bursts);
        bursts = transmissions(draft).size();
    }
}

TEST(hastening_cuts_the_idle_time_and_keeps_the_route) {
    Draft draft(small_problem(), 160, small_flights(), even_shares(30), 0);
    set_collectors(draft, {0, 1});
    seed_schedule(draft, 3);
    take_step(draft, {});
    for (int uav : {0, 1}) {
        const Sortie before = draft.paths.sorties_of(uav).end()[-1];
        const Vec3 middle = draft.paths.controls[before.variables.first + 4];
        const double idle = idle_seconds(draft, uav);
        hasten(draft, uav, 0.5);
        linger(draft);
        const Sortie &after = draft.paths.sorties_of(uav).end()[-1];
        CHECK(idle > 0 && after.ending == Ending::free);
        CHECK(after.end >= before.end - idle / 2 - 1e-9 && after.end <= before.end - idle / 2 + 2);
        CHECK_NEAR(distance(draft.paths.controls[after.variables.first + 4], middle), 0, 1e-12);
    }
    CHECK(take_step(draft, {}) == conic::Status::solved);
}
