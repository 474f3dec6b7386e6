#include <utility>
#include <vector>

#include "families.h"
#include "geo_words.h"

namespace ketch {
namespace {
namespace geo_commands {

void Add(Call& call) {
  const Key key = call.args.Take<Key>();
  SortedSet::AddOptions options;
  bool counts_updates = false;
  while (true) {
    if (call.args.TakeOption("NX")) {
      options.may_update = false;
    } else if (call.args.TakeOption("XX")) {
      options.may_add = false;
    } else if (call.args.TakeOption("CH")) {
      counts_updates = true;
    } else {
      break;
    }
  }
  if (call.args.empty() || call.args.remaining() % 3 != 0 || (!options.may_add && !options.may_update))
    Fail(kSyntaxError);
  std::vector<std::pair<double, Bytes>> places;
  while (!call.args.empty()) places.push_back({TakeGeoPoint(call.args).ToScore(), call.args.Take<Bytes>()});

  auto index = call.db.Write<SortedSet>(key, kCreate);
  index->Reserve(places.size(), call.limits());
  size_t added = 0;
  size_t updated = 0;
  for (const auto& [score, member] : places) {
    const SortedSet::Outcome outcome = index->Add(member, score, options, call.limits()).outcome;
    added += outcome == SortedSet::Outcome::kAdded;
    updated += outcome == SortedSet::Outcome::kUpdated;
  }
  if (added + updated > 0) index.Changed(event::kZadd, added + updated);
  call.reply.Integer(counts_updates ? added + updated : added);
}

void Positions(Call& call) {
  const SortedSet* const index = call.db.Read<SortedSet>(call.args.Take<Key>());
  call.reply.Array(call.args.remaining());
  for (const Bytes member : call.args.TakeRest()) {
    const std::optional<GeoPoint> point = FindGeoPoint(index, member);
    point ? ReplyGeoPoint(call.reply, *point) : call.reply.NullArray();
  }
}

void Geohashes(Call& call) {
  const SortedSet* const index = call.db.Read<SortedSet>(call.args.Take<Key>());
  call.reply.Array(call.args.remaining());
  for (const Bytes member : call.args.TakeRest()) {
    const std::optional<GeoPoint> point = FindGeoPoint(index, member);
    point ? call.reply.Bulk(point->ToGeohash()) : call.reply.Null();
  }
}

void Distance(Call& call) {
  const auto [key, first, second] = call.args.Take<Key, Bytes, Bytes>();
  if (call.args.remaining() > 1) Fail(kSyntaxError);
  const double unit = call.args.empty() ? 1 : TakeGeoUnit(call.args);
  const SortedSet* const index = call.db.Read<SortedSet>(key);
  const std::optional<GeoPoint> from = FindGeoPoint(index, first);
  const std::optional<GeoPoint> to = FindGeoPoint(index, second);
  from&& to ? ReplyDistance(call.reply, from->MetersTo(*to) / unit) : call.reply.Null();
}

constexpr Command kCommands[] = {
    {.name = "geoadd",
     .syntax = "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]",
     .summary = "Puts places in a geo index, which is a sorted set.",
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kUpdate)},
     .run = Add},
    {.name = "geopos",
     .syntax = "key [member [member ...]]",
     .summary = "Reads the longitudes and latitudes of members.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Positions},
    {.name = "geohash",
     .syntax = "key [member [member ...]]",
     .summary = "Reads the places of members as geohashes.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Geohashes},
    {.name = "geodist",
     .syntax = "key member1 member2 [M|KM|FT|MI]",
     .summary = "Measures how far apart two members are.",
     .arity = -4,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Distance},
};

}  // namespace geo_commands
}  // namespace

void AddGeoCommands(CommandTable& table) { table.Add(group::kGeo, geo_commands::kCommands); }

}  // namespace ketch
