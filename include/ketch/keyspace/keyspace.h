#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "ketch/base/clock.h"
#include "ketch/base/executor.h"
#include "ketch/base/hooks.h"
#include "ketch/base/random.h"
#include "ketch/config/encoding_limits.h"
#include "ketch/keyspace/access_tracker.h"
#include "ketch/keyspace/database.h"
#include "ketch/keyspace/keyspace_listener.h"

namespace ketch {

class SnapshotWalk;

enum class ExpiryMode {
  kRemove,  // A primary removes what is due, and logs that.
  kHide,    // A replica's clients do not see it, but only the primary's DEL removes it.
  kIgnore,  // Commands that are replayed see what they saw when they first ran.
};

// In import-mode a primary hides what is due, as a replica does, and ignores it while the data's source runs a command.
enum class Import : uint8_t { kOff, kOn, kSourceRuns };

enum class Disposal { kNow, kInBackground };

struct KeyspaceStats {
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t expired_keys = 0;
  uint64_t expired_fields = 0;
  uint64_t evicted_keys = 0;
};

// Counts keys whose memory the helper thread frees.
struct DisposalStats {
  std::atomic<uint64_t> pending = 0;
  std::atomic<size_t> pending_bytes = 0;  // An estimate.
  std::atomic<uint64_t> done = 0;
};

// All the data: the databases, and what they share.
class Keyspace {
 public:
  // Large values are destroyed on `disposer`.
  Keyspace(size_t database_count, const EncodingLimits& limits, const Clock& clock, Random& random, Executor& disposer,
           KeyTable::Layout layout = KeyTable::Layout::kOneDict);
  Keyspace(const Keyspace&) = delete;
  Keyspace& operator=(const Keyspace&) = delete;

  std::span<Database> databases() { return databases_; }
  Database& database(size_t index) { return databases_[index]; }
  size_t KeyCount() const;

  const EncodingLimits& limits() const { return limits_; }
  Random& random() { return random_; }

  // The time that commands see. It moves only on UpdateTime, so no key expires in the middle of a command.
  Time now() const { return now_; }
  PreciseTime precise_now() const { return precise_now_; }
  void UpdateTime();

  // The mode that has been set, but kHide for kRemove while expiry is paused. Setting one returns the one set before.
  ExpiryMode expiry_mode() const { return expiry_mode_; }
  ExpiryMode set_expiry_mode(ExpiryMode mode);
  bool expiry_paused() const { return expiry_paused_; }
  void set_expiry_paused(bool paused);
  void set_import(Import import);
  bool importing() const { return import_ != Import::kOff && unpaused_expiry_mode_ == ExpiryMode::kRemove; }

  // Between these, kHide is kRemove, even while expiry is paused. They go round a write: a replay sees all that has
  // not been removed, so a write that took a hidden key for missing would do something else there.
  void StopHiding() { expiry_mode_ = ExpiryMode::kRemove; }
  void ResumeHiding() { set_expiry_mode(unpaused_expiry_mode_); }

  // Whether a command that sets this deadline should delete the key or field instead.
  bool IsPast(Time deadline) const { return deadline <= now_ && expiry_mode_ == ExpiryMode::kRemove; }

  // When RemoveExpired next has work.
  Time next_due() const { return expiry_mode_ == ExpiryMode::kRemove ? next_due_ : kNever; }

  // Removes keys and fields that are due, until none is or the slice is over.
  void RemoveExpired(const TimeSlice& slice);

  // How many deadlines commands have given to fields, which is work to come for RemoveExpired.
  uint64_t field_deadlines_set() const { return field_deadlines_set_; }
  void CountFieldDeadline() { ++field_deadlines_set_; }

  // A large dict puts off its growth while this says that there is no room for so many more bytes. It may be null.
  void set_room_check(std::function<bool(size_t)> has_room) { has_room_ = std::move(has_room); }

  // Advances the resizing of dicts. Returns whether any has further to go.
  bool Rehash(const TimeSlice& slice);

  void Flush(Database& database, Disposal disposal);
  void FlushAll(Disposal disposal);
  void set_on_flush_all(std::function<void()> callback) { on_flush_all_ = std::move(callback); }
  void Swap(Database& first, Database& second);

  // Drops all data in favour of that in `other`, which has as many databases, and is left empty.
  void TakeDataOf(Keyspace& other);

  // An empty keyspace like this one, to load into.
  std::unique_ptr<Keyspace> CreateSibling() const;

  // How many changes commands have made. The dispatcher logs a command if this moved while it ran.
  uint64_t change_count() const { return change_count_; }
  void CountChanges(uint64_t count = 1) { change_count_ += count; }

  Hooks<KeyspaceListener>& listeners() { return listeners_; }
  void set_field_listener(FieldListener* listener) { field_listener_ = listener; }
  void set_removal_log(RemovalLog* log) { removal_log_ = log; }

  AccessTracker& access() { return access_; }

  // Destroy what has left the keyspace: on the helper thread, if that would keep the loop waiting.
  void Dispose(OwnedEntry entry);
  void Dispose(std::shared_ptr<KeyTable> table);

  // Destroys anything on the helper thread. It holds about so many of the keyspace's keys, and bytes.
  void DisposeInBackground(std::shared_ptr<void> garbage, size_t keys, size_t bytes);

  KeyspaceStats& stats() { return stats_; }
  const DisposalStats& disposal_stats() const { return *disposal_stats_; }

 private:
  friend class Database;
  friend class KeyWriter;
  friend class SnapshotWalk;

  void Announce(const Database& database, std::string_view key, Event event) const {
    for (KeyspaceListener* listener : listeners_) listener->OnEvent(database.index(), key, event);
  }
  void Empty(Database& database, Disposal disposal);

  const EncodingLimits& limits_;
  const Clock& clock_;
  Random& random_;
  Executor& disposer_;
  std::vector<Database> databases_;

  Time now_;
  bool expiry_paused_ = false;
  Import import_ = Import::kOff;
  ExpiryMode unpaused_expiry_mode_ = ExpiryMode::kRemove;
  PreciseTime precise_now_;
  AccessTracker access_{random_};
  ExpiryMode expiry_mode_ = ExpiryMode::kRemove;
  Time next_due_ = kNever;  // No later than any table's.
  size_t next_database_to_expire_ = 0;
  uint64_t field_deadlines_set_ = 0;
  std::function<bool(size_t)> has_room_;

  uint64_t change_count_ = 0;
  Hooks<KeyspaceListener> listeners_;
  FieldListener* field_listener_ = nullptr;
  RemovalLog* removal_log_ = nullptr;
  std::function<void()> on_flush_all_;
  SnapshotWalk* snapshot_ = nullptr;

  KeyspaceStats stats_;
  std::shared_ptr<DisposalStats> disposal_stats_ = std::make_shared<DisposalStats>();
};

}  // namespace ketch
