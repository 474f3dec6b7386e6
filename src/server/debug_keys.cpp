#include "debug_keys.h"

#include "ketch/base/numbers.h"
#include "ketch/config/settings.h"
#include "ketch/rdb/dump_payload.h"
#include "ketch/types/list.h"

namespace ketch {
namespace {

// Like Redis, it shows a key that has expired and is still there, and leaves it so.
const Entry& TakeStoredEntry(Call& call) {
  const Entry* const entry = call.db.table().Find(call.args.Take<Key>());
  if (entry == nullptr) Fail("ERR no such key");
  return *entry;
}

std::string DescribeListNodes(const List& list, const EncodingLimits& limits) {
  size_t bytes = 0;
  for (size_t index = 0; index < list.node_count(); ++index) bytes += list.node(index).bytes().size();
  return fmt::format(" ql_nodes:{} ql_avg_node:{:.2f} ql_listpack_max:{} ql_compressed:0 ql_uncompressed_size:{}",
                     list.node_count(), static_cast<double>(list.size()) / static_cast<double>(list.node_count()),
                     limits.list_max_listpack_size, bytes);
}

}  // namespace

void DebugObject(Call& call) {
  constexpr size_t kPayloadFraming = 11;  // The type, the version and the checksum.
  const Entry& entry = TakeStoredEntry(call);
  const AccessTracker& access = call.keyspace.access();
  std::string text = fmt::format("Value at:{} refcount:1 encoding:{} serializedlength:{} lru:{} lru_seconds_idle:{}",
                                 static_cast<const void*>(&entry), entry.encoding_name(),
                                 DumpValue(entry, call.settings().rdbcompression).size() - kPayloadFraming,
                                 entry.access(), access.counting() ? 0 : access.IdleTime(entry).count());
  if (entry.encoding_name() == "quicklist") text += DescribeListNodes(entry.object<List>(), call.limits());
  call.reply.Status(text);
}

// The key's allocation is its entry, which holds a short value too.
void DebugStringSizes(Call& call) {
  const Entry& entry = TakeStoredEntry(call);
  if (entry.type() != ValueType::kString || entry.encoding_name() == "int") Fail("ERR Not an sds encoded string.");
  const size_t of_entry = AllocationSize(&entry);
  const size_t of_value = entry.MemoryUsage(1) - of_entry;
  const size_t length = entry.string().size();
  call.reply.Status(
      fmt::format("key_sds_len:{}, key_sds_avail:0, key_zmalloc: {}, val_sds_len:{}, val_sds_avail:{}, val_zmalloc: {}",
                  entry.key().size(), of_entry, length, std::max(of_value, length) - length, of_value));
}

// Unlike Redis, it feeds the AOF and the replicas, which would otherwise lack these keys.
void DebugPopulate(Call& call) {
  constexpr std::string_view kNotPositive = "ERR value is out of range, must be positive";
  const int64_t count = call.args.TakeIntegerIn(0, kMaxInteger, kNotPositive);
  const Bytes prefix = call.args.empty() ? "key" : call.args.Take<Bytes>();
  const auto size = static_cast<size_t>(call.args.empty() ? 0 : call.args.TakeIntegerIn(0, kMaxInteger, kNotPositive));
  if (size > call.MaxStringSize()) Fail("ERR string exceeds maximum allowed size (proto-max-bulk-len)");

  for (int64_t number = 0; number < count; ++number) {
    const std::string name = Concat({prefix, ":", NumberText(number)});
    KeyWriter writer = call.db.Open(Key(name));
    if (writer) continue;
    std::string value = Concat({"value:", NumberText(number)});
    if (size != 0) value.resize(size);
    writer.SetString(value);
    writer.Changed();
    call.StateEffect({"SET", name, value});
  }
  call.reply.Ok();
}

}  // namespace ketch
