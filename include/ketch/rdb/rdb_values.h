#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "ketch/config/encoding_limits.h"
#include "ketch/keyspace/entry.h"
#include "ketch/rdb/plan.h"
#include "ketch/rdb/rdb_input.h"
#include "ketch/rdb/rdb_output.h"
#include "ketch/rdb/rdb_version.h"

namespace ketch {

using WritePlan = Plan<RdbOutput>;
using ReadPlan = Plan<RdbInput>;

// Writes an entry's type, `key` if there is one, and the value, in the forms that RDB `version` has, and without the
// extras that it has no room for. What is left of a large value goes into `plan`, and the entry must stay unchanged
// until that is done.
void WriteEntry(RdbOutput& out, WritePlan& plan, const Entry& entry, std::optional<std::string_view> key,
                rdb::Version version);

// Reads values of any type and any version's encodings, validating them in full. Its calls throw Damage, or throw
// RdbInput::Starved and may then be repeated.
class ValueReader {
 public:
  explicit ValueReader(const EncodingLimits& limits);
  ~ValueReader();

  // Fails unless `byte` is the type of a value that Ketch can hold.
  static rdb::Type CheckType(const RdbInput& in, uint8_t byte);

  // Begin a value, and Step until it is whole.
  void Begin(RdbInput& in, rdb::Type type, std::string_view key, Deadline deadline);
  bool whole() const { return plan_.done(); }
  void Step(RdbInput& in) { plan_.RunStep(in); }

  // Null for a collection without elements, which old versions of Redis could save.
  OwnedEntry Take() { return std::move(entry_); }

 private:
  struct Partial;

  template <typename T>
  void BeginCollection(RdbInput& in, rdb::Type type, std::string_view key, Deadline deadline);

  const EncodingLimits& limits_;
  std::unique_ptr<Partial> partial_;
  ReadPlan plan_;
  OwnedEntry entry_;
};

}  // namespace ketch
