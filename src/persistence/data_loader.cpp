#include "ketch/persistence/data_loader.h"

#include <utility>

#include "ketch/base/log.h"
#include "ketch/config/settings.h"
#include "ketch/persistence/damage.h"

namespace ketch {
namespace {

std::string_view FirstErrorIn(std::string_view replies) {
  if (!replies.starts_with('-')) replies.remove_prefix(replies.find("\n-") + 1);
  return replies.substr(1, replies.find('\r') - 1);
}

}  // namespace

DataLoader::DataLoader(Dispatcher& dispatcher, FileSystem& disk, const std::vector<DataFile>& files,
                       RdbLoader::Options options)
    : dispatcher_(dispatcher),
      disk_(disk),
      options_(options),
      scanner_(disk, files, *this),
      client_(dispatcher, nullptr, Client::Role::kReplay),
      expiry_mode_(dispatcher.keyspace().set_expiry_mode(ExpiryMode::kIgnore)) {
  dispatcher_.feed().set_audiences(0);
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
  if (scanner_.torn_tail()) CutOff(*scanner_.torn_tail());
  if (unchecked_bytes_ > 0) {
    LogWarning("{} bytes of the AOF were written by Redis, without checksums, and were loaded unchecked.",
               unchecked_bytes_);
  }
  return true;
}

std::optional<ReplicationPosition> DataLoader::position() const {
  if (last_note_) return ReplicationPosition::FromNote(*last_note_);
  return rdb_ ? rdb_->position() : std::nullopt;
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
  if (!record.framed) unchecked_bytes_ += record.commands.size();

  const uint64_t errors = dispatcher_.stats().error_replies;
  const size_t used = dispatcher_.Process(client_, record.commands);
  // Each of these commands succeeded when it was logged. Going on without one would give other data.
  if (dispatcher_.stats().error_replies != errors) {
    throw OperatorError(
        fmt::format("Cannot load '{}': a command from offset {} on fails with \"{}\". The file is unchanged; "
                    "load it with the settings and the features of the server that wrote it.",
                    scanner_.file().path, record.offset, FirstErrorIn(client_.output.view())));
  }
  if (used != record.commands.size() || !client_.running() || client_.transaction) {
    throw Damage(record.offset, "the record does not end with a whole command or transaction");
  }
  client_.output.Clear();
}

void DataLoader::CutOff(const DataScanner::TornTail& tail) {
  if (!dispatcher_.settings().aof_load_truncated) {
    throw Damage(tail.offset, "the last write is cut short, and 'aof-load-truncated' is no").InFile(tail.path);
  }
  const auto file = disk_.Open(tail.path, OpenMode::kUpdate);
  file->Truncate(tail.offset);
  file->Sync();
  LogWarning("The last write to '{}' was cut short, as by a crash. Its {} bytes from offset {} on have been dropped.",
             tail.path, tail.size, tail.offset);
}

}  // namespace ketch
