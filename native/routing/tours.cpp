#include "tours.hpp"

#include <utility>

namespace routing {
namespace {

void enlist(int node, std::vector<int>& list, std::vector<char>& listed) {
  if (!listed[node]) list.push_back(node);
  listed[node] = true;
}

}  // namespace

Tours::Tours(Placer& placer)
    : placer_(placer),
      problem_(placer.problem),
      nodes_(problem_.sensor_count + 2 * problem_.uav_count),
      journalled_(nodes_.size()),
      changed_(nodes_.size()),
      slack_(nodes_.size()) {
  for (int uav = 0; uav < problem_.uav_count; ++uav) {
    times_s_.push_back(problem_.time_s(uav, 0, 0));
    nodes_[start(uav)] = {problem_.site.uavs[uav].start, 0, uav};
    nodes_[end(uav)] = {problem_.site.uavs[uav].end, 0, uav};
    connect(start(uav), end(uav));
  }
  commit();
}

Node& Tours::edit(int node) {
  if (!journalled_[node]) journal_.emplace_back(node, nodes_[node]);
  journalled_[node] = true;
  return nodes_[node];
}

void Tours::commit() {
  for (const auto& entry : journal_) journalled_[entry.first] = false;
  for (const int leg : changed_legs_) changed_[leg] = false;
  for (const int turn : slack_turns_) slack_[turn] = false;
  journal_.clear(), changed_legs_.clear(), slack_turns_.clear();
  committed_times_s_ = times_s_;
}

void Tours::undo() {
  for (const auto& entry : journal_) nodes_[entry.first] = entry.second;
  times_s_ = committed_times_s_;
  commit();
}

void Tours::connect(int from, int to, const Leg& leg) {
  Node& tail = edit(from);
  times_s_[tail.uav] += problem_.pace(tail.uav) * (leg.length - tail.leg_m);
  tail.next = to, tail.leg_m = leg.length, tail.bent = leg.bent();
  edit(to).previous = from;
  enlist(from, changed_legs_, changed_);
  enlist(from, slack_turns_, slack_);
  enlist(to, slack_turns_, slack_);
}

// Moves a sensor's service and its leg from one UAV's time to another's; either may be none.
void Tours::assign(int sensor, int uav) {
  Node& node = edit(sensor);
  const auto time_for = [&](int owner) {
    return problem_.weights[owner] * problem_.service_s[sensor] + problem_.pace(owner) * node.leg_m;
  };
  if (node.uav != kNone) times_s_[node.uav] -= time_for(node.uav);
  if (uav != kNone) times_s_[uav] += time_for(uav);
  node.uav = uav;
  if (uav == kNone) node = {};
}

void Tours::seat(int rider, int leg) {
  Node& node = edit(rider);
  node.rides = true, node.previous = leg, node.next = nodes_[leg].first_rider;
  edit(leg).first_rider = rider;
}

void Tours::move_riders(int from_leg, int to_leg) {
  for (int rider = std::exchange(edit(from_leg).first_rider, kNone), next; rider != kNone; rider = next) {
    next = nodes_[rider].next;
    seat(rider, to_leg);
  }
}

void Tours::add_rider(int sensor, int leg) {
  assign(sensor, nodes_[leg].uav);
  seat(sensor, leg);
}

void Tours::add_turn(int sensor, int leg, const Placement& placement) {
  assign(sensor, nodes_[leg].uav);
  nodes_[sensor].at = placement.at;
  connect(sensor, nodes_[leg].next, placement.out);
  connect(leg, sensor, placement.in);
}

void Tours::remove(int sensor) {
  const Node& node = nodes_[sensor];
  if (!node.rides) {
    move_riders(sensor, node.previous);
    connect(node.previous, node.next);
  } else if (int ahead = nodes_[node.previous].first_rider; ahead == sensor) {
    edit(node.previous).first_rider = node.next;
  } else {
    while (nodes_[ahead].next != sensor) ahead = nodes_[ahead].next;
    edit(ahead).next = node.next;
  }
  assign(sensor, kNone);
}

void Tours::reverse(int first_turn, int last_turn) {
  const int before = nodes_[first_turn].previous, after = nodes_[last_turn].next;
  move_riders(last_turn, before);
  const double last_leg_m = nodes_[last_turn].leg_m;
  // Each leg passes, with its riders, to the turn at its other end.
  for (int turn = last_turn, earlier = nodes_[turn].previous; turn != first_turn;) {
    const int earliest = nodes_[earlier].previous;
    Node& node = edit(turn);
    node.next = earlier, node.leg_m = nodes_[earlier].leg_m, node.bent = nodes_[earlier].bent;
    move_riders(earlier, turn);
    edit(earlier).previous = turn;
    turn = earlier, earlier = earliest;
  }
  edit(first_turn).leg_m = last_leg_m;
  connect(before, last_turn);
  connect(first_turn, after);
}

// Gives a UAV the turns from this one on, and their riders.
void Tours::hand_over(int first_turn, int uav) {
  for (int turn = first_turn; is_sensor(turn); turn = nodes_[turn].next) {
    assign(turn, uav);
    for (int rider = nodes_[turn].first_rider; rider != kNone; rider = nodes_[rider].next) assign(rider, uav);
  }
}

void Tours::swap_tails(int leg, int other_leg) {
  struct Tail {
    int cut, uav, first, last;
  };
  const auto tail_after = [&](int cut) {
    return Tail{cut, nodes_[cut].uav, nodes_[cut].next, nodes_[end(nodes_[cut].uav)].previous};
  };
  const Tail one = tail_after(leg), other = tail_after(other_leg);
  hand_over(one.first, other.uav);
  hand_over(other.first, one.uav);
  for (const auto& [own, taken] : {std::pair{one, other}, std::pair{other, one}}) {
    if (is_sensor(taken.first)) connect(own.cut, taken.first);
    connect(is_sensor(taken.first) ? taken.last : own.cut, end(own.uav));
  }
}

double Tours::relax(int turn) {
  constexpr double kInsideM = 1e-4;  // a leg that only grazes a disc is held there by it
  const Node& node = nodes_[turn];
  const int before = node.previous, after = node.next, uav = node.uav;
  const Point from = nodes_[before].at, to = nodes_[after].at;
  const double length_m = nodes_[before].leg_m + node.leg_m;
  const Disc& disc = problem_.disc(turn, uav);
  if (disc.radius <= kInsideM) return 0;
  if (Disc{disc.centre, disc.radius - kInsideM}.meets(from, to) &&
      placer_.paths.graph.walls.clear(from, to)) {
    remove(turn);
    add_rider(turn, before);
    return length_m - nodes_[before].leg_m;
  }
  const Placement placement = placer_.place(turn, uav, from, to, length_m + 1e-6, &node.at);
  const double saved_m = length_m - placement.length();
  if (saved_m <= 1e-6) return merge_with_next(turn);
  edit(turn).at = placement.at;
  connect(before, turn, placement.in);
  connect(turn, after, placement.out);
  return saved_m + merge_with_next(turn);
}

// Two turns that belong where their circles cross would only creep there one at a time.
double Tours::merge_with_next(int turn) {
  const Node& node = nodes_[turn];
  const int twin = node.next;
  if (!is_sensor(twin)) return 0;
  const Disc &one = problem_.disc(turn, node.uav), &other = problem_.disc(twin, node.uav);
  if (node.leg_m >= 0.5 * std::min(one.radius, other.radius) || node.leg_m == 0) return 0;
  const Point apart = other.centre - one.centre;
  const double apart_squared = squared(apart), radius_squared = one.radius * one.radius;
  if (apart_squared == 0) return 0;
  const double along = 0.5 + (radius_squared - other.radius * other.radius) / (2 * apart_squared);
  const double aside_squared = radius_squared / apart_squared - along * along;
  if (aside_squared <= 0) return 0;
  const double aside = std::copysign(std::sqrt(aside_squared), cross(apart, node.at - one.centre));
  const Point at = one.centre + apart * along + left_of(apart) * aside;
  const int before = node.previous, after = nodes_[twin].next;
  const Leg in{distance(nodes_[before].at, at)}, out{distance(at, nodes_[after].at)};
  const double saved_m = nodes_[before].leg_m + node.leg_m + nodes_[twin].leg_m - in.length - out.length;
  const Walls& walls = placer_.paths.graph.walls;
  if (saved_m <= 1e-6 || !walls.clear(nodes_[before].at, at) || !walls.clear(at, nodes_[after].at)) return 0;
  edit(turn).at = edit(twin).at = at;
  connect(before, turn, in);
  connect(turn, twin, Leg{0});
  connect(twin, after, out);
  return saved_m;
}

void Tours::tighten(double worthwhile_m) {
  const size_t most = 8 * slack_turns_.size();
  size_t done = 0;
  for (; done < slack_turns_.size() && done < most; ++done) {
    const int turn = slack_turns_[done];
    const size_t queued = slack_turns_.size();
    if (is_turn(turn) && relax(turn) <= worthwhile_m)
      for (; slack_turns_.size() > queued; slack_turns_.pop_back()) slack_[slack_turns_.back()] = false;
    slack_[turn] = false;
  }
  for (; done < slack_turns_.size(); ++done) slack_[slack_turns_[done]] = false;
  slack_turns_.clear();
}

void Tours::drop_stranded(std::vector<int>& unserved) {
  for (const int leg : changed_legs_) {
    changed_[leg] = false;
    const Node& tail = nodes_[leg];
    if (tail.first_rider == kNone) continue;
    for (int rider = std::exchange(edit(leg).first_rider, kNone), next; rider != kNone; rider = next) {
      next = nodes_[rider].next;
      if (carries(leg, rider)) {
        seat(rider, leg);
      } else if (is_sensor(tail.next) && carries(tail.next, rider)) {
        seat(rider, tail.next);
      } else if (is_sensor(leg) && carries(tail.previous, rider)) {
        seat(rider, tail.previous);
      } else {
        assign(rider, kNone);
        unserved.push_back(rider);
      }
    }
  }
  changed_legs_.clear();
}

std::vector<Route> Tours::routes() const {
  std::vector<Route> routes(problem_.uav_count);
  std::vector<std::pair<double, int>> riders;
  for (int uav = 0; uav < problem_.uav_count; ++uav) {
    Route& route = routes[uav];
    for (int leg = start(uav); leg != end(uav); leg = nodes_[leg].next) {
      const Point from = nodes_[leg].at, to = nodes_[nodes_[leg].next].at;
      if (is_sensor(leg)) route.sensors.push_back(leg), route.stops.push_back(from);
      riders.clear();
      for (int rider = nodes_[leg].first_rider; rider != kNone; rider = nodes_[rider].next)
        riders.emplace_back(dot(problem_.disc(rider, uav).centre - from, to - from), rider);
      std::sort(riders.begin(), riders.end());
      for (const auto& [along, rider] : riders) {
        route.sensors.push_back(rider);
        route.stops.push_back(nearest_on_segment(from, to, problem_.disc(rider, uav).centre));
      }
    }
  }
  return routes;
}

}  // namespace routing
