#pragma once

#include <cstdint>
#include <string_view>

namespace ketch {

enum class EventClass : uint8_t {
  kGeneric,
  kString,
  kList,
  kSet,
  kHash,
  kSortedSet,
  kStream,
  kExpired,
  kEvicted,
  kKeyMiss,
  kNew,
  kOverwritten,
  kTypeChanged,
};

// What happened to a key, as keyspace notifications name it.
struct Event {
  EventClass event_class;
  std::string_view name;
};

namespace event {

inline constexpr Event kDel = {EventClass::kGeneric, "del"};
inline constexpr Event kExpire = {EventClass::kGeneric, "expire"};
inline constexpr Event kPersist = {EventClass::kGeneric, "persist"};
inline constexpr Event kRenameFrom = {EventClass::kGeneric, "rename_from"};
inline constexpr Event kRenameTo = {EventClass::kGeneric, "rename_to"};
inline constexpr Event kMoveFrom = {EventClass::kGeneric, "move_from"};
inline constexpr Event kMoveTo = {EventClass::kGeneric, "move_to"};
inline constexpr Event kCopyTo = {EventClass::kGeneric, "copy_to"};
inline constexpr Event kRestore = {EventClass::kGeneric, "restore"};

inline constexpr Event kSet = {EventClass::kString, "set"};
inline constexpr Event kSetrange = {EventClass::kString, "setrange"};
inline constexpr Event kIncrby = {EventClass::kString, "incrby"};
inline constexpr Event kIncrbyfloat = {EventClass::kString, "incrbyfloat"};
inline constexpr Event kAppend = {EventClass::kString, "append"};
inline constexpr Event kSetbit = {EventClass::kString, "setbit"};
inline constexpr Event kPfadd = {EventClass::kString, "pfadd"};

inline constexpr Event kLpush = {EventClass::kList, "lpush"};
inline constexpr Event kRpush = {EventClass::kList, "rpush"};
inline constexpr Event kLpop = {EventClass::kList, "lpop"};
inline constexpr Event kRpop = {EventClass::kList, "rpop"};
inline constexpr Event kLinsert = {EventClass::kList, "linsert"};
inline constexpr Event kLset = {EventClass::kList, "lset"};
inline constexpr Event kLrem = {EventClass::kList, "lrem"};
inline constexpr Event kLtrim = {EventClass::kList, "ltrim"};
inline constexpr Event kSortstore = {EventClass::kList, "sortstore"};

inline constexpr Event kSadd = {EventClass::kSet, "sadd"};
inline constexpr Event kSrem = {EventClass::kSet, "srem"};
inline constexpr Event kSpop = {EventClass::kSet, "spop"};
inline constexpr Event kSinterstore = {EventClass::kSet, "sinterstore"};
inline constexpr Event kSunionstore = {EventClass::kSet, "sunionstore"};
inline constexpr Event kSdiffstore = {EventClass::kSet, "sdiffstore"};

inline constexpr Event kHset = {EventClass::kHash, "hset"};
inline constexpr Event kHincrby = {EventClass::kHash, "hincrby"};
inline constexpr Event kHincrbyfloat = {EventClass::kHash, "hincrbyfloat"};
inline constexpr Event kHdel = {EventClass::kHash, "hdel"};
inline constexpr Event kHexpire = {EventClass::kHash, "hexpire"};
inline constexpr Event kHpersist = {EventClass::kHash, "hpersist"};
inline constexpr Event kHexpired = {EventClass::kHash, "hexpired"};

inline constexpr Event kZadd = {EventClass::kSortedSet, "zadd"};
inline constexpr Event kZincr = {EventClass::kSortedSet, "zincr"};
inline constexpr Event kZrem = {EventClass::kSortedSet, "zrem"};
inline constexpr Event kZremrangebyscore = {EventClass::kSortedSet, "zremrangebyscore"};
inline constexpr Event kZremrangebyrank = {EventClass::kSortedSet, "zremrangebyrank"};
inline constexpr Event kZremrangebylex = {EventClass::kSortedSet, "zremrangebylex"};
inline constexpr Event kZpopmin = {EventClass::kSortedSet, "zpopmin"};
inline constexpr Event kZpopmax = {EventClass::kSortedSet, "zpopmax"};
inline constexpr Event kZinterstore = {EventClass::kSortedSet, "zinterstore"};
inline constexpr Event kZunionstore = {EventClass::kSortedSet, "zunionstore"};
inline constexpr Event kZdiffstore = {EventClass::kSortedSet, "zdiffstore"};
inline constexpr Event kZrangestore = {EventClass::kSortedSet, "zrangestore"};
inline constexpr Event kGeosearchstore = {EventClass::kSortedSet, "geosearchstore"};
inline constexpr Event kGeoradiusstore = {EventClass::kSortedSet, "georadiusstore"};

inline constexpr Event kXadd = {EventClass::kStream, "xadd"};
inline constexpr Event kXtrim = {EventClass::kStream, "xtrim"};
inline constexpr Event kXdel = {EventClass::kStream, "xdel"};
inline constexpr Event kXsetid = {EventClass::kStream, "xsetid"};
inline constexpr Event kXgroupCreate = {EventClass::kStream, "xgroup-create"};
inline constexpr Event kXgroupSetid = {EventClass::kStream, "xgroup-setid"};
inline constexpr Event kXgroupDestroy = {EventClass::kStream, "xgroup-destroy"};
inline constexpr Event kXgroupCreateconsumer = {EventClass::kStream, "xgroup-createconsumer"};
inline constexpr Event kXgroupDelconsumer = {EventClass::kStream, "xgroup-delconsumer"};

inline constexpr Event kExpired = {EventClass::kExpired, "expired"};
inline constexpr Event kEvicted = {EventClass::kEvicted, "evicted"};
inline constexpr Event kKeymiss = {EventClass::kKeyMiss, "keymiss"};
inline constexpr Event kNew = {EventClass::kNew, "new"};
inline constexpr Event kOverwritten = {EventClass::kOverwritten, "overwritten"};
inline constexpr Event kTypeChanged = {EventClass::kTypeChanged, "type_changed"};

}  // namespace event
}  // namespace ketch
