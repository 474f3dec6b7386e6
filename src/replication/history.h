#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/base/random.h"
#include "ketch/rdb/replication_position.h"
#include "shared_buffer.h"

namespace ketch::replication {

// The replication stream that has led to this server's data, and the backlog of its latest bytes.
//
// An ID and an offset name one state of the data on every server. That holds because only one server ever writes under
// an ID, and only in one run: whoever begins to write, after a promotion or a restart, branches off under a new ID. Up
// to the branch, the old ID names the same states.
class History {
 public:
  struct Branch {
    std::string parent_id;
    uint64_t offset;
  };

  explicit History(Random& random);

  const std::string& id() const { return id_; }
  uint64_t offset() const { return backlog_.end(); }
  size_t database() const { return database_; }
  const std::optional<Branch>& branch() const { return branch_; }
  SharedBuffer& backlog() { return backlog_; }
  const SharedBuffer& backlog() const { return backlog_; }

  // Whether the stream follows the data. It does not on a primary that has had no use for one.
  bool recording() const { return recording_; }

  // The name of the present state that other servers are most likely to know, if there is one.
  std::optional<ReplicationPosition> position() const;

  // These forget the past, so the backlog must have no readers. Begin and End take a new ID.
  void Begin();
  void BeginAt(const ReplicationPosition& position);
  void End();

  // This server is about to write, or its primary has branched off under `id`.
  void BranchOff();
  void Rename(std::string_view id);

  // Keeps the backlog, under a new ID that is related to no other.
  void Disown();

  // Gives the ID for a replica to know.
  const std::string& Announce();

  // `database` is the one that is selected after the commands.
  void Append(std::string_view commands, size_t database);

  // Whether the backlog holds all that a replica lacks which has come up to `offset` under `id`.
  bool CanContinue(std::string_view id, uint64_t offset) const;

  // A Valkey replica that lacks any of what has been appended so far then takes a full sync.
  void CloseBacklogToValkey() { first_offset_for_valkey_ = offset(); }
  uint64_t first_offset_for_valkey() const { return first_offset_for_valkey_; }

 private:
  Random& random_;
  std::string id_;
  bool id_unused_ = false;  // Nothing has been written under it, and no other server has heard of it.
  std::optional<Branch> branch_;
  size_t database_ = 0;
  bool recording_ = false;
  uint64_t first_offset_for_valkey_ = 0;
  SharedBuffer backlog_;
};

}  // namespace ketch::replication
