#include "ketch/rdb/rdb_writer.h"

#include <utility>

namespace ketch {
namespace {

using rdb::Opcode;

// A piece goes to the helper at this size. It has some more room, so that its last entry seldom makes it move.
constexpr size_t kPieceSize = size_t{240} << 10;
constexpr size_t kPieceRoom = size_t{256} << 10;

}  // namespace

RdbWriter::RdbWriter(RdbPipeline& pipeline, Keyspace& keyspace, const RdbAttributes& attributes,
                     const std::vector<std::string>& libraries)
    : pipeline_(pipeline), access_(keyspace.access()) {
  Extras extras = 0;
  for (const Database& database : keyspace.databases()) {
    const KeyTable& table = database.table();
    unannounced_sizes_.emplace_back(DatabaseSize{table.size(), table.deadline_count()});
    extras |= table.extras();
  }
  version_ = rdb::Version::OldestFor(extras, rdb::kNewestVersion);
  small_.WriteBytes(version_.Header());
  for (const auto& [name, value] : attributes) {
    small_.Write(Opcode::kAttribute);
    small_.WriteString(name);
    small_.WriteString(value);
  }
  for (const std::string& source : libraries) {
    small_.Write(Opcode::kFunctionLibrary);
    small_.WriteString(source);
  }
}

void RdbWriter::Save(size_t database, const Entry& entry) {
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

bool RdbWriter::SaveSlice(size_t database, const Entry& entry) {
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

void RdbWriter::Finish() {
  small_.Write(Opcode::kEnd);
  pipeline_.Submit(small_);
  pipeline_.Close();
}

void RdbWriter::BeginEntry(RdbOutput& out, WritePlan& plan, size_t database, const Entry& entry) {
  if (std::exchange(selected_, database) != database) {
    out.Write(Opcode::kSelectDatabase);
    out.WriteLength(database);
    if (const auto size = std::exchange(unannounced_sizes_[database], std::nullopt)) {
      out.Write(Opcode::kDatabaseSize);
      out.WriteLength(size->keys);
      out.WriteLength(size->deadlines);
    }
  }
  if (const Deadline deadline = entry.deadline()) {
    out.Write(Opcode::kDeadline);
    out.WriteTime(*deadline);
  }
  const KeyUsage usage = access_.UsageToSave(entry);
  if (usage.idle_seconds) {
    out.Write(Opcode::kIdleTime);
    out.WriteLength(*usage.idle_seconds);
  } else if (usage.frequency) {
    out.Write(Opcode::kFrequency);
    out.Write(*usage.frequency);
  }
  WriteEntry(out, plan, entry, entry.key(), version_);
  ++keys_saved_;
}

void RdbWriter::SubmitSmall() {
  if (small_.size() == 0) return;
  if (large_entry_ == nullptr) {
    pipeline_.Submit(small_);
  } else {
    held_bytes_ += small_.memory();
    held_.push_back(std::exchange(small_, {}));
  }
  small_.Reserve(kPieceRoom);
}

void RdbWriter::EndLarge() {
  large_entry_ = nullptr;
  for (RdbOutput& piece : held_) pipeline_.Submit(piece);
  held_.clear();
  held_bytes_ = 0;
}

}  // namespace ketch
