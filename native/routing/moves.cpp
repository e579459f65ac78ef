#include "moves.hpp"

#include <stdexcept>

namespace routing {
namespace {

constexpr int kMostRuined = 15;
constexpr int kMostRuinedAtJoint = 3;  // after a reconnection
constexpr int kNeighboursToInsertAt = 8;
constexpr int kNeighboursToJoin = 12;
constexpr double kReconnectChance = 0.3;
constexpr double kPadExchangeChance = 0.1;  // of a reconnection
constexpr double kRandomUavChance = 0.15;   // for the first insertion
constexpr double kSkipChance = 0.06;        // for each place, so that greed does not repeat itself
constexpr double kWorthwhileShare = 0.1;    // of a typical leg

}  // namespace

Moves::Moves(Tours& tours, Placer& placer, const Balance& balance, Random& random)
    : tours_(tours),
      placer_(placer),
      problem_(placer.problem),
      balance_(balance),
      random_(random),
      remoteness_m_(problem_.sensor_count, kInfinity),
      considered_in_(tours.nodes().size()) {
  for (int sensor = 0; sensor < problem_.sensor_count; ++sensor)
    for (const Uav& uav : problem_.site.uavs)
      remoteness_m_[sensor] =
          std::min(remoteness_m_[sensor], distance(uav.start, problem_.site.sensors[sensor]));
}

bool Moves::try_change(double ceiling, double typical_m) {
  const int centre = random_.below(problem_.sensor_count);
  const double worthwhile_m = kWorthwhileShare * typical_m;
  unserved_.clear();
  if (random_.chance(kReconnectChance) && reconnect(centre, typical_m))
    ruin(centre, random_.below(kMostRuinedAtJoint + 1));
  else
    ruin(centre, 1 + random_.below(std::min(kMostRuined, problem_.sensor_count)));
  tours_.tighten(worthwhile_m);
  tours_.drop_stranded(unserved_);
  order_unserved(centre);

  // An insertion can strand riders, which queue up again; a change that will not settle is given up.
  const size_t most = 3 * unserved_.size() + 10;
  for (size_t done = 0; done < unserved_.size(); ++done) {
    if (done == most || balance_.cost(tours_.times_s()) > ceiling) return false;
    const int sensor = unserved_[done];
    const bool gamble = done == 0 && problem_.uav_count > 1 && random_.chance(kRandomUavChance);
    const Insertion best = gamble ? insertion_at_random_uav(sensor) : cheapest_insertion(sensor, kSkipChance);
    if (best.leg == kNone) return false;
    if (best.rides) {
      tours_.add_rider(sensor, best.leg);
    } else {
      tours_.add_turn(sensor, best.leg, best.placement);
      tours_.tighten(worthwhile_m);
      tours_.drop_stranded(unserved_);
    }
  }
  return balance_.cost(tours_.times_s()) <= ceiling;
}

void Moves::insert_firmly(int sensor) {
  const Insertion best = cheapest_insertion(sensor, 0);
  if (best.leg == kNone) throw std::runtime_error("the route search found no way to a free point");
  const Node& tail = tours_[best.leg];
  Placement placement = best.placement;
  if (best.rides) placement = placer_.place(sensor, tail.uav, tail.at, tours_[tail.next].at, kInfinity);
  tours_.add_turn(sensor, best.leg, placement);
}

// Takes out about `count` sensors, in strings that pass near `centre`.
void Moves::ruin(int centre, int count) {
  const int longest = 1 + random_.below(kMostRuined);
  for (const int sensor : problem_.site.neighbours[centre]) {
    if (count <= 0) break;
    if (tours_[sensor].uav == kNone) continue;
    int turn = tours_.leg_of(sensor);
    if (turn != sensor) {
      if (random_.chance(0.5)) turn = tours_[turn].next;
      tours_.remove(sensor);
      unserved_.push_back(sensor);
      --count;
      if (!tours_.is_sensor(turn) || random_.chance(0.5)) continue;
    }
    const int length = 1 + random_.below(std::clamp(count, 1, longest));
    remove_string(turn, length);
    count -= length;
  }
}

void Moves::remove_string(int turn, int length) {
  for (int back = random_.below(length); back > 0 && tours_.is_sensor(tours_[turn].previous); --back)
    turn = tours_[turn].previous;
  for (; length > 0 && tours_.is_sensor(turn); --length) {
    const int next = tours_[turn].next;
    tours_.remove(turn);
    unserved_.push_back(turn);
    turn = next;
  }
}

// Cuts the sensor's leg and one nearby and joins their ends another way: 2-opt within a route, an
// exchange of tails between two. It declines if that adds more than `allowance_m`.
bool Moves::reconnect(int sensor, double allowance_m) {
  const auto leg_near = [&](int near) {
    return tours_[near].rides || random_.chance(0.5) ? tours_[near].previous : near;
  };
  const auto& neighbours = problem_.site.neighbours[sensor];
  int one = leg_near(sensor),
      other = leg_near(neighbours[random_.below(std::min<int>(kNeighboursToJoin, neighbours.size()))]);
  if (random_.chance(kPadExchangeChance)) {
    one = tours_.start(tours_[one].uav);
    other = tours_.start(random_.below(problem_.uav_count));
  }
  const int uav = tours_[one].uav, other_uav = tours_[other].uav;
  if (one == other || problem_.site.uavs[uav].region != problem_.site.uavs[other_uav].region) return false;

  const bool heads_join = uav == other_uav || random_.chance(0.5);
  const Point a = tours_[one].at, b = tours_[tours_[one].next].at, c = tours_[other].at,
              d = tours_[tours_[other].next].at;
  const double joined_m = heads_join ? distance(a, c) + distance(b, d) : distance(a, d) + distance(c, b);
  if (joined_m - tours_[one].leg_m - tours_[other].leg_m > allowance_m) return false;

  if (uav == other_uav) {
    int node = one;
    while (node != other && node != tours_.end(uav)) node = tours_[node].next;
    if (node != other) std::swap(one, other);
    tours_.reverse(tours_[one].next, other);
    return true;
  }
  const int first = tours_[tours_.start(other_uav)].next, after_cut = tours_[other].next;
  if (heads_join && tours_.is_sensor(first)) {
    tours_.reverse(first, tours_[tours_.end(other_uav)].previous);
    other = tours_.is_sensor(after_cut) ? after_cut : tours_.start(other_uav);
  }
  tours_.swap_tails(one, other);
  return true;
}

// At random, the remotest first, from the rim of the ruin inwards, or the least remote first.
void Moves::order_unserved(int centre) {
  const double draw = random_.share();
  if (draw < 0.5) return random_.shuffle(unserved_);
  const auto& positions = problem_.site.sensors;
  keyed_.clear();
  for (const int sensor : unserved_) {
    const double key = draw < 0.75  ? -remoteness_m_[sensor]
                       : draw < 0.9 ? -squared(positions[sensor] - positions[centre])
                                    : remoteness_m_[sensor];
    keyed_.emplace_back(key, sensor);
  }
  std::sort(keyed_.begin(), keyed_.end());
  for (size_t rank = 0; rank < keyed_.size(); ++rank) unserved_[rank] = keyed_[rank].second;
}

// Looks at the legs of the sensor's neighbours and at each UAV's first and last, which are often long.
Moves::Insertion Moves::cheapest_insertion(int sensor, double skip_chance) {
  Insertion best;
  ++insertion_;
  int wanted = kNeighboursToInsertAt;
  for (const int neighbour : problem_.site.neighbours[sensor]) {
    const Node& node = tours_[neighbour];
    if (node.uav == kNone) continue;
    consider(sensor, node.previous, skip_chance, best);
    if (!node.rides) consider(sensor, neighbour, skip_chance, best);
    if (--wanted == 0) break;
  }
  for (int uav = 0; uav < problem_.uav_count; ++uav) {
    if (wanted > 0) {  // too few neighbours are placed to go by
      for (int leg = tours_.start(uav); leg != tours_.end(uav); leg = tours_[leg].next)
        consider(sensor, leg, skip_chance, best);
    } else {
      consider(sensor, tours_.start(uav), skip_chance, best);
      consider(sensor, tours_[tours_.end(uav)].previous, skip_chance, best);
    }
  }
  return best;
}

// Greed alone never sends a UAV out for a group of sensors if the first of them is dear. The UAV
// is a neighbour's, or any.
Moves::Insertion Moves::insertion_at_random_uav(int sensor) {
  const auto& neighbours = problem_.site.neighbours[sensor];
  int uav = tours_[neighbours[random_.below(static_cast<int>(neighbours.size()))]].uav;
  if (uav == kNone) uav = random_.below(problem_.uav_count);
  Insertion best;
  ++insertion_;
  for (int leg = tours_.start(uav); leg != tours_.end(uav); leg = tours_[leg].next)
    consider(sensor, leg, 0, best);
  return best;
}

void Moves::consider(int sensor, int leg, double skip_chance, Insertion& best) {
  if (considered_in_[leg] == insertion_) return;
  considered_in_[leg] = insertion_;
  const Node& tail = tours_[leg];
  const int uav = tail.uav;
  if (!problem_.can_serve(sensor, uav)) return;
  const double time_s = tours_.times_s()[uav],
               served_s = time_s + problem_.weights[uav] * problem_.service_s[sensor];
  const double cost_now = balance_.cost(time_s), service_cost = balance_.cost(served_s) - cost_now;
  if (service_cost >= best.cost) return;

  // The cost is convex, so no stop that makes the leg longer than this can win.
  const double limit_m =
      tail.leg_m + (best.cost - service_cost) / (balance_.slope(served_s) * problem_.pace(uav));
  const Disc& disc = problem_.disc(sensor, uav);
  const Point from = tail.at, to = tours_[tail.next].at;
  if (distance(from, disc.centre) + distance(disc.centre, to) - 2 * disc.radius >= limit_m) return;
  const double gap_m = distance(nearest_on_segment(from, to, disc.centre), disc.centre) - disc.radius;
  if (gap_m > 0 && squared(to - from) + 4 * gap_m * gap_m >= limit_m * limit_m) return;
  if (random_.chance(skip_chance)) return;
  if (gap_m <= 0 && !tail.bent) {
    best = {service_cost, leg, true, {}};
    return;
  }
  const Placement placement = placer_.place(sensor, uav, from, to, limit_m);
  if (placement.length() >= limit_m) return;
  const double cost =
      balance_.cost(served_s + problem_.pace(uav) * (placement.length() - tail.leg_m)) - cost_now;
  if (cost < best.cost) best = {cost, leg, false, placement};
}

}  // namespace routing
