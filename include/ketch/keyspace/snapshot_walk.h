#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "ketch/keyspace/keyspace.h"

namespace ketch {

// Yields every entry exactly once, as it was when the walk was created, while clients go on writing.
//
// Between walks all entries carry their table's mark. A walk flips that mark, which makes every entry unmarked at one
// stroke. It then marks each entry as it yields it. A write handle yields an unmarked entry before changing it, and new
// entries are born marked. So an unmarked entry is one that has been there, unchanged, since the first instant, and the
// walk knows how many are left. It sweeps the buckets in order until none is; should a resize move some behind the
// sweep, the next round finds them.
//
// A large value would take too long to save at once, so it is lent instead, to be saved in slices. Deleting or
// replacing it hands it over to the loan. Any other change must recall it first, which saves the rest of it on the
// spot; clients avoid that stall by waiting while Lend says so. Expiry passes over a lent hash's fields until then.
//
// The walk holds on to the tables themselves, so a flush or a swap takes nothing from it.
class SnapshotWalk {
 public:
  class Sink {
   public:
    // `database` is where the key was at the first instant. Databases come in any order. For a recalled loan, it must
    // save whatever of the entry it has yet to.
    virtual void Save(size_t database, const Entry& entry) = 0;

   protected:
    ~Sink() = default;
  };

  struct Loan {
    size_t database;
    Entry* entry;
    size_t bytes;
    std::shared_ptr<KeyTable> table;
    OwnedEntry detached;  // Owns the entry once its table does not.
  };

  // A keyspace can have one walk at a time.
  SnapshotWalk(Keyspace& keyspace, Sink& sink);

  // An unfinished walk marks the rest of the entries here, at once. Abandon and step to the end to avoid that.
  ~SnapshotWalk();

  bool done() const { return current_ == parts_.size() && loans_.empty(); }

  // Yields or lends the entries of up to this many buckets.
  void Step(size_t buckets);

  // Yields nothing more, and ends all loans.
  void Abandon();

  // The oldest loan, or null. End it once its entry is saved.
  const Loan* first_loan() const { return loans_.empty() ? nullptr : &loans_.front(); }
  void EndFirstLoan() { End(loans_.begin()); }

  // An estimate of the values and tables that have left the keyspace, and that only the walk keeps.
  size_t kept_bytes() const { return kept_bytes_; }

  // Lends the key's entry if that is large and unmarked. Returns the entry if it has yet to be saved, lent or not.
  const Entry* Lend(const Database& database, Key key);

  // For the write handle and the keyspace.
  void BeforeChange(const KeyTable& table, Entry& entry);
  void Recall(const Entry& entry);
  void Keep(OwnedEntry detached);
  void NoteDetached(KeyTable& table);

 private:
  struct Part {
    std::shared_ptr<KeyTable> table;  // Until it has been walked.
    size_t unmarked;
    size_t kept_bytes = 0;
  };
  using Loans = std::deque<Loan>;

  std::vector<Part>::iterator PartOf(const KeyTable& table);
  void Yield(size_t database, Entry& entry);
  Loans::iterator LoanOf(const Entry& entry);
  void End(const Loans::iterator& loan);

  Keyspace& keyspace_;
  Sink* sink_;
  std::vector<Part> parts_;  // By database.
  size_t current_ = 0;
  size_t position_ = 0;
  std::vector<Entry*> batch_;
  Loans loans_;
  size_t kept_bytes_ = 0;
};

}  // namespace ketch
