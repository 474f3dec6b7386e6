#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "ketch/config/eviction_policy.h"
#include "ketch/keyspace/keyspace.h"

namespace ketch {

// Chooses the keys that are least worth their memory, and removes them. An exact order would cost two links in each
// entry, so it samples, and remembers the best candidates of earlier samples.
class Evictor final : private KeyspaceListener {
 public:
  enum class Outcome {
    kEvicted,
    kMissed,  // The samples held no candidate. Others will.
    kNothingToEvict,
  };

  explicit Evictor(Keyspace& keyspace) : keyspace_(keyspace) {}
  ~Evictor() { keyspace_.listeners().Detach(*this); }

  void set_policy(EvictionPolicy policy);

  // Looks at about `samples` more keys, and removes the best candidate that it knows.
  Outcome EvictOne(size_t samples);

 private:
  struct Candidate {
    uint64_t rank;  // The highest goes first.
    size_t database;
    std::string key;
  };

  // Only under an LRM policy, so that no other pays for it.
  void OnKeyChanged(size_t database, Key key, ChangeKind kind) override;

  size_t EligibleKeys(const Database& database) const;
  bool Eligible(const Entry& entry) const { return !policy_.only_with_deadline || entry.deadline(); }
  Database* DrawDatabase();
  uint64_t Rank(const Entry& entry);
  void Consider(const Database& database, const Entry& entry);
  bool EvictBest();

  Keyspace& keyspace_;
  EvictionPolicy policy_;
  std::vector<Candidate> pool_;  // By rising rank.
};

}  // namespace ketch
