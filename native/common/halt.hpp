#pragma once
#include <atomic>
#include <exception>

namespace uav_collect {

struct Halted : std::exception {};

// Set from any thread; long computations poll it and unwind.
struct Halt {
    std::atomic<bool> requested{false};

    void poll() const {
        if (requested.load(std::memory_order_relaxed)) throw Halted{};
    }
};

}  // namespace uav_collect
