#include "ketch/types/stream_node.h"

#include <iterator>

namespace ketch {
namespace {

using Iterator = ListpackView::Iterator;

// The flags and the two halves of the ID.
constexpr size_t kEntryHeadElements = 3;

Element Number(uint64_t number) { return static_cast<int64_t>(number); }
Iterator Skip(Iterator place, size_t count) { return std::next(place, static_cast<ptrdiff_t>(count)); }

// The differences are modulo 2^64: a later entry can have a lower sequence than the base.
StreamId IdFrom(StreamId base, int64_t milliseconds, int64_t sequence) {
  return {base.milliseconds + static_cast<uint64_t>(milliseconds), base.sequence + static_cast<uint64_t>(sequence)};
}

}  // namespace

// Walks a well-formed listpack that may be no node at all. A step that fails spoils the whole walk.
class StreamNode::Checker {
 public:
  Checker(StreamId base_id, ListpackView listpack)
      : base_id_(base_id), place_(listpack.begin()), left_(listpack.size()) {}

  bool IsNode() {
    const size_t live = TakeCount();
    const size_t deleted = TakeCount();
    shared_names_ = TakeCount();
    Pass(shared_names_);
    Require(TakeInteger() == 0);
    while (sound_ && left_ > 0) CheckEntry();
    return sound_ && live + deleted > 0 && live == live_ && deleted == deleted_;
  }

 private:
  void CheckEntry() {
    const size_t left_at_start = left_;
    const int64_t flags = TakeInteger();
    Require((flags & ~(kDeleted | kSharesNames)) == 0);
    ++((flags & kDeleted) != 0 ? deleted_ : live_);

    const int64_t milliseconds = TakeInteger();
    const StreamId id = IdFrom(base_id_, milliseconds, TakeInteger());
    Require(id >= base_id_ && id > previous_id_);
    previous_id_ = id;

    const size_t field_elements = (flags & kSharesNames) != 0 ? shared_names_ : 2 * TakeCount();
    Require(field_elements > 0);
    Pass(field_elements);
    const auto elements = static_cast<int64_t>(left_at_start - left_);
    Require(TakeInteger() == elements);
  }

  bool Require(bool condition) { return sound_ = sound_ && condition; }

  void Pass(size_t count) {
    if (!Require(count <= left_)) return;
    place_ = Skip(place_, count);
    left_ -= count;
  }

  int64_t TakeInteger() {
    if (!Require(left_ > 0 && (*place_).is_integer())) return 0;
    --left_;
    return (*place_++).integer();
  }

  size_t TakeCount() {
    const auto count = static_cast<size_t>(TakeInteger());
    return Require(count <= left_) ? count : 0;
  }

  const StreamId base_id_;
  Iterator place_;
  size_t left_;
  bool sound_ = true;
  StreamId previous_id_;
  size_t shared_names_ = 0;
  size_t live_ = 0;
  size_t deleted_ = 0;
};

StreamNode::StreamNode(StreamId id, Fields fields, size_t expected_bytes) : base_id_(id) {
  listpack_.Reserve(expected_bytes);
  listpack_.Append({Number(0), Number(0), Number(fields.size() / 2)});
  for (size_t i = 0; i < fields.size(); i += 2) listpack_.Append(fields[i]);
  listpack_.Append(Number(0));
  Append(id, fields);
}

std::optional<StreamNode> StreamNode::Validate(StreamId base_id, std::string_view bytes) {
  const std::optional<ListpackView> listpack = ListpackView::Validate(bytes);
  if (!listpack || !Checker(base_id, *listpack).IsNode()) return std::nullopt;
  return StreamNode(base_id, Listpack(*listpack));
}

void StreamNode::Append(StreamId id, Fields fields) {
  const bool shares_names = HasSharedNames(fields);
  const size_t field_count = fields.size() / 2;
  listpack_.Append({Element(shares_names ? kSharesNames : 0), Number(id.milliseconds - base_id_.milliseconds),
                    Number(id.sequence - base_id_.sequence)});
  if (shares_names) {
    for (size_t i = 1; i < fields.size(); i += 2) listpack_.Append(fields[i]);
  } else {
    listpack_.Append(Number(field_count));
    for (const std::string_view text : fields) listpack_.Append(text);
  }
  listpack_.Append(Number(kEntryHeadElements + (shares_names ? field_count : 1 + fields.size())));
  listpack_.Replace(listpack_.begin(), Number(live_count() + 1));
}

size_t StreamNode::Delete(StreamRange range, size_t limit, FunctionRef<bool(StreamId)> wanted) {
  size_t count = 0;
  for (std::optional entry = First(); entry && entry->id() <= range.last && count < limit;) {
    if (entry->id() < range.first || !wanted(entry->id())) {
      entry = After(*entry);
      continue;
    }
    const int64_t flags = (*entry->begin_).integer();
    entry = LiveFrom(listpack_.Replace(entry->begin_, flags | kDeleted));
    ++count;
  }
  const Iterator deleted = listpack_.Replace(listpack_.begin(), Number(live_count() - count)).next();
  listpack_.Replace(deleted, Number(deleted_count() + count));
  return count;
}

void StreamNode::DropDeletedTail() {
  const Iterator tail = Last()->end_;
  size_t dropped = 0;
  for (Iterator place = tail; place != listpack_.end(); place = ReadAt(place).end_) ++dropped;
  listpack_.Erase(tail, listpack_.end());
  listpack_.Replace(listpack_.begin().next(), Number(deleted_count() - dropped));
}

Iterator StreamNode::EntriesBegin() const {
  const Iterator count = SharedNameCount();
  return Skip(count, CountAt(count) + 2);
}

bool StreamNode::HasSharedNames(Fields fields) const {
  Iterator place = SharedNameCount();
  if (CountAt(place) != fields.size() / 2) return false;
  for (size_t i = 0; i < fields.size(); i += 2) {
    if (*++place != Element(fields[i])) return false;
  }
  return true;
}

StreamEntry StreamNode::ReadAt(Iterator begin) const {
  Iterator place = begin;
  const int64_t flags = (*place++).integer();
  const int64_t milliseconds = (*place++).integer();
  const int64_t sequence = (*place++).integer();

  StreamEntry entry;
  entry.id_ = IdFrom(base_id_, milliseconds, sequence);
  entry.deleted_ = (flags & kDeleted) != 0;
  entry.shares_names_ = (flags & kSharesNames) != 0;
  entry.shared_names_ = SharedNameCount();
  const size_t shared_count = CountAt(entry.shared_names_++);
  entry.field_count_ = entry.shares_names_ ? shared_count : CountAt(place++);
  entry.begin_ = begin;
  entry.fields_ = place;
  entry.end_ = Skip(place, entry.field_count_ * (entry.shares_names_ ? 1 : 2) + 1);
  return entry;
}

StreamEntry StreamNode::ReadBefore(Iterator end) const {
  const Iterator element_count = end.previous();
  return ReadAt(std::prev(element_count, (*element_count).integer()));
}

std::optional<StreamEntry> StreamNode::LiveFrom(Iterator place) const {
  while (place != listpack_.end()) {
    const StreamEntry entry = ReadAt(place);
    if (!entry.deleted_) return entry;
    place = entry.end_;
  }
  return std::nullopt;
}

std::optional<StreamEntry> StreamNode::LiveBefore(Iterator place) const {
  // The header ends in 0, which is no entry's number of elements.
  while (CountAt(place.previous()) != 0) {
    const StreamEntry entry = ReadBefore(place);
    if (!entry.deleted_) return entry;
    place = entry.begin_;
  }
  return std::nullopt;
}

}  // namespace ketch
