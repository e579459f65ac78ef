// Vectors in the local frame: x is east, y is north and z is up.
#pragma once
#include <cmath>
#include <limits>

namespace uav_collect {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Vec2 {
    static constexpr int kSize = 2;
    double x = 0, y = 0;

    double operator[](int axis) const { return axis == 0 ? x : y; }
};

struct Vec3 {
    static constexpr int kSize = 3;
    double x = 0, y = 0, z = 0;

    double operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
};

inline Vec2 level(Vec3 a) { return {a.x, a.y}; }
inline Vec3 with_up(Vec2 a, double up) { return {a.x, a.y, up}; }

inline double square(double value) { return value * value; }

inline Vec2 operator+(Vec2 a, Vec2 b) { return {a.x + b.x, a.y + b.y}; }
inline Vec2 operator-(Vec2 a, Vec2 b) { return {a.x - b.x, a.y - b.y}; }
inline Vec2 operator-(Vec2 a) { return {-a.x, -a.y}; }
inline Vec2 operator*(double factor, Vec2 a) { return {factor * a.x, factor * a.y}; }
inline Vec2 operator*(Vec2 a, double factor) { return factor * a; }
inline Vec2 &operator+=(Vec2 &a, Vec2 b) { return a = a + b; }
inline Vec2 each_times(Vec2 a, Vec2 b) { return {a.x * b.x, a.y * b.y}; }
inline double dot(Vec2 a, Vec2 b) { return a.x * b.x + a.y * b.y; }
inline double cross(Vec2 a, Vec2 b) { return a.x * b.y - a.y * b.x; }
inline double squared(Vec2 a) { return dot(a, a); }
inline double norm(Vec2 a) { return std::sqrt(dot(a, a)); }
inline double distance(Vec2 a, Vec2 b) { return norm(a - b); }
inline Vec2 left_of(Vec2 a) { return {-a.y, a.x}; }

inline Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vec3 operator-(Vec3 a) { return {-a.x, -a.y, -a.z}; }
inline Vec3 operator*(double factor, Vec3 a) { return {factor * a.x, factor * a.y, factor * a.z}; }
inline Vec3 operator*(Vec3 a, double factor) { return factor * a; }
inline Vec3 &operator+=(Vec3 &a, Vec3 b) { return a = a + b; }
inline Vec3 each_times(Vec3 a, Vec3 b) { return {a.x * b.x, a.y * b.y, a.z * b.z}; }
inline double dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline Vec3 cross(Vec3 a, Vec3 b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline double squared(Vec3 a) { return dot(a, a); }
inline double norm(Vec3 a) { return std::sqrt(dot(a, a)); }
inline double distance(Vec3 a, Vec3 b) { return norm(a - b); }

// East, for a vector too short to have a direction.
template <class Vec>
Vec unit(Vec a) {
    constexpr double kShortest = 1e-12;
    const double length = norm(a);
    return length > kShortest ? (1 / length) * a : Vec{1, 0};
}

}  // namespace uav_collect
