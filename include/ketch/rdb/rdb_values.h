#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/config/encoding_limits.h"
#include "ketch/keyspace/entry.h"
#include "ketch/rdb/plan.h"
#include "ketch/rdb/rdb_input.h"
#include "ketch/rdb/rdb_output.h"
#include "ketch/rdb/rdb_version.h"

namespace ketch {

using WritePlan = Plan<RdbOutput>;
using ReadPlan = Plan<RdbInput>;

// The lists of field names that hashes share in a file, by their IDs.
using HashTemplates = std::map<uint64_t, std::shared_ptr<const std::vector<std::string>>>;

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

  rdb::Version version() const { return version_; }
  void set_version(rdb::Version version) { version_ = version; }

  // Fails unless `byte` is a type of this version. Begin does not take a module's value, nor an array.
  rdb::Type CheckType(const RdbInput& in, uint8_t byte) const;

  // What follows Opcode::kHashTemplate.
  void ReadHashTemplate(RdbInput& in);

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
  rdb::Version version_ = rdb::kNewestVersion;
  HashTemplates templates_;
  std::unique_ptr<Partial> partial_;
  ReadPlan plan_;
  OwnedEntry entry_;
};

}  // namespace ketch
