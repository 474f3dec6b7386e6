#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "ketch/keyspace/access_tracker.h"
#include "ketch/rdb/rdb_parser.h"

namespace ketch {

// The form in which a snapshot is written. Its output may be cut into pieces between any two calls or steps.
class SnapshotEncoder {
 public:
  virtual ~SnapshotEncoder() = default;

  virtual void Begin(RdbOutput& out, const std::vector<std::string>& libraries) = 0;
  virtual void SelectDatabase(RdbOutput& out, size_t database) = 0;

  // What is left of a large value goes into `plan`, and the entry must stay unchanged until that is done.
  virtual void AddEntry(RdbOutput& out, WritePlan& plan, const Entry& entry, const KeyUsage& usage) = 0;

  virtual void End(RdbOutput& out) = 0;
};

// An RDB file, up to its checksum.
class RdbEncoder final : public SnapshotEncoder {
 public:
  // Told to a loader, so that it can size its tables.
  struct DatabaseSize {
    size_t keys;
    size_t deadlines;
  };

  RdbEncoder(rdb::Version version, RdbAttributes attributes, const std::vector<DatabaseSize>& sizes);

  void Begin(RdbOutput& out, const std::vector<std::string>& libraries) override;
  void SelectDatabase(RdbOutput& out, size_t database) override;
  void AddEntry(RdbOutput& out, WritePlan& plan, const Entry& entry, const KeyUsage& usage) override;
  void End(RdbOutput& out) override { out.Write(rdb::Opcode::kEnd); }

 private:
  rdb::Version version_;
  RdbAttributes attributes_;
  std::vector<std::optional<DatabaseSize>> unannounced_sizes_;
};

}  // namespace ketch
