#include "history.h"

#include "ketch/base/text.h"

namespace ketch::replication {

History::History(Random& random) : random_(random), id_(random.HexDigits(ReplicationPosition::kIdSize)) {}

std::optional<ReplicationPosition> History::position() const {
  if (!recording_) return std::nullopt;
  return ReplicationPosition{id_unused_ ? branch_->parent_id : id_, offset(), database_};
}

void History::Begin() { BeginAt({random_.HexDigits(ReplicationPosition::kIdSize), offset()}); }

void History::BeginAt(const ReplicationPosition& position) {
  id_ = position.id;
  id_unused_ = false;
  branch_.reset();
  database_ = position.database;
  recording_ = true;
  first_offset_for_valkey_ = 0;
  backlog_.Restart(position.offset);
}

void History::End() {
  Begin();
  recording_ = false;
}

void History::BranchOff() {
  if (!recording_) return;
  Rename(random_.HexDigits(ReplicationPosition::kIdSize));
  id_unused_ = true;
}

void History::Disown() {
  id_ = random_.HexDigits(ReplicationPosition::kIdSize);
  id_unused_ = false;
  branch_.reset();
}

void History::Rename(std::string_view id) {
  if (!id_unused_) {
    branch_ = {id_, offset()};
  } else if (id == branch_->parent_id) {
    branch_.reset();
  }
  id_ = id;
  id_unused_ = false;
}

const std::string& History::Announce() {
  id_unused_ = false;
  return id_;
}

void History::Append(std::string_view commands, size_t database) {
  id_unused_ = false;
  database_ = database;
  backlog_.Append(commands);
}

bool History::CanContinue(std::string_view id, uint64_t offset) const {
  const bool on_this_line =
      EqualsIgnoreCase(id, id_) || (branch_ && EqualsIgnoreCase(id, branch_->parent_id) && offset <= branch_->offset);
  return recording_ && on_this_line && offset >= backlog_.begin() && offset <= backlog_.end();
}

}  // namespace ketch::replication
