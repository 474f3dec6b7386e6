#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "ketch/hashing/key.h"
#include "ketch/keyspace/event.h"

namespace ketch {

class KeyTable;

enum class ChangeKind {
  kBookkeeping,  // Of a stream's consumer groups: stored and replicated, but no reason to fail a WATCH.
  kValue,
};

// Hears of every change to the data, whatever made it. A listener must not touch the keyspace from inside a call.
class KeyspaceListener {
 public:
  // Each event at once, in the order of their happening.
  virtual void OnEvent(size_t /*database*/, std::string_view /*key*/, Event /*event*/) {}

  // Once for each write handle that changed its key.
  virtual void OnKeyChanged(size_t /*database*/, Key /*key*/, ChangeKind /*kind*/) {}

  // A flush or a swap has given the database other contents.
  virtual void OnTableReplaced(size_t /*database*/, const KeyTable& /*before*/, const KeyTable& /*after*/) {}

  // Once for each flush or swap, after all of its OnTableReplaced.
  virtual void OnTablesReplaced() {}

 protected:
  ~KeyspaceListener() = default;
};

// Hears which fields of a hash an event is about, just after the event.
class FieldListener {
 public:
  virtual void OnFields(size_t database, std::string_view key, Event event,
                        std::span<const std::string_view> names) = 0;

 protected:
  ~FieldListener() = default;
};

// Takes note of what the keyspace removes by itself, which no command accounts for.
class RemovalLog {
 public:
  virtual void KeyRemoved(size_t database, std::string_view key) = 0;
  virtual void FieldRemoved(size_t database, std::string_view key, std::string_view field) = 0;

 protected:
  ~RemovalLog() = default;
};

}  // namespace ketch
