#include <algorithm>
#include <utility>
#include <vector>

#include "collections.h"
#include "families.h"
#include "geo_words.h"

namespace ketch {
namespace {
namespace geo_search_commands {

// A search of one index, as its arguments describe it.
class GeoSearch {
 public:
  // Takes the key of the index.
  GeoSearch(Call& call, std::optional<Key> destination)
      : call_(call), args_(call.args), index_(call.db.Read<SortedSet>(args_.Take<Key>())), destination_(destination) {}

  void TakeCenterPoint() {
    area_.center = TakeGeoPoint(args_);
    from_point_ = true;
  }

  void TakeCenterMember() {
    const std::optional<GeoPoint> point = FindGeoPoint(index_, args_.Take<Bytes>());
    if (!point && index_ != nullptr) Fail("ERR could not decode requested zset member");
    area_.center = point.value_or(GeoPoint());
    from_member_ = true;
  }

  void TakeRadius() {
    area_.radius = ToDouble(args_.Take<Bytes>(), "ERR need numeric radius");
    if (area_.radius < 0) Fail("ERR radius cannot be negative");
    area_.unit = TakeGeoUnit(args_);
    by_radius_ = true;
  }

  void TakeRadiusOptions(bool may_store) {
    while (!args_.empty()) {
      if (TakeCommonOption()) continue;
      if (!may_store || args_.remaining() < 2) Fail(kSyntaxError);
      stores_distance_ = args_.TakeEither("STOREDIST", "STORE");
      destination_ = args_.Take<Key>();
    }
    RefuseDetailsIfStoring("STORE option in GEORADIUS");
  }

  void TakeSearchOptions() {
    while (!args_.empty()) {
      if (TakeCommonOption()) continue;
      if (destination_ && args_.TakeOption("STOREDIST")) {
        stores_distance_ = true;
      } else if (!from_point_ && !from_member_ && !by_radius_ && !by_box() && args_.TakeOption("BYPOLYGON", 2)) {
        TakePolygon();
      } else if (by_polygon() || !TakeCenterOrSize()) {
        Fail(kSyntaxError);
      }
    }
    RefuseDetailsIfStoring("GEOSEARCHSTORE");
    if (by_polygon()) return;
    const Bytes name = args_.words().front();
    if (!from_point_ && !from_member_)
      Fail(Concat({"ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for ", name}));
    if (!by_radius_ && !by_box()) Fail(Concat({"ERR exactly one of BYRADIUS and BYBOX can be specified for ", name}));
  }

  bool index_exists() const { return index_ != nullptr; }

  // Replies, or stores with this event.
  void Run(Event store_event) const {
    if (any_ && !count_) Fail("ERR the ANY argument requires COUNT argument");
    const std::vector<GeoMatch> matches = FindMatches();
    if (!destination_) return Reply(matches);
    SortedSet result;
    result.Reserve(matches.size(), call_.limits());
    for (const GeoMatch& match : matches) {
      result.Put(match.member.text(), stores_distance_ ? match.meters / area_.unit : match.score, call_.limits());
    }
    StoreAndCount(call_, *destination_, std::move(result), store_event, matches.size());
    if (by_polygon()) StateSortedSet(call_, *destination_);
  }

 private:
  bool by_box() const { return area_.shape == GeoArea::Shape::kBox; }
  bool by_polygon() const { return area_.shape == GeoArea::Shape::kPolygon; }
  size_t detail_count() const { return size_t{with_distance_} + size_t{with_hash_} + size_t{with_point_}; }

  void TakeBox() {
    area_.width = ToDouble(args_.Take<Bytes>(), "ERR need numeric width");
    area_.height = ToDouble(args_.Take<Bytes>(), "ERR need numeric height");
    if (area_.width < 0 || area_.height < 0) Fail("ERR height or width cannot be negative");
    area_.unit = TakeGeoUnit(args_);
    area_.shape = GeoArea::Shape::kBox;
  }

  void TakePolygon() {
    const int64_t count = args_.TakeIntegerIn(INT32_MIN, INT32_MAX, "ERR invalid number of vertices");
    if (count < 3 || static_cast<size_t>(count) > args_.remaining() / 2) {
      Fail("ERR GEOSEARCH BYPOLYGON must have at least 3 vertices");
    }
    std::vector<GeoPoint> corners(static_cast<size_t>(count));
    for (GeoPoint& corner : corners) corner = TakeGeoPoint(args_);
    area_ = GeoArea::Polygon(std::move(corners));
  }

  bool TakeCenterOrSize() {
    if (!from_point_ && args_.TakeOption("FROMMEMBER", 1)) {
      TakeCenterMember();
    } else if (!from_member_ && args_.TakeOption("FROMLONLAT", 2)) {
      TakeCenterPoint();
    } else if (!by_box() && args_.TakeOption("BYRADIUS", 2)) {
      TakeRadius();
    } else if (!by_radius_ && args_.TakeOption("BYBOX", 3)) {
      TakeBox();
    } else {
      return false;
    }
    return true;
  }

  bool TakeCommonOption() {
    if (args_.TakeOption("WITHDIST")) {
      with_distance_ = true;
    } else if (args_.TakeOption("WITHHASH")) {
      with_hash_ = true;
    } else if (args_.TakeOption("WITHCOORD")) {
      with_point_ = true;
    } else if (args_.TakeOption("ANY")) {
      any_ = true;
    } else if (args_.TakeOption("ASC")) {
      order_ = Direction::kForward;
    } else if (args_.TakeOption("DESC")) {
      order_ = Direction::kBackward;
    } else if (args_.TakeOption("COUNT", 1)) {
      const int64_t count = args_.Take<int64_t>();
      if (count <= 0) Fail("ERR COUNT must be > 0");
      count_ = count;
    } else {
      return false;
    }
    return true;
  }

  void RefuseDetailsIfStoring(std::string_view what_stores) const {
    if (!destination_ || detail_count() == 0) return;
    Fail(Concat({"ERR ", what_stores, " is not compatible with WITHDIST, WITHHASH and WITHCOORD options"}));
  }

  std::vector<GeoMatch> FindMatches() const {
    if (index_ == nullptr) return {};
    std::vector<GeoMatch> matches = SearchGeoIndex(*index_, area_, any_ ? *count_ : SIZE_MAX);
    // COUNT without ANY asks for the nearest.
    if (order_ || (count_ && !any_)) {
      std::stable_sort(matches.begin(), matches.end(), [this](const GeoMatch& a, const GeoMatch& b) {
        return order_ == Direction::kBackward ? a.meters > b.meters : a.meters < b.meters;
      });
    }
    if (count_ && *count_ < matches.size())
      matches.erase(matches.begin() + static_cast<ptrdiff_t>(*count_), matches.end());
    return matches;
  }

  void Reply(std::span<const GeoMatch> matches) const {
    ReplyWriter& reply = call_.reply;
    reply.Array(matches.size());
    for (const GeoMatch& match : matches) {
      if (detail_count() > 0) reply.Array(1 + detail_count());
      reply.Bulk(match.member.text());
      if (with_distance_) ReplyDistance(reply, match.meters / area_.unit);
      if (with_hash_) reply.Integer(static_cast<int64_t>(match.score));
      if (with_point_) ReplyGeoPoint(reply, GeoPoint::FromScore(match.score));
    }
  }

  Call& call_;
  Arguments& args_;
  const SortedSet* index_;  // Null if the key is missing.

  GeoArea area_;
  bool from_point_ = false;
  bool from_member_ = false;
  bool by_radius_ = false;

  std::optional<Direction> order_;
  std::optional<size_t> count_;
  bool any_ = false;

  bool with_distance_ = false;
  bool with_hash_ = false;
  bool with_point_ = false;
  std::optional<Key> destination_;
  bool stores_distance_ = false;
};

template <bool kStores>
void Search(Call& call) {
  GeoSearch search(call, kStores ? std::optional(call.args.Take<Key>()) : std::nullopt);
  search.TakeSearchOptions();
  search.Run(event::kGeosearchstore);
}

template <bool kMayStore>
void SearchAroundPoint(Call& call) {
  GeoSearch search(call, std::nullopt);
  search.TakeCenterPoint();
  search.TakeRadius();
  search.TakeRadiusOptions(kMayStore);
  search.Run(event::kGeoradiusstore);
}

template <bool kMayStore>
void SearchAroundMember(Call& call) {
  GeoSearch search(call, std::nullopt);
  search.TakeCenterMember();
  if (search.index_exists()) {
    search.TakeRadius();
  } else {
    call.args.TakeWords(2);  // Redis does not check the radius then.
  }
  search.TakeRadiusOptions(kMayStore);
  search.Run(event::kGeoradiusstore);
}

// The last STORE or STOREDIST counts.
void FindIndexAndDestination(Words words, KeyPositions& keys) {
  constexpr size_t kEarliestOption = 5;
  keys.push_back({1, kReadsKey | kAccess});
  std::optional<size_t> destination;
  for (Arguments args(words, nullptr, kEarliestOption); !args.empty(); args.Take<Bytes>()) {
    if (args.TakeOption("STORE", 1) || args.TakeOption("STOREDIST", 1)) destination = args.position();
  }
  if (destination) keys.push_back({*destination, kStoresInKey});
}

constexpr Command kCommands[] = {
    {.name = "geosearch",
     .syntax = "key <<FROMMEMBER member|FROMLONLAT longitude latitude> <BYRADIUS radius <M|KM|FT|MI>|BYBOX width "
               "height <M|KM|FT|MI>>|BYPOLYGON numvertices longitude latitude [longitude latitude ...]> [ASC|DESC] "
               "[COUNT count [ANY]] [WITHCOORD] [WITHDIST] [WITHHASH]",
     .summary = "Finds the members within a circle, a box or a polygon.",
     .arity = -7,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = Search<false>},
    {.name = "geosearchstore",
     .syntax = "destination source <<FROMMEMBER member|FROMLONLAT longitude latitude> <BYRADIUS radius "
               "<M|KM|FT|MI>|BYBOX width height <M|KM|FT|MI>>|BYPOLYGON numvertices longitude latitude [longitude "
               "latitude ...]> [ASC|DESC] [COUNT count [ANY]] [STOREDIST]",
     .summary = "Puts the result of GEOSEARCH in a key.",
     .arity = -8,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kStoresInKey), OneKey(kReadsKey | kAccess, 2)},
     .run = Search<true>},
    {.name = "georadius",
     .syntax = "key longitude latitude radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
               "[ASC|DESC] [STORE key|STOREDIST key]",
     .summary = "The older way to search a circle around a point.",
     .arity = -6,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kReadsKey | kAccess), OneKey(kStoresInKey).After("STORE", 6),
              OneKey(kStoresInKey).After("STOREDIST", 6)},
     .find_keys = FindIndexAndDestination,
     .run = SearchAroundPoint<true>},
    {.name = "georadius_ro",
     .syntax =
         "key longitude latitude radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] [ASC|DESC]",
     .summary = "As GEORADIUS without STORE, so that a replica accepts it.",
     .arity = -6,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = SearchAroundPoint<false>},
    {.name = "georadiusbymember",
     .syntax = "key member radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] [ASC|DESC] [STORE "
               "key|STOREDIST key]",
     .summary = "The older way to search a circle around a member.",
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kReadsKey | kAccess), OneKey(kStoresInKey).After("STORE", 5),
              OneKey(kStoresInKey).After("STOREDIST", 5)},
     .find_keys = FindIndexAndDestination,
     .run = SearchAroundMember<true>},
    {.name = "georadiusbymember_ro",
     .syntax = "key member radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] [ASC|DESC]",
     .summary = "As GEORADIUSBYMEMBER without STORE, so that a replica accepts it.",
     .arity = -5,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = SearchAroundMember<false>},
};

}  // namespace geo_search_commands
}  // namespace

void AddGeoSearchCommands(CommandTable& table) { table.Add(group::kGeo, geo_search_commands::kCommands); }

}  // namespace ketch
