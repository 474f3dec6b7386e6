#include "ketch/persistence/data_loader.h"

#include <utility>

#include "ketch/aof/aof_frame.h"
#include "ketch/base/log.h"
#include "ketch/config/settings.h"
#include "replay_errors.h"

namespace ketch {

DataLoader::DataLoader(Dispatcher& dispatcher, FileSystem& disk, const std::vector<DataFile>& files,
                       RdbLoader::Options options)
    : dispatcher_(dispatcher),
      disk_(disk),
      options_(options.Under(dispatcher.settings())),
      scanner_(disk, files, *this),
      client_(dispatcher.clients(), nullptr, Client::Role::kReplay),
      expiry_mode_(dispatcher.keyspace().set_expiry_mode(ExpiryMode::kIgnore)) {
  dispatcher_.feed().set_audiences(0);
  scanner_.set_tolerated_tail(dispatcher.settings().aof_load_corrupt_tail_max_size);
}

DataLoader::~DataLoader() {
  dispatcher_.feed().set_audiences(kToAll);
  dispatcher_.keyspace().set_expiry_mode(expiry_mode_);
}

bool DataLoader::Run(const TimeSlice* slice) {
  try {
    while (!scanner_.done()) {
      scanner_.Step();
      if (slice != nullptr && slice->Over()) return false;
    }
  } catch (const Damage& damage) {
    throw damage.InFile(scanner_.file().path);
  }
  omissions_.Warn();
  if (scanner_.torn_tail()) CutOff(*scanner_.torn_tail());
  if (unchecked_bytes_ > 0) {
    LogWarning("{} bytes of the AOF were written by Redis, without checksums, and were loaded unchecked.",
               unchecked_bytes_);
  }
  if (commands_passed_over_ > 0)
    LogWarning("{} command(s) of the AOF failed, and were passed over.", commands_passed_over_);
  return true;
}

std::optional<ReplicationPosition> DataLoader::position() const {
  if (last_note_) return ReplicationPosition::FromNote(*last_note_);
  return rdb_ ? rdb_->position() : std::nullopt;
}

// Keys that cannot be held are refused only here, so that the refusal can count them.
void DataLoader::OnFileEnd() {
  if (omissions_.has_keys() && !options_.drop_unsupported) throw omissions_.Refusal();
}

const RdbParser& DataLoader::BeginRdb(uint64_t size) {
  options_.size = size;
  return rdb_.emplace(dispatcher_.keyspace(), options_).parser();
}

size_t DataLoader::ConsumeRdb(std::string_view bytes) {
  const size_t used = rdb_->Consume(bytes);
  if (rdb_->parser().done() && !rdb_->parser().checksummed()) {
    LogWarning("'{}' has no checksum, and was loaded unchecked.", scanner_.file().path);
  }
  return used;
}

void DataLoader::OnRecord(const AofRecord& record) {
  if (std::exchange(client_file_, scanner_.file_index()) != scanner_.file_index()) client_.database = 0;
  last_note_ = record.note;
  inexact_ = inexact_ || record.note == kInexactNote;
  if (!record.framed) unchecked_bytes_ += record.commands.size();

  const uint64_t errors = dispatcher_.stats().error_replies;
  const size_t used = dispatcher_.Process(client_, record.commands);
  if (dispatcher_.stats().error_replies != errors) JudgeErrors(record);
  if (used != record.commands.size() || !client_.running() || client_.transaction) {
    throw Damage(record.offset, "the record does not end with a whole command or transaction");
  }
  client_.output.Clear();
}

void DataLoader::JudgeErrors(const AofRecord& record) {
  constexpr uint64_t kMostLogged = 20;
  for (const ReplayError& failure : FindReplayErrors(record.commands, client_.output.view())) {
    const uint64_t offset = record.offset + (record.framed ? 0 : failure.offset);
    if (Omit(failure, offset)) continue;
    const std::string reason = fmt::format("{} fails with \"{}\"", failure.command, failure.error);
    if (failure.IsUnsupported())
      throw Damage(offset, reason + ", and needs the settings and features of the server that wrote it");
    const bool strict = dispatcher_.settings().propagation_error_behavior == PropagationErrors::kPanic;
    if (strict && !record.framed) throw Damage(offset, reason + ", and 'propagation-error-behavior' is panic");
    if (record.framed && !inexact_) throw FailedCommand(offset, reason);
    if (++commands_passed_over_ > kMostLogged) continue;
    LogWarning("In '{}' at offset {}, {}. It is passed over.", scanner_.file().path, offset, reason);
  }
}

// Returns whether the failure is down to something that Ketch cannot hold.
bool DataLoader::Omit(const ReplayError& failure, uint64_t offset) {
  if (failure.IsOfSearch()) {
    omissions_.AddRecord("the commands that define search indexes");
    return true;
  }
  const std::optional<std::string_view> kind = failure.ForeignKind();
  if (kind && omitted_keys_.insert(failure.key).second) omissions_.AddKey(*kind, failure.key, offset);
  return kind || (omissions_.has_keys() && !options_.drop_unsupported);
}

void DataLoader::CutOff(const DataScanner::TornTail& tail) {
  if (tail.damage.empty() && !dispatcher_.settings().aof_load_truncated) {
    throw Damage(tail.offset, "the last write is cut short, and 'aof-load-truncated' is no").InFile(tail.path);
  }
  const auto file = disk_.Open(tail.path, OpenMode::kUpdate);
  file->Truncate(tail.offset);
  file->Sync();
  if (!tail.damage.empty()) {
    return LogWarning(
        "In '{}' at offset {}, {}. As 'aof-load-corrupt-tail-max-size' allows, the last {} bytes have been dropped.",
        tail.path, tail.offset, tail.damage, tail.size);
  }
  LogWarning("The last write to '{}' was cut short, as by a crash. Its {} bytes from offset {} on have been dropped.",
             tail.path, tail.size, tail.offset);
}

}  // namespace ketch
