// What a route search is given, and what it returns.
#pragma once

#include <memory>
#include <vector>

#include "visibility.hpp"

namespace routing {

struct Uav {
  Point start, end;  // free points
  double extra_m;    // flown between these and the real pads
  int region;
  int base;  // the same for UAVs whose starts are neighbours, and whose ends are too
};

// What all searches of one scenario share.
struct Site {
  Site(std::shared_ptr<const VisibilityGraph> graph, std::vector<Point> sensors, std::vector<Uav> uavs,
       std::vector<std::vector<Point>> nearest_free, double speed_mps);

  std::shared_ptr<const VisibilityGraph> graph;
  std::vector<Point> sensors;
  std::vector<Uav> uavs;
  std::vector<std::vector<Point>> nearest_free;  // [region][sensor]; empty for a region without UAVs
  double speed_mps;
  std::vector<std::vector<int>> neighbours;  // [sensor]: itself, then the nearest others
};

struct Route {
  std::vector<int> sensors;
  std::vector<Point> stops;
  double time_s = 0;
};

struct Problem {
  Problem(const Site& site, const std::vector<double>& reach_m, std::vector<double> service_s,
          std::vector<double> weights);

  // Where this UAV may stop for this sensor.
  const Disc& disc(int sensor, int uav) const { return discs_[first_disc_[uav] + sensor]; }
  bool can_serve(int sensor, int uav) const { return disc(sensor, uav).radius >= 0; }
  double pace(int uav) const { return paces_[uav]; }  // seconds per metre
  double time_s(int uav, double length_m, double served_s) const {
    return pace(uav) * (length_m + site.uavs[uav].extra_m) + weights[uav] * served_s;
  }

  const Site& site;
  const int sensor_count, uav_count;
  const std::vector<double> service_s, weights;

 private:
  std::vector<Disc> discs_;
  std::vector<int> first_disc_;
  std::vector<double> paces_;
};

constexpr double kMeanWeight = 0.05;

// What the search minimises: the longest time, and a little of the mean.
inline double objective(const std::vector<double>& times_s) {
  double longest = 0, total = 0;
  for (const double time : times_s) longest = std::max(longest, time), total += time;
  return longest + kMeanWeight * total / static_cast<double>(times_s.size());
}

}  // namespace routing
