#include "problem.hpp"

namespace routing {

Site::Site(std::shared_ptr<const VisibilityGraph> graph_, std::vector<Point> sensors_, std::vector<Uav> uavs_,
           std::vector<std::vector<Point>> nearest_free_, double speed_mps)
    : graph(std::move(graph_)),
      sensors(std::move(sensors_)),
      uavs(std::move(uavs_)),
      nearest_free(std::move(nearest_free_)),
      speed_mps(speed_mps),
      neighbours(sensors.size()) {
  constexpr int kNeighbours = 64;
  const int count = static_cast<int>(sensors.size()), kept = std::min(count, kNeighbours);
  std::vector<std::pair<double, int>> others(count);
  for (int sensor = 0; sensor < count; ++sensor) {
    for (int other = 0; other < count; ++other)
      others[other] = {other == sensor ? -1 : squared(sensors[other] - sensors[sensor]), other};
    std::partial_sort(others.begin(), others.begin() + kept, others.end());
    for (int rank = 0; rank < kept; ++rank) neighbours[sensor].push_back(others[rank].second);
  }
}

Problem::Problem(const Site& site, const std::vector<double>& reach_m, std::vector<double> service_s,
                 std::vector<double> weights)
    : site(site),
      sensor_count(static_cast<int>(site.sensors.size())),
      uav_count(static_cast<int>(site.uavs.size())),
      service_s(std::move(service_s)),
      weights(std::move(weights)) {
  constexpr double kRoundingM = 1e-7, kFarthestM = 1e6;
  std::vector<double> least_gap(sensor_count, kInfinity);
  for (const auto& points : site.nearest_free)
    for (size_t sensor = 0; sensor < points.size(); ++sensor)
      least_gap[sensor] = std::min(least_gap[sensor], distance(points[sensor], site.sensors[sensor]));

  std::vector<int> first_of_region;
  for (const auto& points : site.nearest_free) {
    first_of_region.push_back(static_cast<int>(discs_.size()));
    for (size_t sensor = 0; sensor < points.size(); ++sensor) {
      const double gap = distance(points[sensor], site.sensors[sensor]);
      const double radius = std::min(reach_m[sensor], kFarthestM) - kRoundingM;
      if (gap < radius)
        discs_.push_back({site.sensors[sensor], radius});
      else
        discs_.push_back({points[sensor], gap <= std::max(least_gap[sensor], reach_m[sensor]) ? 0.0 : -1.0});
    }
  }
  for (const Uav& uav : site.uavs) first_disc_.push_back(first_of_region[uav.region]);
  for (const double weight : this->weights) paces_.push_back(weight / site.speed_mps);
}

}  // namespace routing
