// The Python face of the route search. planning/airspace.py and planning/routing.py check its input.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "search.hpp"

namespace py = pybind11;
using namespace routing;

namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

std::vector<double> to_numbers(const Array& array) { return {array.data(), array.data() + array.size()}; }

std::vector<Point> to_points(const Array& array) {
  std::vector<Point> points;
  for (py::ssize_t i = 0; i + 1 < array.size(); i += 2)
    points.push_back({array.data()[i], array.data()[i + 1]});
  return points;
}

std::vector<std::vector<Point>> to_point_lists(const std::vector<Array>& arrays) {
  std::vector<std::vector<Point>> lists;
  for (const Array& array : arrays) lists.push_back(to_points(array));
  return lists;
}

Array to_array(const std::vector<Point>& points) {
  Array array({static_cast<py::ssize_t>(points.size()), py::ssize_t{2}});
  double* values = array.mutable_data();
  for (const Point point : points) *values++ = point.x, *values++ = point.y;
  return array;
}

std::shared_ptr<VisibilityGraph> make_graph(const std::vector<Array>& rings, const std::vector<int>& regions,
                                            const std::vector<Array>& outlines) {
  std::vector<Wall> walls;
  for (size_t ring = 0; ring < rings.size(); ++ring) {
    const std::vector<Point> points = to_points(rings[ring]);
    for (size_t i = 0; i < points.size(); ++i)
      walls.push_back({points[i], points[(i + 1) % points.size()], regions.at(ring)});
  }
  return std::make_shared<VisibilityGraph>(std::move(walls), to_point_lists(outlines));
}

py::object path_through(const VisibilityGraph& graph, const Array& points) {
  const std::vector<Point> stops = to_points(points);
  std::vector<Point> path;
  std::vector<size_t> places;
  bool found = true;
  {
    py::gil_scoped_release released;
    Pathfinder paths(graph);
    for (size_t i = 0; i < stops.size() && found; ++i) {
      found = i == 0 || paths.append_bends(stops[i - 1], stops[i], path);
      places.push_back(path.size());
      path.push_back(stops[i]);
    }
  }
  return found ? py::object(py::make_tuple(to_array(path), places)) : py::none();
}

Site make_site(std::shared_ptr<VisibilityGraph> graph, const Array& sensors, const Array& starts,
               const Array& ends, const Array& extra_m, const std::vector<int>& regions,
               const std::vector<int>& bases, const std::vector<Array>& nearest_free, double speed_mps) {
  const std::vector<Point> start_points = to_points(starts), end_points = to_points(ends);
  std::vector<Uav> uavs;
  for (size_t uav = 0; uav < start_points.size(); ++uav)
    uavs.push_back({start_points[uav], end_points.at(uav), extra_m.at(uav), regions.at(uav), bases.at(uav)});
  auto positions = to_points(sensors);
  auto free_points = to_point_lists(nearest_free);
  py::gil_scoped_release released;
  return Site(std::move(graph), std::move(positions), std::move(uavs), std::move(free_points), speed_mps);
}

py::list search_site(const Site& site, const Array& reach_m, const Array& service_s, const Array& weights,
                     std::uint64_t seed, std::int64_t iterations, const std::optional<Orders>& initial,
                     const py::object& should_stop) {
  const Problem problem(site, to_numbers(reach_m), to_numbers(service_s), to_numbers(weights));
  std::vector<Route> routes;
  {
    py::gil_scoped_release released;
    routes = search(problem, seed, iterations, initial, [&should_stop] {
      py::gil_scoped_acquire acquired;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      return !should_stop.is_none() && py::bool_(should_stop());
    });
  }
  py::list found;
  for (const Route& route : routes)
    found.append(py::make_tuple(route.sensors, to_array(route.stops), route.time_s));
  return found;
}

}  // namespace

PYBIND11_MODULE(_routing, module) {
  module.attr("STANDOFF_M") = kStandoffM;
  module.attr("MEAN_WEIGHT") = kMeanWeight;
  py::class_<VisibilityGraph, std::shared_ptr<VisibilityGraph>>(module, "VisibilityGraph")
      .def(py::init(&make_graph))
      .def("path_through", &path_through);
  py::class_<Site>(module, "Site").def(py::init(&make_site)).def("search", &search_site);
}
