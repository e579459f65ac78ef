// Min-max close-enough routing by simulated annealing over ruin and recreate.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "problem.hpp"

namespace routing {

using Orders = std::vector<std::vector<int>>;  // [uav]: its sensors

// `should_stop` is asked about every 20 ms. The routes are complete even if it is true at once.
std::vector<Route> search(const Problem& problem, std::uint64_t seed, std::int64_t iterations,
                          const std::optional<Orders>& initial, const std::function<bool()>& should_stop);

}  // namespace routing
