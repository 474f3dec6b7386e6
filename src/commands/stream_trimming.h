#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "streams.h"

// How XADD, XTRIM, XDELEX and XACKDEL remove entries that consumer groups may still refer to.
namespace ketch {

enum class ReferencePolicy {
  kKeep,          // KEEPREF: the entries go, and stay pending where they were.
  kDelete,        // DELREF: they stop being pending too.
  kAcknowledged,  // ACKED: only those go that every group has read and acknowledged.
};

// Takes one of the three if it comes next, unless `policy` has one already.
bool TakeReferencePolicy(Arguments& args, std::optional<ReferencePolicy>& policy);

// Makes these IDs pending in no group, and states that. Returns how many deliveries it ended.
size_t DeleteReferences(Call& call, Stream& stream, Bytes key, std::span<const StreamId> ids);

// The options that XADD and XTRIM share.
class TrimOptions {
 public:
  // Returns false if the next word is none of them.
  bool TakeFrom(Arguments& args);

  // Checks them against each other.
  void Finish(const Call& call);

  bool has_strategy() const { return trim_.has_value(); }
  bool keeps_references() const { return policy_.value_or(ReferencePolicy::kKeep) == ReferencePolicy::kKeep; }

  // These trim if there is a strategy, declare the change, and return how many entries went. The first requires
  // keeps_references, and leaves it to the caller to state the length that is left.
  size_t Apply(Writer<Stream>& stream) const;
  size_t ApplyAndState(Call& call, Writer<Stream>& stream, Bytes key) const;

 private:
  void StartStrategy(Arguments& args);

  std::optional<StreamTrim> trim_;
  std::optional<size_t> limit_;
  std::optional<ReferencePolicy> policy_;
};

}  // namespace ketch
