// uav_collect.planning._bound: the hot loops of the lower bound. They run without the GIL.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>

#include "duality.hpp"
#include "tours.hpp"

namespace py = pybind11;
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

namespace {

// Taking the GIL can mean a wait, so Python is asked only now and then.
bound::ShouldStop polled(const py::function& should_stop) {
    using Clock = std::chrono::steady_clock;
    return [&should_stop, asked = Clock::now(), stopped = false]() mutable {
        if (!stopped && Clock::now() - asked > std::chrono::milliseconds(25)) {
            py::gil_scoped_acquire gil;
            stopped = py::bool_(should_stop());
            asked = Clock::now();
        }
        return stopped;
    };
}

bound::Field make_field(const Array& sensors, int uavs, double exponent, double margin_factor, double min_sinr,
                        double max_rate) {
    bound::Field field{{}, uavs, exponent / 2, margin_factor, min_sinr, max_rate};
    const auto rows = sensors.unchecked<2>();
    if (rows.shape(0) < 1 || rows.shape(1) != 6 || uavs < 1) throw py::value_error("needs UAVs and (sensors, 6) values");
    for (py::ssize_t k = 0; k < rows.shape(0); ++k)
        field.sensors.push_back({rows(k, 0), rows(k, 1), rows(k, 2), rows(k, 3), rows(k, 4), rows(k, 5)});
    return field;
}

bound::Slices make_slices(const Array& begins_s, const Array& discs) {
    const auto rows = discs.unchecked<3>();
    if (rows.shape(2) != 3 || (rows.shape(0) != begins_s.size() && rows.shape(0) != 2 * begins_s.size()))
        throw py::value_error("needs (chains * slices, discs, 3) values");
    bound::Slices slices{{begins_s.data(), begins_s.data() + begins_s.size()}, std::vector<bound::Region>(rows.shape(0))};
    for (py::ssize_t region = 0; region < rows.shape(0); ++region)
        for (py::ssize_t i = 0; i < rows.shape(1); ++i)
            slices.regions[region].push_back({rows(region, i, 0), rows(region, i, 1), rows(region, i, 2)});
    return slices;
}

}  // namespace

PYBIND11_MODULE(_bound, module) {
    py::class_<bound::Field>(module, "Field")
        .def(py::init(&make_field), py::arg("sensors"), py::arg("uavs"), py::arg("exponent"), py::arg("margin_factor"),
             py::arg("min_sinr"), py::arg("max_rate"));
    py::class_<bound::Slices>(module, "Slices").def(py::init(&make_slices), py::arg("begins_s"), py::arg("discs"));
    module.def("without_interference", [](const bound::Field& field, const bound::Slices& coarse,
                                          const bound::Slices& fine, int steps, const py::function& should_stop) {
        py::gil_scoped_release released;
        return bound::bound_without_interference(field, coarse, fine, steps, polled(should_stop));
    });
    module.def("with_interference", [](const bound::Field& field, const bound::Slices& coarse, const bound::Slices& fine,
                                       int steps, long max_work, const py::function& should_stop) {
        py::gil_scoped_release released;
        return bound::bound_with_interference(field, coarse, fine, steps, max_work, polled(should_stop));
    });
    module.def("least_route_length", [](const Array& gaps, int routes, int steps, const py::function& should_stop) {
        if (gaps.ndim() != 2 || gaps.shape(0) != gaps.shape(1) || gaps.shape(0) < 2)
            throw py::value_error("needs a square matrix of two or more nodes");
        const double* values = gaps.data();
        const int nodes = gaps.shape(0);
        py::gil_scoped_release released;
        return bound::least_route_length(values, nodes, routes, steps, polled(should_stop));
    });
}
