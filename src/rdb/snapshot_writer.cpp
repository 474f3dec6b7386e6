#include "ketch/rdb/snapshot_writer.h"

#include <utility>

namespace ketch {
namespace {

// A piece goes to the helper at this size. It has some more room, so that its last entry seldom makes it move.
constexpr size_t kPieceSize = size_t{240} << 10;
constexpr size_t kPieceRoom = size_t{256} << 10;

}  // namespace

SnapshotWriter::SnapshotWriter(RdbPipeline& pipeline, Keyspace& keyspace, std::unique_ptr<SnapshotEncoder> encoder,
                               const std::vector<std::string>& libraries)
    : pipeline_(pipeline), access_(keyspace.access()), encoder_(std::move(encoder)) {
  encoder_->Begin(small_, libraries);
}

void SnapshotWriter::Save(size_t database, const Entry& entry) {
  if (&entry == large_entry_) {
    while (!SaveSlice(database, entry)) {
    }
    return;
  }
  BeginEntry(small_, small_plan_, database, entry);
  while (true) {
    if (small_.size() >= kPieceSize) SubmitSmall();
    if (small_plan_.done()) break;
    small_plan_.RunStep(small_);
  }
}

bool SnapshotWriter::SaveSlice(size_t database, const Entry& entry) {
  if (large_entry_ == nullptr) {
    SubmitSmall();
    large_entry_ = &entry;
    BeginEntry(large_, large_plan_, database, entry);
  } else {
    KETCH_ASSERT(&entry == large_entry_);
    large_plan_.RunStep(large_);
  }
  if (large_.size() >= kPieceSize || large_plan_.done()) pipeline_.Submit(large_);
  if (large_plan_.done()) EndLarge();
  return large_entry_ == nullptr;
}

void SnapshotWriter::Finish() {
  encoder_->End(small_);
  pipeline_.Submit(small_);
  pipeline_.Close();
}

void SnapshotWriter::BeginEntry(RdbOutput& out, WritePlan& plan, size_t database, const Entry& entry) {
  if (std::exchange(selected_, database) != database) encoder_->SelectDatabase(out, database);
  encoder_->AddEntry(out, plan, entry, access_.UsageToSave(entry));
  ++keys_saved_;
}

void SnapshotWriter::SubmitSmall() {
  if (small_.size() == 0) return;
  if (large_entry_ == nullptr) {
    pipeline_.Submit(small_);
  } else {
    held_bytes_ += small_.memory();
    held_.push_back(std::exchange(small_, {}));
  }
  small_.Reserve(kPieceRoom);
}

void SnapshotWriter::EndLarge() {
  large_entry_ = nullptr;
  for (RdbOutput& piece : held_) pipeline_.Submit(piece);
  held_.clear();
  held_bytes_ = 0;
}

}  // namespace ketch
