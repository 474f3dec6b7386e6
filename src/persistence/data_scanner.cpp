#include "ketch/persistence/data_scanner.h"

#include <utility>

#include "ketch/aof/command_base.h"
#include "ketch/rdb/damage.h"

namespace ketch {

std::vector<DataFile> FilesOfAof(const AofLocation& location, const AofManifest& manifest) {
  std::vector<DataFile> files;
  if (manifest.base) {
    const bool is_rdb = manifest.base->name.ends_with(".base.rdb");
    files.push_back({location.PathOf(manifest.base->name), is_rdb ? DataFile::Kind::kRdb : DataFile::Kind::kCommands});
  }
  for (const AofManifest::Part& part : manifest.increments) {
    files.push_back({location.PathOf(part.name), DataFile::Kind::kIncrement});
  }
  return files;
}

DataScanner::DataScanner(FileSystem& disk, std::vector<DataFile> files, Handler& handler)
    : disk_(disk), files_(std::move(files)), handler_(handler) {
  for (const DataFile& file : files_) {
    starts_.push_back(starts_.back() + (disk_.Exists(file.path) ? disk_.Open(file.path, OpenMode::kRead)->Size() : 0));
  }
}

uint64_t DataScanner::bytes_read() const {
  return starts_[index_] + (rdb_window_ ? rdb_window_->offset() : reader_ ? reader_->offset() : 0);
}

void DataScanner::Step() {
  if (open_ == nullptr) return BeginFile();
  rdb_window_ ? StepInRdb() : StepInCommands();
}

void DataScanner::BeginFile() {
  if (!disk_.Exists(file().path)) throw Damage(0, "the file is missing");
  open_ = disk_.Open(file().path, OpenMode::kRead);
  FileWindow window(*open_, 0, open_->Size());
  if (file().kind == DataFile::Kind::kRdb ||
      (file().kind == DataFile::Kind::kCommands && rdb::BeginsWithMagic(window.Peek(rdb::kHeaderSize)))) {
    parser_ = &handler_.BeginRdb(window.remaining());
    rdb_window_.emplace(std::move(window));
  } else {
    reader_.emplace(*open_);
  }
}

void DataScanner::StepInRdb() {
  rdb_window_->Skip(handler_.ConsumeRdb(rdb_window_->Peek(parser_->wanted())));
  if (!parser_->done()) return;
  if (file().kind == DataFile::Kind::kRdb) {
    if (rdb_window_->remaining() > 0) throw Damage(parser_->offset(), "bytes follow the end of the data");
    return EndFile();
  }
  reader_.emplace(*open_, parser_->offset());
  rdb_window_.reset();
}

void DataScanner::StepInCommands() {
  std::optional<AofRecord> record;
  std::string damage;
  try {
    record = reader_->Next();
  } catch (const Damage& found) {
    if (inside_base_ || !ReadsEndOfLog() || open_->Size() - reader_->offset() > tolerated_tail_) throw;
    damage = found.what();
  }
  if (record) {
    inside_base_ = record->note == kBaseBeginsNote || (inside_base_ && record->note != kBaseEndsNote);
    return handler_.OnRecord(*record);
  }
  if (inside_base_) throw Damage(reader_->offset(), "the data ends too early");
  if (reader_->torn()) {
    if (!ReadsEndOfLog()) throw Damage(reader_->offset(), "the file is cut short, and yet the log goes on in another");
    torn_tail_ = {file().path, reader_->offset(), open_->Size() - reader_->offset(), damage};
  }
  EndFile();
}

// A crash tears only the file that was being appended to. Empty ones may follow it, if a rewrite failed to begin.
bool DataScanner::ReadsEndOfLog() const {
  return index_ + 1 == files_.size() ||
         (file().kind == DataFile::Kind::kIncrement && starts_[index_ + 1] == total_bytes());
}

void DataScanner::EndFile() {
  handler_.OnFileEnd();
  ended_timestamp_ = reader_ ? reader_->timestamp() : std::nullopt;
  rdb_window_.reset();
  reader_.reset();
  open_.reset();
  ++index_;
}

}  // namespace ketch
