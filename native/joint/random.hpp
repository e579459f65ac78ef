#pragma once
#include <cstdint>

// SplitMix64. The standard distributions differ between libraries, and a seed must mean one plan.
class Random {
public:
    explicit Random(uint64_t seed) : state_(seed) {}

    uint64_t next() {
        uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
        mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
        mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
        return mixed ^ mixed >> 31;
    }
    double uniform() { return double(next() >> 11) * 0x1p-53; }
    int below(int count) { return int((next() >> 32) * uint64_t(count) >> 32); }

private:
    uint64_t state_;
};
