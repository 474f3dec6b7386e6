#include "geo_words.h"

#include <cmath>

#include <fmt/core.h>

namespace ketch {

GeoPoint TakeGeoPoint(Arguments& args) {
  const GeoPoint point = {args.Take<double>(), args.Take<double>()};
  if (!point.valid())
    Fail(fmt::format("ERR invalid longitude,latitude pair {:f},{:f}", point.longitude, point.latitude));
  return point;
}

double TakeGeoUnit(Arguments& args) {
  if (args.TakeOption("M")) return 1;
  if (args.TakeOption("KM")) return 1000;
  if (args.TakeOption("FT")) return 0.3048;
  if (args.TakeOption("MI")) return 1609.34;
  Fail("ERR unsupported unit provided. please use M, KM, FT, MI");
}

std::optional<GeoPoint> FindGeoPoint(const SortedSet* index, Bytes member) {
  const std::optional<double> score = index == nullptr ? std::nullopt : index->Score(member);
  return score ? std::optional(GeoPoint::FromScore(*score)) : std::nullopt;
}

void ReplyGeoPoint(ReplyWriter& reply, GeoPoint point) {
  reply.Array(2);
  reply.Double(point.longitude);
  reply.Double(point.latitude);
}

// Four decimals, rounded after scaling.
void ReplyDistance(ReplyWriter& reply, double distance) {
  const int64_t scaled = std::llrint(distance * 10'000);
  reply.Bulk(fmt::format("{}.{:04}", scaled / 10'000, scaled % 10'000));
}

}  // namespace ketch
