#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ketch/keyspace/keyspace.h"
#include "ketch/keyspace/snapshot_walk.h"
#include "ketch/rdb/rdb_pipeline.h"
#include "ketch/rdb/snapshot_encoder.h"

namespace ketch {

// Turns the entries that a snapshot yields into a file, and hands that to a pipeline piece by piece.
//
// Nothing may come between the slices of a large value. Entries that writes force out meanwhile are held back, and
// follow it.
class SnapshotWriter final : public SnapshotWalk::Sink {
 public:
  // Writes the header. The snapshot must be of this same instant.
  SnapshotWriter(RdbPipeline& pipeline, Keyspace& keyspace, std::unique_ptr<SnapshotEncoder> encoder,
                 const std::vector<std::string>& libraries);

  void Save(size_t database, const Entry& entry) override;

  // Saves a little more of a large entry, and returns whether that was the rest. Pass the same one until then.
  bool SaveSlice(size_t database, const Entry& entry);

  // Ends the file, and closes the pipeline.
  void Finish();

  // Of the pieces that wait for a large value to end, and of all pieces.
  size_t held_bytes() const { return held_bytes_; }
  size_t memory() const { return held_bytes_ + small_.memory() + large_.memory(); }

  uint64_t keys_saved() const { return keys_saved_; }

 private:
  void BeginEntry(RdbOutput& out, WritePlan& plan, size_t database, const Entry& entry);
  void SubmitSmall();
  void EndLarge();

  RdbPipeline& pipeline_;
  const AccessTracker& access_;
  std::unique_ptr<SnapshotEncoder> encoder_;
  std::optional<size_t> selected_;
  uint64_t keys_saved_ = 0;

  RdbOutput small_;
  WritePlan small_plan_;
  std::vector<RdbOutput> held_;
  size_t held_bytes_ = 0;

  const Entry* large_entry_ = nullptr;
  RdbOutput large_;
  WritePlan large_plan_;
};

}  // namespace ketch
