#pragma once
#include <atomic>
#include <stdexcept>

struct Halted : std::exception {};

// Set from any thread; the solver polls it and unwinds.
struct Halt {
    std::atomic<bool> requested{false};

    void poll() const {
        if (requested.load(std::memory_order_relaxed)) throw Halted{};
    }
};
