// All UAVs' routes while they are searched, with undo.
//
// A route is a linked list of *turns*, the stops that bend it. A sensor whose disc a straight leg
// crosses anyway *rides* on that leg: it has no stop and no order, so it does not pin the leg in place.
#pragma once

#include "placer.hpp"

namespace routing {

constexpr int kNone = -1;

// Sensors come first, then each UAV's start and end. A leg goes by the node that it leaves.
struct Node {
  Point at;
  double leg_m = 0;
  int uav = kNone;
  int previous = kNone;  // of a rider: its leg
  int next = kNone;      // of a rider: the next rider on its leg
  int first_rider = kNone;
  bool rides = false, bent = false;
};

class Tours {
 public:
  struct Snapshot {
    std::vector<Node> nodes;
    std::vector<double> times_s;
  };

  explicit Tours(Placer& placer);

  const Node& operator[](int node) const { return nodes_[node]; }
  const std::vector<Node>& nodes() const { return nodes_; }
  const std::vector<double>& times_s() const { return times_s_; }
  int start(int uav) const { return problem_.sensor_count + 2 * uav; }
  int end(int uav) const { return start(uav) + 1; }
  bool is_sensor(int node) const { return node < problem_.sensor_count; }
  bool is_turn(int node) const { return is_sensor(node) && nodes_[node].uav != kNone && !nodes_[node].rides; }
  int leg_of(int sensor) const { return nodes_[sensor].rides ? nodes_[sensor].previous : sensor; }
  bool carries(int leg, int sensor) const {
    const Node& tail = nodes_[leg];
    return !tail.bent && problem_.disc(sensor, tail.uav).meets(tail.at, nodes_[tail.next].at);
  }

  void add_rider(int sensor, int leg);
  void add_turn(int sensor, int leg, const Placement& placement);
  void remove(int sensor);
  void reverse(int first_turn, int last_turn);
  void swap_tails(int leg, int other_leg);  // of two UAVs in one region

  // Moves a turn to its best place, or makes it a rider, and returns the metres saved.
  double relax(int turn);
  // Relaxes the turns of changed legs, and those beyond them while that saves over `worthwhile_m`.
  void tighten(double worthwhile_m);
  // Takes out the riders that changed legs have left behind, and adds them to `unserved`.
  void drop_stranded(std::vector<int>& unserved);

  void commit();
  void undo();
  void save(Snapshot& snapshot) const { snapshot.nodes = nodes_, snapshot.times_s = times_s_; }
  void restore(const Snapshot& snapshot) {
    nodes_ = snapshot.nodes, times_s_ = snapshot.times_s;
    commit();
  }

  std::vector<Route> routes() const;  // without their times

 private:
  Node& edit(int node);
  void connect(int from, int to, const Leg& leg);
  void connect(int from, int to) { connect(from, to, placer_.paths.leg(nodes_[from].at, nodes_[to].at)); }
  void assign(int sensor, int uav);
  void seat(int rider, int leg);
  void move_riders(int from_leg, int to_leg);
  void hand_over(int first_turn, int uav);
  double merge_with_next(int turn);

  Placer& placer_;
  const Problem& problem_;
  std::vector<Node> nodes_;
  std::vector<double> times_s_, committed_times_s_;
  std::vector<std::pair<int, Node>> journal_;
  std::vector<char> journalled_;
  std::vector<int> changed_legs_, slack_turns_;
  std::vector<char> changed_, slack_;
};

}  // namespace routing
