#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "ketch/types/sorted_set.h"

namespace ketch {

// A geo index is a sorted set whose scores are geohashes: the 26 bits of a longitude and of a latitude, interleaved.
// Places that are near each other then mostly have scores that are.
struct GeoPoint {
  static constexpr double kMaxLongitude = 180;
  static constexpr double kMaxLatitude = 85.05112878;  // Where the Web Mercator projection ends.

  // The middle of the cell that a score names.
  static GeoPoint FromScore(double score);

  bool valid() const;

  // These require valid().
  double ToScore() const;
  std::string ToGeohash() const;  // The usual eleven characters.

  // Along the surface of a sphere.
  double MetersTo(GeoPoint other) const;

  double longitude = 0;
  double latitude = 0;
};

// A circle, an upright box, or a polygon whose edges are straight on a map of longitude and latitude. Its sizes are in
// a unit of `unit` meters.
struct GeoArea {
  enum class Shape { kCircle, kBox, kPolygon };

  // Its centre is the mean of the corners, taken on the sphere.
  static GeoArea Polygon(std::vector<GeoPoint> corners);

  // The meters from the centre to `point`, if that is within the area.
  std::optional<double> MetersIfWithin(GeoPoint point) const;

  GeoPoint center;
  Shape shape = Shape::kCircle;
  double radius = 0;
  double width = 0;
  double height = 0;
  double unit = 1;
  std::vector<GeoPoint> corners;
};

struct GeoMatch {
  Element member;  // It points into the index.
  double score;
  double meters;
};

// The members within `area`, nearby cells first. It stops when it has found `most`.
std::vector<GeoMatch> SearchGeoIndex(const SortedSet& index, const GeoArea& area, size_t most);

}  // namespace ketch
