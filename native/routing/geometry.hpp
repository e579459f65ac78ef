// Points and discs in the plane, in metres.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace routing {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Point {
  double x = 0, y = 0;
};

inline Point operator+(Point a, Point b) { return {a.x + b.x, a.y + b.y}; }
inline Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y}; }
inline Point operator*(Point a, double factor) { return {a.x * factor, a.y * factor}; }
inline double dot(Point a, Point b) { return a.x * b.x + a.y * b.y; }
inline double cross(Point a, Point b) { return a.x * b.y - a.y * b.x; }
inline double squared(Point a) { return dot(a, a); }
inline double norm(Point a) { return std::sqrt(squared(a)); }
inline double distance(Point a, Point b) { return norm(a - b); }
inline Point unit(Point a) { return a * (1 / (norm(a) + 1e-300)); }
inline Point left_of(Point a) { return {-a.y, a.x}; }

inline Point nearest_on_segment(Point a, Point b, Point to) {
  const Point along = b - a;
  return a + along * std::clamp(dot(to - a, along) / (squared(along) + 1e-300), 0.0, 1.0);
}

// Touching counts. Segments on one line never meet.
inline bool segments_meet(Point a, Point b, Point c, Point d) {
  const double c_side = cross(b - a, c - a), d_side = cross(b - a, d - a);
  return c_side * d_side <= 0 && c_side != d_side && cross(d - c, a - c) * cross(d - c, b - c) <= 0;
}

struct Disc {
  Point centre;
  double radius = 0;

  bool meets(Point a, Point b) const {
    return squared(nearest_on_segment(a, b, centre) - centre) <= radius * radius;
  }

  // The point of the disc on the shortest way from `a` to `b` by it.
  Point touch(Point a, Point b) const {
    if (radius == 0) return centre;
    const Point nearest = nearest_on_segment(a, b, centre);
    if (squared(nearest - centre) <= radius * radius) return nearest;
    a = a - centre, b = b - centre;
    // A flat mirror gives the first guess, and Newton's method on the angle refines it.
    Point normal = unit(a * (norm(b) - radius + 1e-9) + b * (norm(a) - radius + 1e-9));
    for (int step = 0; step < 4; ++step) {
      const Point from_a = normal * radius - a, from_b = normal * radius - b;
      const double per_a = 1 / (norm(from_a) + 1e-9), per_b = 1 / (norm(from_b) + 1e-9);
      const double sine_a = cross(normal, from_a) * per_a, sine_b = cross(normal, from_b) * per_b;
      const double curvature = radius * ((1 - sine_a * sine_a) * per_a + (1 - sine_b * sine_b) * per_b) +
                               std::abs(dot(normal, from_a * per_a + from_b * per_b)) + 1e-12;
      const double angle = std::clamp(-(sine_a + sine_b) / curvature, -0.3, 0.3);
      normal = unit(normal + left_of(normal) * angle);
      if (std::abs(angle) < 0.02) break;
    }
    return centre + normal * radius;
  }
};

}  // namespace routing
