#pragma once

#include "ketch/dispatch/call.h"
#include "ketch/types/geo.h"

namespace ketch {

// "longitude latitude"
GeoPoint TakeGeoPoint(Arguments& args);

// "M|KM|FT|MI", as meters.
double TakeGeoUnit(Arguments& args);

// Nothing if the index is null or lacks the member.
std::optional<GeoPoint> FindGeoPoint(const SortedSet* index, Bytes member);

void ReplyGeoPoint(ReplyWriter& reply, GeoPoint point);
void ReplyDistance(ReplyWriter& reply, double distance);

}  // namespace ketch
