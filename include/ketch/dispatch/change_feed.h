#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string_view>
#include <utility>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/hooks.h"
#include "ketch/dispatch/request.h"
#include "ketch/keyspace/keyspace_listener.h"

namespace ketch {

class CommandTable;

class FeedConsumer {
 public:
  // Whole units of commands, which end at `end_offset` of the stream. The bytes are borrowed.
  virtual void Consume(std::string_view commands, uint64_t end_offset) = 0;

  // The offset up to which this consumer of the log lets clients be told that their writes have succeeded.
  virtual uint64_t settled_offset() const { return std::numeric_limits<uint64_t>::max(); }

 protected:
  ~FeedConsumer() = default;
};

// The change feed as one audience gets it. Without a consumer it records nothing.
class FeedStream {
 public:
  // A consumer gets what is appended from now on, starting with a SELECT. Both split a unit that is under way.
  void Attach(FeedConsumer& consumer);
  void Detach(FeedConsumer& consumer);
  bool enabled() const { return !consumers_.empty(); }

  // Hands the consumers what has been appended. That splits a unit that is under way.
  void Publish();

  // Publishes, and makes the rest of the stream stand on its own, for a reader that begins here.
  void Cut();

  // Counts the bytes that were ever appended.
  uint64_t offset() const { return published_ + pending_.size(); }

  // The database that the stream has selected last.
  size_t database() const { return database_; }

 private:
  friend class ChangeFeed;

  void Append(size_t database, const Request& request);
  void BeginUnit() {
    unit_start_ = pending_.size();
    unit_commands_ = 0;
  }
  void EndUnit() {
    if (unit_commands_ > 1) [[unlikely]] {
      WrapUnit();
    }
    unit_commands_ = kOutsideUnit;
  }
  void WrapUnit();
  void DropUnit();

  // So low that what is appended between units, as by expiry, never adds up to a unit of several commands.
  static constexpr int64_t kOutsideUnit = std::numeric_limits<int64_t>::min();

  Hooks<FeedConsumer> consumers_;
  ByteBuffer pending_;
  uint64_t published_ = 0;
  size_t database_ = 0;
  bool must_select_ = true;
  size_t unit_start_ = 0;
  int64_t unit_commands_ = kOutsideUnit;
};

// Who is to hear of an effect. The values are those of redis.set_repl.
using Audiences = uint8_t;
inline constexpr Audiences kToLog = 1;
inline constexpr Audiences kToReplicas = 2;
inline constexpr Audiences kToAll = kToLog | kToReplicas;

// Every change to the data, as one ordered stream of deterministic commands. Running them on a copy of the data gives
// the same data. It has two audiences, the log and replicas, since only replicas hear PUBLISH and a script may leave
// either out. What names no audience is about the log.
class ChangeFeed final : public RemovalLog {
 public:
  // While one lives nothing more settles, with or without a log: for when the files no longer lead to the data.
  class Hold {
   public:
    explicit Hold(ChangeFeed& feed);
    ~Hold() { --feed_.holds_; }
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;

   private:
    ChangeFeed& feed_;
  };

  // Neither may happen inside a unit that has appended already.
  void Attach(FeedConsumer& consumer);
  void Detach(FeedConsumer& consumer);

  // Replicas then get renamed commands under their new names, since they mostly have the settings of their primary. The
  // log keeps the rows' names, so that it loads whatever the settings become.
  void FollowRenames(const CommandTable& commands) { renames_ = &commands; }

  FeedStream& for_replicas() { return for_replicas_; }

  bool enabled() const { return Reaches(kToLog, log_) || Reaches(kToReplicas, for_replicas_); }

  // Who hears of what is appended from now on. Nobody does while commands are replayed from a log that has them.
  Audiences audiences() const { return audiences_; }
  void set_audiences(Audiences audiences) { audiences_ = abandoned_ ? 0 : audiences; }

  void Append(size_t database, Words words, Audiences to = kToAll) { Append(database, Request{.words = words}, to); }
  void Append(size_t database, const Request& request, Audiences to = kToAll);

  // What is appended between these takes effect as a whole: several commands are wrapped in MULTI and EXEC.
  void BeginUnit() {
    log_.BeginUnit();
    for_replicas_.BeginUnit();
  }
  void EndUnit() {
    log_.EndUnit();
    for_replicas_.EndUnit();
  }

  bool inside_unit_with_changes() const { return log_.unit_commands_ > 0; }

  // Drops the unit that is under way, and all that follows, for a server that stops in the middle of one.
  void Abandon();

  // Hands the consumers what has been appended: replicas first, so that the log can note how far they have been told.
  // The loop does so at the end of each turn, and never inside a unit.
  void Publish();

  // Publishes, and makes the rest of the log stand on its own, for a consumer that begins a new file here.
  void Cut();

  uint64_t offset() const { return log_.offset(); }

  size_t MemoryUsage() const { return log_.pending_.capacity() + for_replicas_.pending_.capacity(); }

  // Replies to writes before this offset may leave.
  uint64_t settled_offset() const;

  // The log does not tell exactly what has happened to the data, so later commands may fail when it is replayed.
  void NoteInexact() { inexact_ = true; }
  bool TakeInexact() { return std::exchange(inexact_, false); }

  // Both audiences hear of these whatever a script has chosen, since they are none of its effects.
  void KeyRemoved(size_t database, std::string_view key) override;
  void FieldRemoved(size_t database, std::string_view key, std::string_view field) override;

 private:
  bool Reaches(Audiences audience, const FeedStream& stream) const {
    return stream.enabled() && (audiences_ & audience) != 0;
  }

  void AppendRemoval(size_t database, Words words);
  void AppendUnderPublicName(size_t database, const Request& request);
  void PassTheHold();

  FeedStream log_;
  FeedStream for_replicas_;
  const CommandTable* renames_ = nullptr;
  Audiences audiences_ = kToAll;
  bool abandoned_ = false;
  bool inexact_ = false;
  size_t holds_ = 0;
  uint64_t held_at_ = 0;
};

}  // namespace ketch
