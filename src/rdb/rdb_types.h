#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include "ketch/rdb/rdb_values.h"
#include "ketch/types/hash.h"
#include "ketch/types/list.h"
#include "ketch/types/set.h"
#include "ketch/types/sorted_set.h"
#include "ketch/types/stream.h"

// The RDB form of each type. These functions do what is small at once, and add the rest to the plan.
namespace ketch {

struct ValueWriting {
  // Writes what precedes the value.
  RdbOutput& Begin(rdb::Type type) const {
    out.Write(type);
    if (key) out.WriteString(*key);
    return out;
  }
  void WriteAsBlob(rdb::Type type, std::string_view bytes) const;

  RdbOutput& out;
  WritePlan& plan;
  std::optional<std::string_view> key;

  // It may lack room for some of the value's extras, as on the way to Valkey. The value is then written without them.
  rdb::Version version;
};

void WriteValue(const ValueWriting& writing, const List& list);
void WriteValue(const ValueWriting& writing, const Set& set);
void WriteValue(const ValueWriting& writing, const SortedSet& set);
void WriteValue(const ValueWriting& writing, const Hash& hash);
void WriteValue(const ValueWriting& writing, const Stream& stream);

// Writes a string that stays in place while the plan runs. One of many megabytes goes in steps, and uncompressed.
void WriteBlob(RdbOutput& out, WritePlan& plan, std::string_view bytes);

// Plans write(out, item) for each item of a value that is a dict.
template <typename Value, typename Write>
void PlanSweep(WritePlan& plan, const Value& value, Write write) {
  constexpr size_t kBucketsPerStep = 32;
  // Readers go on using the value, and their lookups would move items past the sweep.
  const auto pause = std::make_shared<DictCore::RehashPause>(*value.dict());
  plan.Until([&value, write, pause, position = size_t{0}](RdbOutput& out) mutable {
    position = value.Sweep(position, kBucketsPerStep, [&](const auto& item) { write(out, item); });
    return position == 0;
  });
}

struct ValueReading {
  RdbInput& in;
  ReadPlan& plan;
  rdb::Type type;
  const EncodingLimits& limits;
  rdb::Version version;
  const HashTemplates& templates;
};

// The value must be empty, and stay in place while the plan runs.
void ReadValue(const ValueReading& reading, List& list);
void ReadValue(const ValueReading& reading, Set& set);
void ReadValue(const ValueReading& reading, SortedSet& set);
void ReadValue(const ValueReading& reading, Hash& hash);
void ReadValue(const ValueReading& reading, Stream& stream);

// A length, and that many strings.
std::vector<std::string> ReadFieldNames(RdbInput& in);

// Reads a string that holds a listpack, a ziplist or a zipmap, as `type` says, and validates it.
class PackedElements {
 public:
  PackedElements(RdbInput& in, rdb::Type type);
  ListpackView view() const { return view_; }

 private:
  Listpack converted_;
  ListpackView view_;
};

template <typename T>
T Required(const RdbInput& in, std::optional<T> result, const char* reason_if_missing) {
  if (!result) in.Fail(reason_if_missing);
  return std::move(*result);
}

}  // namespace ketch
