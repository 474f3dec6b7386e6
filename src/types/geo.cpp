#include "ketch/types/geo.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <utility>

namespace ketch {
namespace {

// Redis's values, on which the last digits of every distance depend.
constexpr double kEarthRadius = 6372797.560856;
constexpr double kHalfEquator = 20037726.37;

constexpr int kFinestDepth = 26;
constexpr double kRadiansPerDegree = std::numbers::pi / 180;

double Radians(double degrees) { return degrees * kRadiansPerDegree; }
double Degrees(double radians) { return radians / kRadiansPerDegree; }
double MetersAlongMeridian(double from, double to) { return kEarthRadius * std::abs(Radians(to) - Radians(from)); }

// Moves bit n to bit 2n.
uint64_t Spread(uint32_t number) {
  uint64_t bits = number;
  bits = (bits | bits << 16) & 0x0000FFFF0000FFFF;
  bits = (bits | bits << 8) & 0x00FF00FF00FF00FF;
  bits = (bits | bits << 4) & 0x0F0F0F0F0F0F0F0F;
  bits = (bits | bits << 2) & 0x3333333333333333;
  return (bits | bits << 1) & 0x5555555555555555;
}

// Moves bit 2n to bit n.
uint32_t Gather(uint64_t bits) {
  bits &= 0x5555555555555555;
  bits = (bits | bits >> 1) & 0x3333333333333333;
  bits = (bits | bits >> 2) & 0x0F0F0F0F0F0F0F0F;
  bits = (bits | bits >> 4) & 0x00FF00FF00FF00FF;
  bits = (bits | bits >> 8) & 0x0000FFFF0000FFFF;
  return static_cast<uint32_t>(bits | bits >> 16);
}

// Which of 2^depth equal strips from -limit to limit holds `degrees`.
uint32_t StripOf(double degrees, double limit, int depth) {
  return static_cast<uint32_t>(std::ldexp((degrees + limit) / (2 * limit), depth));
}

double StripStart(double strip, double limit, int depth) { return -limit + std::ldexp(strip, -depth) * (2 * limit); }

struct Bounds {
  double west;
  double east;
  double south;
  double north;
};

// One of the 2^depth by 2^depth rectangles of the map. The scores of the points in it are consecutive.
struct Cell {
  static Cell Around(GeoPoint point, int depth, double max_latitude = GeoPoint::kMaxLatitude) {
    return {StripOf(point.longitude, GeoPoint::kMaxLongitude, depth), StripOf(point.latitude, max_latitude, depth),
            depth};
  }

  uint64_t bits() const { return Spread(column) << 1 | Spread(row); }

  Bounds bounds() const {
    return {.west = StripStart(column, GeoPoint::kMaxLongitude, depth),
            .east = StripStart(column + 1.0, GeoPoint::kMaxLongitude, depth),
            .south = StripStart(row, GeoPoint::kMaxLatitude, depth),
            .north = StripStart(row + 1.0, GeoPoint::kMaxLatitude, depth)};
  }

  ScoreRange scores() const {
    const int finer_bits = 2 * (kFinestDepth - depth);
    return {.min = {static_cast<double>(bits() << finer_bits)},
            .max = {static_cast<double>((bits() + 1) << finer_bits), true}};
  }

  // The map wraps around at its edges.
  Cell Moved(int east, int north) const {
    const auto moved = [this](uint32_t strip, int by) {
      return by == 0 ? strip : (strip + static_cast<uint32_t>(by)) & ((1u << depth) - 1);
    };
    return {moved(column, east), moved(row, north), depth};
  }

  bool operator==(const Cell&) const = default;

  uint32_t column;
  uint32_t row;
  int depth;
};

Bounds BoundsOf(const GeoArea& area) {
  const bool circle = area.shape == GeoArea::Shape::kCircle;
  const double half_height = area.unit * (circle ? area.radius : area.height / 2);
  const double half_width = area.unit * (circle ? area.radius : area.width / 2);
  const auto [longitude, latitude] = area.center;
  const double latitude_reach = Degrees(half_height / kEarthRadius);
  // A meter spans the most longitude on the side that is nearer to a pole.
  const double polar_edge = latitude < 0 ? latitude - latitude_reach : latitude + latitude_reach;
  const double longitude_reach = Degrees(half_width / kEarthRadius / std::cos(Radians(polar_edge)));
  return {longitude - longitude_reach, longitude + longitude_reach, latitude - latitude_reach,
          latitude + latitude_reach};
}

// The smallest cell around the centre that, with its eight neighbours, covers the area.
Cell CentralCell(const GeoArea& area, const Bounds& wanted) {
  const double half_diagonal = std::sqrt(area.width / 2 * (area.width / 2) + area.height / 2 * (area.height / 2));
  const double reach = area.unit * (area.shape == GeoArea::Shape::kCircle ? area.radius : half_diagonal);
  int depth = kFinestDepth;
  if (reach > 0) {
    depth = -1;
    while (std::ldexp(reach, depth + 1) < kHalfEquator) ++depth;
    // Cells are narrower towards the poles.
    const double latitude = std::abs(area.center.latitude);
    depth = std::clamp(depth - int{latitude > 66} - int{latitude > 80}, 1, kFinestDepth);
  }
  const Cell cell = Cell::Around(area.center, depth);
  const bool too_small = cell.Moved(0, 1).bounds().north < wanted.north ||
                         cell.Moved(0, -1).bounds().south > wanted.south ||
                         cell.Moved(1, 0).bounds().east < wanted.east || cell.Moved(-1, 0).bounds().west > wanted.west;
  return too_small && depth > 1 ? Cell::Around(area.center, depth - 1) : cell;
}

// The smallest cells of which three by three hold all the corners.
std::vector<Cell> CellsCoveringPolygon(const std::vector<GeoPoint>& corners) {
  GeoPoint south_west = corners.front();
  GeoPoint north_east = corners.front();
  for (const auto [longitude, latitude] : corners) {
    south_west = {std::min(south_west.longitude, longitude), std::min(south_west.latitude, latitude)};
    north_east = {std::max(north_east.longitude, longitude), std::max(north_east.latitude, latitude)};
  }
  for (int depth = kFinestDepth;; --depth) {
    const Cell first = Cell::Around(south_west, depth);
    const Cell last = Cell::Around(north_east, depth);
    if (last.column - first.column > 2 || last.row - first.row > 2) continue;
    std::vector<Cell> cells;
    for (uint32_t column = first.column; column <= last.column; ++column) {
      for (uint32_t row = first.row; row <= last.row; ++row) cells.push_back({column, row, depth});
    }
    return cells;
  }
}

// A line due east from a point inside crosses an odd number of edges.
bool Encloses(const std::vector<GeoPoint>& corners, GeoPoint point) {
  bool inside = false;
  GeoPoint from = corners.back();
  for (const GeoPoint to : corners) {
    if ((from.latitude > point.latitude) != (to.latitude > point.latitude)) {
      const double share = (point.latitude - to.latitude) / (from.latitude - to.latitude);
      if (point.longitude < to.longitude + share * (from.longitude - to.longitude)) inside = !inside;
    }
    from = to;
  }
  return inside;
}

std::vector<Cell> CellsCovering(const GeoArea& area) {
  if (area.shape == GeoArea::Shape::kPolygon) return CellsCoveringPolygon(area.corners);
  // Unsorted results come in this order, which is Redis's.
  constexpr std::array<std::pair<int, int>, 9> kMoves = {
      {{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}}};
  const Bounds wanted = BoundsOf(area);
  const Cell central = CentralCell(area, wanted);
  const Bounds covered = central.bounds();
  std::vector<Cell> cells;
  for (const auto& [east, north] : kMoves) {
    const bool needless = (east < 0 && covered.west < wanted.west) || (east > 0 && covered.east > wanted.east) ||
                          (north < 0 && covered.south < wanted.south) || (north > 0 && covered.north > wanted.north);
    if (needless && central.depth > 1) continue;
    const Cell cell = central.Moved(east, north);
    if (std::find(cells.begin(), cells.end(), cell) == cells.end()) cells.push_back(cell);
  }
  return cells;
}

// ZADD can put any score into an index. Those that no integer holds become what they do in Redis on x86-64.
uint64_t BitsOfScore(double score) {
  if (score >= 0x1p64) return 0;
  if (score >= 0) return static_cast<uint64_t>(score);
  return static_cast<uint64_t>(static_cast<int64_t>(std::max(score, -0x1p63)));
}

}  // namespace

GeoPoint GeoPoint::FromScore(double score) {
  const uint64_t bits = BitsOfScore(score);
  const Bounds cell = Cell{Gather(bits >> 1), Gather(bits), kFinestDepth}.bounds();
  return {std::clamp((cell.west + cell.east) / 2, -kMaxLongitude, kMaxLongitude),
          std::clamp((cell.south + cell.north) / 2, -kMaxLatitude, kMaxLatitude)};
}

bool GeoPoint::valid() const { return std::abs(longitude) <= kMaxLongitude && std::abs(latitude) <= kMaxLatitude; }

double GeoPoint::ToScore() const { return static_cast<double>(Cell::Around(*this, kFinestDepth).bits()); }

std::string GeoPoint::ToGeohash() const {
  constexpr std::string_view kDigits = "0123456789bcdefghjkmnpqrstuvwxyz";
  const uint64_t bits = Cell::Around(*this, kFinestDepth, 90).bits();
  std::string text;
  for (int shift = 2 * kFinestDepth - 5; shift >= 0; shift -= 5) text += kDigits[bits >> shift & 31];
  return text + '0';  // A score has too few bits for the last character.
}

// The haversine formula.
double GeoPoint::MetersTo(GeoPoint other) const {
  const double across = std::sin((Radians(other.longitude) - Radians(longitude)) / 2);
  if (across == 0) return MetersAlongMeridian(latitude, other.latitude);
  const double along = std::sin((Radians(other.latitude) - Radians(latitude)) / 2);
  const double haversine =
      along * along + std::cos(Radians(latitude)) * std::cos(Radians(other.latitude)) * across * across;
  return 2 * kEarthRadius * std::asin(std::sqrt(std::min(haversine, 1.0)));
}

GeoArea GeoArea::Polygon(std::vector<GeoPoint> corners) {
  double x = 0;
  double y = 0;
  double z = 0;
  for (const auto [longitude, latitude] : corners) {
    x += std::cos(Radians(latitude)) * std::cos(Radians(longitude));
    y += std::cos(Radians(latitude)) * std::sin(Radians(longitude));
    z += std::sin(Radians(latitude));
  }
  return {.center = {Degrees(std::atan2(y, x)), Degrees(std::atan2(z, std::hypot(x, y)))},
          .shape = Shape::kPolygon,
          .corners = std::move(corners)};
}

std::optional<double> GeoArea::MetersIfWithin(GeoPoint point) const {
  if (shape == Shape::kPolygon) return Encloses(corners, point) ? std::optional(center.MetersTo(point)) : std::nullopt;
  if (shape == Shape::kCircle) {
    const double meters = center.MetersTo(point);
    return meters > radius * unit ? std::nullopt : std::optional(meters);
  }
  if (MetersAlongMeridian(point.latitude, center.latitude) > height * unit / 2) return std::nullopt;
  if (point.MetersTo({center.longitude, point.latitude}) > width * unit / 2) return std::nullopt;
  return center.MetersTo(point);
}

std::vector<GeoMatch> SearchGeoIndex(const SortedSet& index, const GeoArea& area, size_t most) {
  std::vector<GeoMatch> matches;
  for (const Cell& cell : CellsCovering(area)) {
    if (matches.size() >= most) break;
    index.WalkWhile(index.RanksOf(cell.scores()), Direction::kForward, [&](Element member, double score) {
      if (const auto meters = area.MetersIfWithin(GeoPoint::FromScore(score)))
        matches.push_back({member, score, *meters});
      return matches.size() < most;
    });
  }
  return matches;
}

}  // namespace ketch
