#pragma once
#include <cstdint>
#include <utility>
#include <vector>

namespace uav_collect {

// SplitMix64. The standard distributions differ between libraries, and a seed must mean one plan.
class Random {
public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    std::uint64_t next() {
        std::uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
        mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
        mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
        return mixed ^ mixed >> 31;
    }
    double uniform() { return (double(next() >> 12) + 0.5) * 0x1p-52; }  // never 0 or 1
    int below(int count) { return int((next() >> 32) * std::uint64_t(count) >> 32); }
    bool chance(double probability) { return uniform() < probability; }

    void shuffle(std::vector<int> &items) {
        for (int left = int(items.size()); left > 1; --left) std::swap(items[left - 1], items[below(left)]);
    }

private:
    std::uint64_t state_;
};

}  // namespace uav_collect
