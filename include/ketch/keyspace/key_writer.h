#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ketch/keyspace/database.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

// The one way to change a key. Opening the handle lets a running snapshot save the old value. A command then makes its
// change and calls Changed, and closing the handle does the rest: WATCH, client tracking, blocked clients, the change
// feed. So no command can forget one of them.
//
// This handle treats the value as a whole. Writer<T> reaches inside it.
class KeyWriter {
 public:
  KeyWriter(Database& database, Key key);
  ~KeyWriter() {
    if (change_ && !keyspace_.listeners_.empty()) AnnounceChange();
  }
  KeyWriter(const KeyWriter&) = delete;
  KeyWriter& operator=(const KeyWriter&) = delete;

  Key key() const { return key_; }

  // The entry as it is now, or null.
  const Entry* entry() const { return entry_; }
  explicit operator bool() const { return entry_ != nullptr; }
  Deadline deadline() const { return entry_ == nullptr ? std::nullopt : entry_->deadline(); }

  // These create the key, or replace whatever it holds.
  void SetString(std::string_view value, Deadline deadline = std::nullopt);
  void Put(OwnedEntry entry);  // It must have this key's name.
  template <typename T>
  void Set(T value, Deadline deadline = std::nullopt) {
    Put(Entry::Create(key_.name, std::move(value), deadline));
  }

  // These require the key to exist.
  void SetDeadline(Deadline deadline);
  void SetUsage(const KeyUsage& usage) { keyspace_.access_.Restore(*entry_, usage); }
  void Delete();
  OwnedEntry Take();

  // Declares a change, with the notification for it if it has one. A command may declare several.
  void Changed(Event event) {
    Changed();
    keyspace_.Announce(database_, key_.name, event);
  }
  void Changed() { Record(ChangeKind::kValue); }

  // Towards the save points, all of those count as one change. These count as many as they say, which for Redis is
  // mostly the number of elements. A command that has changed data must count at least one.
  void Changed(Event event, size_t count) {
    Count(count);
    Changed(event);
  }
  void ChangedBookkeeping(std::optional<Event> event = std::nullopt, size_t count = 1);

  // Announces that a value of this type is about to replace the key's whole value, if it has one.
  void AnnounceOverwrite(ValueType type) {
    if (!keyspace_.listeners_.empty() && entry_ != nullptr) AnnounceReplacement(entry_->type(), type);
  }

  // Puts in a value that comes whole from elsewhere, and declares that. To listeners the key is new, even if it was
  // overwritten. `declare_source` runs just before the event.
  void Receive(
      OwnedEntry entry, Event event, FunctionRef<void()> declare_source = [] {});

  // What the commands that STORE do: an empty result deletes the key.
  template <typename T>
  void StoreResult(T value, Event event, size_t count = 1) {
    if (!value.empty()) {
      AnnounceOverwrite(TypeOf<T>());
      Set(std::move(value));
      Changed(event, count);
    } else if (entry_ != nullptr) {
      Delete();
      Changed(event::kDel);
    }
  }

 private:
  friend class Database;
  template <typename T>
  friend class Writer;

  // For the keyspace's own removals, which are no command's changes. `entry` may have expired.
  KeyWriter(Database& database, Key key, Entry* entry);

  void Record(ChangeKind kind) {
    if (!existed_) [[unlikely]] {
      existed_ = true;
      keyspace_.Announce(database_, key_.name, event::kNew);
    }
    if (change_ != ChangeKind::kValue) change_ = kind;
    Count(uncounted_ ? 1 : 0);
  }

  void Count(size_t changes) {
    keyspace_.CountChanges(changes);
    uncounted_ = false;
  }

  // Must precede any change to the entry but its deletion or replacement.
  void BeforeEdit() {
    if (entry_->lent()) [[unlikely]] {
      RecallLoan();
    }
  }
  void RecallLoan();
  void RemoveExpiredFields(std::span<const std::string_view> names, size_t stride);

  // The same, for a change to what is inside the value.
  void BeforeEditOfValue() {
    BeforeEdit();
    if (keyspace_.has_room_) CheckRoomForMembers();
  }
  void CheckRoomForMembers() const;

  double MaxLoadFactor() const;
  void AnnounceChange() const;
  void AnnounceReplacement(ValueType before, ValueType after) const;

  bool wants_fields() const { return keyspace_.field_listener_ != nullptr; }
  void AnnounceFields(Event event, std::span<const std::string_view> names, size_t stride = 1) const;
  void AnnounceExpiredFields(const std::vector<std::string>& names) const;
  void DeadlineMoved(Time from, Time to);
  void NoteDue();
  KeyTable& table() const { return *database_.table_; }

  Database& database_;
  Keyspace& keyspace_;
  Key key_;
  Entry* entry_;
  std::optional<ChangeKind> change_;
  bool existed_;
  bool uncounted_ = false;  // It is a command's, and has yet to count a change.
};

inline KeyWriter Database::Open(Key key) { return {*this, key}; }

}  // namespace ketch
