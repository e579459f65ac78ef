#pragma once
#include <algorithm>
#include <cmath>
#include <limits>

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Vec2 {
    double x = 0, y = 0;
    Vec2 &operator+=(Vec2 other) { return x += other.x, y += other.y, *this; }
};

inline Vec2 operator+(Vec2 a, Vec2 b) { return {a.x + b.x, a.y + b.y}; }
inline Vec2 operator-(Vec2 a, Vec2 b) { return {a.x - b.x, a.y - b.y}; }
inline Vec2 operator*(double factor, Vec2 a) { return {factor * a.x, factor * a.y}; }
inline double dot(Vec2 a, Vec2 b) { return a.x * b.x + a.y * b.y; }
inline double cross(Vec2 a, Vec2 b) { return a.x * b.y - a.y * b.x; }
inline double squared(Vec2 a) { return dot(a, a); }
inline double norm(Vec2 a) { return std::sqrt(dot(a, a)); }
inline Vec2 left_of(Vec2 a) { return {-a.y, a.x}; }

inline Vec2 unit(Vec2 a) {
    const double length = norm(a);
    return length > 1e-12 ? (1 / length) * a : Vec2{1, 0};
}

// How far from a to b, 0 to 1, the point nearest to `target` lies.
inline double nearest_share(Vec2 a, Vec2 b, Vec2 target) {
    return std::clamp(dot(target - a, b - a) / std::max(squared(b - a), 1e-24), 0.0, 1.0);
}

inline Vec2 nearest_point(Vec2 a, Vec2 b, Vec2 target) { return a + nearest_share(a, b, target) * (b - a); }
