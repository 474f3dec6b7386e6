#include "incoming_snapshot.h"

#include "ketch/base/log.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/rdb/damage.h"

namespace ketch::replication {

IncomingSnapshot::IncomingSnapshot(Context& context, std::string_view line)
    : context_(context), meter_(context.clock), data_(context.keyspace.CreateSibling()) {
  constexpr std::string_view kStreamed = "$EOF:";
  if (line.starts_with(kStreamed) && line.size() == kStreamed.size() + kEndMarkSize) {
    mark_ = line.substr(kStreamed.size());
  } else if (line.starts_with('$')) {
    size_ = ParseUnsigned(line.substr(1));
  }
  if (mark_.empty() && !size_) throw Damage(0, "it begins with " + Quote(line.substr(0, 128)));
  data_->set_expiry_mode(ExpiryMode::kIgnore);
  loader_.emplace(*data_, RdbLoader::Options{.size = size_.value_or(RdbInput::kUnknownSize), .libraries = this}.Under(
                              context.settings));
  intake_ = context.persistence.BeginIntake();
}

IncomingSnapshot::~IncomingSnapshot() { data_->FlushAll(Disposal::kInBackground); }

size_t IncomingSnapshot::Consume(std::string_view bytes) {
  const RdbParser& parser = loader_->parser();
  size_t used = 0;
  if (!parser.done() && bytes.size() >= parser.wanted()) {
    data_->UpdateTime();
    used = loader_->Consume(bytes.substr(0, size_ ? *size_ - parser.offset() : bytes.size()));
    if (intake_->copy) intake_->copy->Write(bytes.substr(0, used));
  }
  const std::string_view rest = bytes.substr(used);
  if (!parser.done()) {
    // The primary sends nothing after the mark, so a damaged length would otherwise cost a whole timeout.
    if (!size_ && rest.ends_with(mark_)) throw Damage(parser.offset(), "the data ends too early");
    if (meter_.Due())
      LogNotice("Loading from the primary: {}. {} keys so far.", DescribeProgress(), loader_->keys_loaded());
    return used;
  }
  if (size_ ? parser.offset() != size_ : !mark_.starts_with(rest.substr(0, mark_.size()))) {
    throw Damage(parser.offset(), "bytes follow the end of the data");
  }
  if (rest.size() < mark_.size()) return used;
  used += mark_.size();
  mark_.clear();
  return used;
}

// A streamed snapshot has no size, so that is estimated from its keys. Later databases may add to it.
std::string IncomingSnapshot::DescribeProgress() const {
  if (size_) return meter_.Describe(bytes_read(), *size_);
  const uint64_t loaded = loader_->keys_loaded();
  const uint64_t announced = loader_->parser().keys_announced();
  if (loaded == 0 || loaded >= announced) return FormatBytes(bytes_read()) + " of an unknown size";
  constexpr double kMostBytes = 1e18;
  const double estimate =
      static_cast<double>(bytes_read()) * static_cast<double>(announced) / static_cast<double>(loaded);
  return meter_.Describe(bytes_read(), static_cast<uint64_t>(std::min(estimate, kMostBytes)), false);
}

size_t IncomingSnapshot::Install() {
  const size_t database = loader_->position().value_or(ReplicationPosition()).database;
  if (database >= data_->databases().size()) {
    throw OperatorError(
        fmt::format("the primary uses database {}, which the setting 'databases' does not allow", database));
  }
  context_.persistence.snapshots().libraries()->Replace(libraries_);
  context_.persistence.ReplaceData(*data_, intake_->copy ? &*intake_->copy : nullptr);
  if (ShardMember* const member = context_.shard_member) {
    const RdbAttributes& attributes = loader_->parser().attributes();
    const auto note = attributes.find(kShardNote);
    member->OnNoteFromPrimary(note != attributes.end() ? std::string_view(note->second) : "");
  }
  return database;
}

}  // namespace ketch::replication
