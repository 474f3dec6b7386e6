#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "ketch/base/bytes.h"
#include "ketch/base/clock.h"
#include "ketch/base/function_ref.h"
#include "ketch/base/random.h"
#include "ketch/base/zeroed_block.h"
#include "ketch/containers/deadline_tree.h"
#include "ketch/containers/dict_node.h"

namespace ketch {

// The part of Dict<Node> that is the same for every kind of node: the two tables, resizing, scanning and the index of
// deadlines. See dict.h.
class DictCore {
 public:
  DictCore(const DictCore&) = delete;
  DictCore& operator=(const DictCore&) = delete;

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

  // Of the table that takes new keys.
  size_t bucket_count() const { return newest().size(); }

  bool resizing() const { return phase_ != Phase::kSteady; }

  // Advances a resize by up to `steps` buckets. Every lookup and insertion does one step; idle time should do more.
  void Rehash(size_t steps) const;

  // Longer chains are a smaller loss than what would have to be evicted for a second table. So growth may wait for
  // memory, until the dict is this many times as full as it should be. By then that table is small beside the nodes.
  static constexpr double kMostOverload = 3;

  // Makes the next growth wait, or not.
  void set_short_of_memory(bool is_short) const { short_of_memory_ = is_short; }

  // Sizes an empty dict for `count` nodes.
  void Reserve(size_t count);

  // No node falls due before this time. It may be earlier than the first one that really does.
  Time next_due() const { return std::min(tables_[0].deadlines.earliest(), tables_[1].deadlines.earliest()); }

  // Must follow any change that makes a node's due() earlier. A later one needs no call.
  void NoteDue(uint64_t hash, Time due);

  // Counts the nodes with due() <= now, in time that grows with their number and not with the dict's size.
  struct DueCount {
    size_t count = 0;
    Time next = kNever;  // None of the others falls due before this.
  };
  DueCount CountDue(Time now) const;

  // Bytes in the tables, without the nodes.
  size_t TableMemory() const;

  // For a dict that is one of too many to stay in the cache.
  void PrefetchHeader() const { Prefetch(this, kHotBytes); }

  // Calls `visit` with each bucket in which a node with this hash may be.
  template <typename Visit>
  void ForEachBucketOf(uint64_t hash, Visit visit) const {
    if (tables_[0].IndexOf(hash) >= moved_ && size_ != 0) visit(tables_[0].BucketOf(hash));
    if (moving()) visit(tables_[1].BucketOf(hash));
  }

  // While one lives no node changes its bucket, so a scan meets each node exactly once.
  class [[nodiscard]] RehashPause {
   public:
    explicit RehashPause(const DictCore& dict) : dict_(dict) { ++dict_.pauses_; }
    ~RehashPause() { --dict_.pauses_; }
    RehashPause(const RehashPause&) = delete;
    RehashPause& operator=(const RehashPause&) = delete;

   private:
    const DictCore& dict_;
  };

 protected:
  struct NodeFunctions {
    std::string_view (*key)(const DictNode&);
    Time (*due)(const DictNode&);
    void (*destroy)(DictNode*);
  };
  using Visitor = FunctionRef<void(DictNode&)>;

  explicit DictCore(const NodeFunctions& functions) : functions_(functions) {}
  ~DictCore();

  // Returns the link to the first node with this hash that `matches` accepts, or null.
  template <typename Matches>
  DictLink* FindLink(uint64_t hash, Matches matches) const {
    if (size_ == 0) return nullptr;
    if (resizing()) [[unlikely]] {
      Rehash(1);
      if (moving()) {
        DictLink* const link = FindInChain(tables_[1].BucketOf(hash), hash, matches);
        if (link != nullptr || tables_[0].IndexOf(hash) < moved_) return link;
      }
    }
    return FindInChain(tables_[0].BucketOf(hash), hash, matches);
  }

  void Link(DictNode* node, uint64_t hash, double max_load_factor);
  DictNode* Unlink(DictLink& link);
  uint64_t ScanNodes(uint64_t cursor, Visitor visit) const;
  size_t SweepNodes(size_t position, size_t buckets, Visitor visit) const;
  void VisitNodes(Visitor visit) const { SweepNodes(0, SIZE_MAX, visit); }
  DictNode* PickNode(Random& random) const;
  void SampleNodes(Random& random, bool only_timed, Visitor visit) const;
  DictNode* FindDueNode(Time now) const;

 private:
  static constexpr size_t kBucketsPerGroup = 8;
  static constexpr size_t kHotBytes = 40;  // All that a lookup reads of a steady dict: up to its first table's block.

  enum class Phase : uint8_t {
    kSteady,
    kWarming,  // There is a second table, which holds nothing until its pages have been faulted in.
    kMoving,
  };

  struct Table {
    Table() = default;
    explicit Table(size_t buckets);

    size_t size() const { return block.size() / sizeof(DictLink); }
    size_t IndexOf(uint64_t hash) const { return hash & (size() - 1); }
    DictLink& operator[](size_t index) const { return block.as<DictLink>()[index]; }
    DictLink& BucketOf(uint64_t hash) const { return (*this)[IndexOf(hash)]; }
    void Push(DictNode* node, uint64_t hash, Time due);

    ZeroedBlock block;
    DeadlineTree deadlines;  // For each group of buckets, a time before which none of its nodes falls due.
  };

  template <typename Matches>
  static DictLink* FindInChain(DictLink& bucket, uint64_t hash, Matches matches) {
    for (DictLink* link = &bucket; *link; link = &link->node()->next) {
      if (link->MayMatch(hash) && matches(*link->node())) return link;
    }
    return nullptr;
  }

  bool moving() const { return phase_ == Phase::kMoving; }
  Table& newest() const { return tables_[moving() ? 1 : 0]; }
  void StartResize(size_t buckets) const;
  void ShrinkIfSparse() const;
  void WarmSecondTable() const;
  void MoveNextBucket() const;

  size_t size_ = 0;

  // Lookups advance a resize too, which changes where nodes are and never which nodes there are.
  mutable size_t moved_ = 0;  // The first table's buckets below this index are empty for good.
  mutable Phase phase_ = Phase::kSteady;
  mutable bool short_of_memory_ = false;
  mutable uint16_t pauses_ = 0;
  mutable uint32_t warming_steps_ = 0;
  mutable std::array<Table, 2> tables_;

  const NodeFunctions& functions_;
};

}  // namespace ketch
