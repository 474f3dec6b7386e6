#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "ketch/keyspace/keyspace.h"

namespace ketch {

// Yields every entry exactly once, as it was when the walk was created, while clients go on writing.
//
// Between walks all entries carry the keyspace's mark. A walk flips that mark, which makes every entry unmarked at one
// stroke. It then marks each entry as it yields it. A write handle yields an unmarked entry before changing it, and new
// entries are born marked. So an unmarked entry is one that has been there, unchanged, since the first instant, and a
// scan is certain to reach those. The mark also absorbs the scan's repeats.
//
// The walk holds on to the tables themselves, so a flush or a swap takes nothing from it.
class SnapshotWalk {
 public:
  class Sink {
   public:
    // `database` is where the key was at the first instant. Databases come in any order.
    virtual void Save(size_t database, const Entry& entry) = 0;

   protected:
    ~Sink() = default;
  };

  // A keyspace can have one walk at a time.
  SnapshotWalk(Keyspace& keyspace, Sink& sink);

  // An unfinished walk marks the rest of the entries here, at once. Abandon and step to the end to avoid that.
  ~SnapshotWalk();

  bool done() const { return current_ == tables_.size(); }

  // Yields the entries of up to this many buckets.
  void Step(size_t buckets);

  // Yields nothing more.
  void Abandon() { sink_ = nullptr; }

  void BeforeChange(const KeyTable& table, Entry& entry);

 private:
  void Yield(size_t database, Entry& entry);

  Keyspace& keyspace_;
  Sink* sink_;
  std::vector<std::shared_ptr<KeyTable>> tables_;  // By database, until they have been walked.
  size_t current_ = 0;
  uint64_t cursor_ = 0;
};

}  // namespace ketch
