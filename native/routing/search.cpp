#include "search.hpp"

#include <chrono>

#include "finish.hpp"
#include "moves.hpp"

namespace routing {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kPollInterval = std::chrono::milliseconds(20);

// Temperatures are in typical legs, and softness in typical visits (a leg and a service).
struct Schedule {
  double first_temperature, last_temperature, first_softness, last_softness;
};

constexpr Schedule kWarmStart{0.2, 0.05, 0.2, 0.1};
constexpr Schedule kSettling{0.1, 0.002, 0.05, 0.01};
constexpr int kConstructionPerSensor = 4;  // iterations

// A short search of a large field has no time to recover from much heat.
Schedule cold_start(std::int64_t iterations, int sensors) {
  const double least_heat = std::clamp(20.0 / sensors, 0.3, 1.0);
  const double heat =
      std::clamp(std::sqrt(static_cast<double>(iterations) / (30.0 * sensors)), least_heat, 1.0);
  return {1.5 * heat, 0.2 * heat, 0.4, 0.15};
}

class Search {
 public:
  Search(const Problem& problem, std::uint64_t seed, const std::function<bool()>& should_stop)
      : problem_(problem),
        should_stop_(should_stop),
        placer_(problem),
        tours_(placer_),
        random_(seed),
        moves_(tours_, placer_, balance_, random_) {}

  // Lays out the given orders, less any sensor that its UAV cannot reach.
  void follow(const Orders& orders) {
    for (int uav = 0; uav < problem_.uav_count; ++uav) {
      const Uav& pads = problem_.site.uavs[uav];
      Route route;
      for (const int sensor : orders[uav])
        if (problem_.can_serve(sensor, uav)) {
          route.sensors.push_back(sensor);
          route.stops.push_back(problem_.site.nearest_free[pads.region][sensor]);
        }
      optimise_stops(placer_, uav, route);
      for (size_t i = 0; i < route.sensors.size(); ++i) {
        const int leg = tours_[tours_.end(uav)].previous;
        const Point at = route.stops[i];
        tours_.add_turn(route.sensors[i], leg,
                        {at, placer_.paths.leg(tours_[leg].at, at), placer_.paths.leg(at, pads.end)});
      }
    }
    keep_as_best();
  }

  // Inserts the sensors that have no UAV yet, roughly the farthest first.
  void complete() {
    constexpr double kOrderNoise = 0.3;
    const double softness_share = std::max(0.05, 1.0 / problem_.uav_count);
    std::vector<std::pair<double, int>> missing;
    double farthest_m = 0;
    for (int sensor = 0; sensor < problem_.sensor_count; ++sensor)
      if (tours_[sensor].uav == kNone) {
        farthest_m = std::max(farthest_m, moves_.remoteness_m(sensor));
        missing.emplace_back(-moves_.remoteness_m(sensor) * (1 + kOrderNoise * random_.share()), sensor);
      }
    std::sort(missing.begin(), missing.end());
    for (const auto& [key, sensor] : missing) {
      balance_.fit(tours_.times_s(),
                   softness_share * (objective(tours_.times_s()) + farthest_m * problem_.pace(0)) + 1e-9);
      moves_.insert_firmly(sensor);
    }
    keep_as_best();
  }

  void anneal(std::int64_t iterations, const Schedule& schedule) {
    constexpr int kStage = 16;  // iterations between changes of temperature
    double temperature = 0, cost = 0;
    for (std::int64_t iteration = 0; iteration < iterations && !must_stop(); ++iteration) {
      if (iteration % kStage == 0) {
        const double progress = static_cast<double>(iteration) / static_cast<double>(iterations);
        const auto between = [progress](double first, double last) {
          return first * std::pow(last / first, progress);
        };
        if (iteration % (kStage * (1 + problem_.sensor_count / 32)) == 0) measure();
        temperature = typical_leg_s_ * between(schedule.first_temperature, schedule.last_temperature);
        balance_.fit(tours_.times_s(),
                     typical_visit_s_ * between(schedule.first_softness, schedule.last_softness));
        cost = balance_.cost(tours_.times_s());
      }
      if (!moves_.try_change(cost - temperature * std::log(random_.share()), typical_m_)) {
        tours_.undo();
        continue;
      }
      tours_.commit();
      cost = balance_.cost(tours_.times_s());
      if (objective(tours_.times_s()) < best_objective_ * (1 - 1e-9)) keep_as_best();
    }
  }

  void return_to_best() { tours_.restore(best_); }

  std::vector<Route> best_routes(bool match) {
    return_to_best();
    std::vector<Route> routes = tours_.routes();
    for (int uav = 0; uav < problem_.uav_count; ++uav) optimise_stops(placer_, uav, routes[uav]);
    if (match) match_pads(placer_, routes);
    return routes;
  }

 private:
  void keep_as_best() {
    tours_.commit();
    tours_.save(best_);
    best_objective_ = objective(tours_.times_s());
  }

  void measure() {
    double length_m = 0, flight_s = 0, total_s = 0;
    for (const Node& node : tours_.nodes()) {
      length_m += node.leg_m;
      flight_s += node.leg_m * problem_.pace(node.uav);
    }
    for (const double time_s : tours_.times_s()) total_s += time_s;
    const double legs = problem_.sensor_count + problem_.uav_count;
    typical_m_ = length_m / legs;
    typical_visit_s_ = total_s / legs + 1e-9;
    // The second term keeps some heat where nothing is flown, so that service is still shared out.
    typical_leg_s_ = flight_s / legs + 0.01 * typical_visit_s_;
  }

  bool must_stop() {
    if (!stopped_ && Clock::now() >= next_poll_) {
      stopped_ = should_stop_();
      next_poll_ = Clock::now() + kPollInterval;
    }
    return stopped_;
  }

  const Problem& problem_;
  const std::function<bool()>& should_stop_;
  Placer placer_;
  Tours tours_;
  Balance balance_;
  Random random_;
  Moves moves_;
  Tours::Snapshot best_;
  double best_objective_ = kInfinity;
  double typical_m_ = 0, typical_leg_s_ = 0, typical_visit_s_ = 0;
  Clock::time_point next_poll_ = Clock::now() + kPollInterval;
  bool stopped_ = false;
};

}  // namespace

std::vector<Route> search(const Problem& problem, std::uint64_t seed, std::int64_t iterations,
                          const std::optional<Orders>& initial, const std::function<bool()>& should_stop) {
  Search search(problem, seed, should_stop);
  if (initial) search.follow(*initial);
  search.complete();
  if (problem.sensor_count == 0 || (initial && iterations == 0)) return search.best_routes(false);
  if (!initial) iterations += kConstructionPerSensor * problem.sensor_count;
  const std::int64_t settling = iterations / 8;
  search.anneal(iterations - settling, initial ? kWarmStart : cold_start(iterations, problem.sensor_count));
  search.return_to_best();
  search.anneal(settling, kSettling);
  return search.best_routes(true);
}

}  // namespace routing
