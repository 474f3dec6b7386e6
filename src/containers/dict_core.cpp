#include "ketch/containers/dict_core.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "ketch/base/assert.h"
#include "ketch/base/bytes.h"
#include "ketch/hashing/key.h"

namespace ketch {
namespace {

constexpr size_t kFewestBuckets = 8;
constexpr size_t kSparseBucketsPerNode = 10;
constexpr size_t kEmptyBucketsPerStep = 64;
constexpr size_t kStepsPerWarmedChunk = 256;
constexpr size_t kBucketsPerChunk = ZeroedBlock::kChunkSize / sizeof(DictLink);

// A walk through the buckets in order knows its next nodes this far ahead.
constexpr size_t kBucketsAhead = 16;

size_t BucketsFor(size_t nodes) { return std::bit_ceil(std::max(nodes, kFewestBuckets)); }

// `visit` may free the node or link it elsewhere.
template <typename Visit>
void VisitChain(DictLink link, const Visit& visit) {
  while (link) {
    DictNode& node = *link.node();
    link = node.next;
    visit(node);
  }
}

// Adds one to a cursor whose least significant digit is the top bit of the bucket index.
uint64_t NextCursor(uint64_t cursor, size_t buckets) {
  uint64_t digit = buckets / 2;
  for (cursor &= buckets - 1; (cursor & digit) != 0; digit /= 2) cursor ^= digit;
  return cursor | digit;
}

}  // namespace

DictCore::Table::Table(size_t buckets) : block(buckets * sizeof(DictLink)), deadlines(buckets / kBucketsPerGroup) {}

void DictCore::Table::Push(DictNode* node, uint64_t hash, Time due) {
  node->next = std::exchange(BucketOf(hash), DictLink(node, hash));
  if (due != kNever) deadlines.Lower(IndexOf(hash) / kBucketsPerGroup, due);
}

DictCore::~DictCore() {
  VisitNodes([this](DictNode& node) { functions_.destroy(&node); });
}

void DictCore::Reserve(size_t count) {
  if (size_ == 0 && !resizing() && count > tables_[0].size()) tables_[0] = Table(BucketsFor(count));
}

void DictCore::Link(DictNode* node, uint64_t hash, double max_load_factor) {
  const size_t buckets = tables_[0].size();
  if (resizing()) {
    Rehash(1);
  } else if (buckets == 0) {
    tables_[0] = Table(kFewestBuckets);
  } else if (const double capacity = max_load_factor * static_cast<double>(buckets);
             static_cast<double>(size_) >= capacity) {
    if (!short_of_memory_ || static_cast<double>(size_) >= kMostOverload * capacity) {
      short_of_memory_ = false;
      // Growth that has waited is no larger for that.
      StartResize(BucketsFor(2 * std::max(static_cast<size_t>(capacity), buckets)));
    }
  }
  newest().Push(node, hash, functions_.due(*node));
  ++size_;
}

DictNode* DictCore::Unlink(DictLink& link) {
  DictNode* const node = link.node();
  link = node->next;
  --size_;
  ShrinkIfSparse();
  return node;
}

void DictCore::ShrinkIfSparse() const {
  const size_t buckets = tables_[0].size();
  if (size_ * kSparseBucketsPerNode < buckets && buckets > kFewestBuckets && !resizing()) {
    StartResize(BucketsFor(2 * size_));
  }
}

void DictCore::StartResize(size_t buckets) const {
  if (pauses_ > 0) return;
  tables_[1] = Table(buckets);
  if (tables_[0].deadlines.earliest() != kNever) tables_[1].deadlines.Allocate();
  warming_steps_ = 0;
  phase_ = tables_[1].block.chunks() == 0 ? Phase::kMoving : Phase::kWarming;
}

void DictCore::Rehash(size_t steps) const {
  for (; steps > 0 && resizing() && pauses_ == 0; --steps) {
    if (moving()) {
      MoveNextBucket();
    } else {
      WarmSecondTable();
    }
  }
}

// New keys land all over the second table. Were it still cold, the first few hundred would fault all of it in at once.
void DictCore::WarmSecondTable() const {
  const ZeroedBlock& buckets = tables_[1].block;
  const ZeroedBlock& tree = tables_[1].deadlines.block();
  if (warming_steps_ % kStepsPerWarmedChunk == 0) {
    const size_t chunk = warming_steps_ / kStepsPerWarmedChunk;
    chunk < buckets.chunks() ? buckets.Warm(chunk) : tree.Warm(chunk - buckets.chunks());
  }
  if (++warming_steps_ == (buckets.chunks() + tree.chunks()) * kStepsPerWarmedChunk) phase_ = Phase::kMoving;
}

void DictCore::MoveNextBucket() const {
  Table& from = tables_[0];
  DictLink chain;
  for (size_t looked_at = 0; !chain && looked_at < kEmptyBucketsPerStep && moved_ < from.size(); ++looked_at) {
    Prefetch(from.BucketOf(moved_ + kBucketsAhead).node(), kCacheLineSize / 2);
    if (const DictLink soon = from.BucketOf(moved_ + kBucketsAhead / 2)) Prefetch(soon.node()->next.node());
    chain = std::exchange(from[moved_], DictLink());
    if (++moved_ % kBucketsPerChunk == 0) from.block.Discard(moved_ / kBucketsPerChunk - 1);
  }
  VisitChain(chain,
             [&](DictNode& node) { tables_[1].Push(&node, HashKey(functions_.key(node)), functions_.due(node)); });

  if (moved_ == from.size()) {
    from = std::exchange(tables_[1], Table());
    moved_ = 0;
    phase_ = Phase::kSteady;
    ShrinkIfSparse();
  }
}

// Read with its bits reversed, a bucket's index names an interval of reversed hashes, and the buckets of any table
// divide the same range evenly. The cursor is a point in that range that only moves forward, and each call visits the
// whole interval that holds it, in both tables. So every hash is covered, however the tables change between calls.
// After a shrink the interval may begin before the cursor, which is where repeats come from.
uint64_t DictCore::ScanNodes(uint64_t cursor, Visitor visit) const {
  if (size_ == 0) return 0;
  const RehashPause pause(*this);
  const Table& small = moving() && tables_[1].size() < tables_[0].size() ? tables_[1] : tables_[0];
  VisitChain(small.BucketOf(cursor), visit);
  if (moving()) {
    const Table& large = &small == &tables_[0] ? tables_[1] : tables_[0];
    for (size_t index = small.IndexOf(cursor); index < large.size(); index += small.size()) {
      VisitChain(large[index], visit);
    }
  }
  return NextCursor(cursor, small.size());
}

// Positions count through the first table and then the second.
size_t DictCore::SweepNodes(size_t position, size_t buckets, Visitor visit) const {
  const RehashPause pause(*this);
  const size_t first_size = tables_[0].size();
  const size_t end = first_size + (moving() ? tables_[1].size() : 0);
  for (position = std::max(position, moved_); buckets > 0 && position < end; --buckets, ++position) {
    const Table& table = tables_[position < first_size ? 0 : 1];
    const size_t index = position < first_size ? position : position - first_size;
    if (index + kBucketsAhead < table.size()) {
      Prefetch(table[index + kBucketsAhead].node(), kCacheLineSize / 2);
      if (const DictLink soon = table[index + kBucketsAhead / 2]) Prefetch(soon.node()->next.node());
    }
    VisitChain(table[index], visit);
  }
  return position < end ? position : 0;
}

// Choosing a bucket and then one of its nodes would favour the nodes of short chains. So a draw also names a place in
// the chain, and counts only if the chain is that long. That is exact for all chains of up to kPlaces nodes.
DictNode* DictCore::PickNode(Random& random) const {
  constexpr size_t kPlaces = 4;
  constexpr size_t kFairDraws = 200;
  if (size_ == 0) return nullptr;
  Rehash(1);
  const size_t unmoved = tables_[0].size() - moved_;
  const size_t buckets = unmoved + (moving() ? tables_[1].size() : 0);
  size_t index = 0;
  for (size_t draw = 0;; ++draw) {
    // So many failed draws mean a table that is nearly empty, which is faster to walk.
    const bool fair = draw < kFairDraws;
    index = fair ? random.Below(buckets) : (index + 1) % buckets;
    DictLink link = index < unmoved ? tables_[0][moved_ + index] : tables_[1][index - unmoved];
    size_t length = 0;
    VisitChain(link, [&](const DictNode&) { ++length; });
    size_t place = random.Below(fair ? std::max(length, kPlaces) : length);
    if (place >= length) continue;
    for (; place > 0; --place) link = link.node()->next;
    return link.node();
  }
}

void DictCore::SampleNodes(Random& random, bool only_timed, Visitor visit) const {
  if (size_ == 0) return;
  // The second table has about as large a share of the nodes as has been moved of the buckets, and all the newest.
  const bool second = moving() && (random.Below(tables_[0].size()) < moved_ || random.Below(16) == 0);
  Table& table = tables_[second ? 1 : 0];
  if (only_timed && table.deadlines.earliest() == kNever) return;
  const size_t skipped = second ? 0 : moved_;
  const size_t group = only_timed ? table.deadlines.DrawTimedGroup(random)
                                  : (skipped + random.Below(table.size() - skipped)) / kBucketsPerGroup;
  const size_t first = group * kBucketsPerGroup;
  for (size_t index = first; index < first + kBucketsPerGroup; ++index)
    Prefetch(table[index].node(), kCacheLineSize / 2);

  Time earliest = kNever;
  for (size_t index = first; index < first + kBucketsPerGroup; ++index) {
    VisitChain(table[index], [&](DictNode& node) {
      if (only_timed) earliest = std::min(earliest, functions_.due(node));
      visit(node);
    });
  }
  if (only_timed && earliest == kNever) table.deadlines.Raise(group, kNever);
}

void DictCore::NoteDue(uint64_t hash, Time due) {
  if (due == kNever) return;
  // The node is in one of the two tables. A time too early in the other costs one search that finds nothing.
  tables_[0].deadlines.Lower(tables_[0].IndexOf(hash) / kBucketsPerGroup, due);
  if (moving()) tables_[1].deadlines.Lower(tables_[1].IndexOf(hash) / kBucketsPerGroup, due);
}

// The tree holds only a lower bound for each group. So it points to no node, costs a byte per bucket, and needs no
// update when a node goes or its deadline moves later: the bound is corrected here, once its time has come.
DictNode* DictCore::FindDueNode(Time now) const {
  Table& table = tables_[tables_[1].deadlines.earliest() < tables_[0].deadlines.earliest() ? 1 : 0];
  if (table.deadlines.earliest() > now || table.deadlines.earliest() == kNever) return nullptr;
  const size_t group = table.deadlines.EarliestGroup();
  const size_t first = group * kBucketsPerGroup;
  for (size_t index = first; index < first + kBucketsPerGroup; ++index) Prefetch(table[index].node(), kCacheLineSize);

  Time earliest = kNever;
  for (size_t index = first; index < first + kBucketsPerGroup; ++index) {
    for (DictLink link = table[index]; link; link = link.node()->next) {
      const Time due = functions_.due(*link.node());
      if (due <= now && due != kNever) return link.node();
      earliest = std::min(earliest, due);
    }
  }
  table.deadlines.Raise(group, earliest);
  return nullptr;
}

DictCore::DueCount DictCore::CountDue(Time now) const {
  DueCount result;
  for (Table& table : tables_) {
    const Time in_other_groups = table.deadlines.Revise(now, [&](size_t group) {
      const size_t first = group * kBucketsPerGroup;
      for (size_t index = first; index < first + kBucketsPerGroup; ++index)
        Prefetch(table[index].node(), kCacheLineSize / 2);
      Time earliest = kNever;
      for (size_t index = first; index < first + kBucketsPerGroup; ++index) {
        VisitChain(table[index], [&](const DictNode& node) {
          const Time due = functions_.due(node);
          earliest = std::min(earliest, due);
          if (due <= now) ++result.count;
          if (due > now) result.next = std::min(result.next, due);
        });
      }
      return earliest;
    });
    result.next = std::min(result.next, in_other_groups);
  }
  return result;
}

size_t DictCore::TableMemory() const {
  size_t total = 0;
  for (const Table& table : tables_) total += table.block.size() + table.deadlines.MemoryUsage();
  return total;
}

}  // namespace ketch
