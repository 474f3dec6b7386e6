#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "ketch/base/function_ref.h"
#include "ketch/containers/listpack.h"
#include "ketch/types/stream_id.h"

namespace ketch {

// An entry of a stream, borrowed until the stream next changes.
class StreamEntry {
 public:
  StreamId id() const { return id_; }
  size_t field_count() const { return field_count_; }

  // Calls visit(Element name, Element value) for each field, in order.
  template <typename Visit>
  void ForEachField(Visit visit) const {
    ListpackView::Iterator shared_name = shared_names_;
    ListpackView::Iterator place = fields_;
    for (size_t i = 0; i < field_count_; ++i) {
      const Element name = shares_names_ ? *shared_name++ : *place++;
      visit(name, *place++);
    }
  }

 private:
  friend class StreamNode;

  StreamId id_;
  size_t field_count_ = 0;
  bool deleted_ = false;
  bool shares_names_ = false;
  ListpackView::Iterator begin_, fields_, end_, shared_names_;
};

// A run of stream entries in one listpack, laid out as in RDB files:
//
//   header  live entries, deleted entries, number of shared names, the shared names, 0
//   entry   flags, milliseconds and sequence less the base ID's, fields, number of elements so far in this entry
//   fields  the values alone if the names are the shared ones, or else the number of fields, then names and values
//
// The first entry gives the base ID and the shared names. A deleted entry stays in place, under a flag.
class StreamNode {
 public:
  // Names and values in turn.
  using Fields = std::span<const std::string_view>;

  StreamNode(StreamId id, Fields fields, size_t expected_bytes);

  // Copies a node from untrusted bytes. Returns nothing unless it has entries, and all of them are whole and in order.
  static std::optional<StreamNode> Validate(StreamId base_id, std::string_view bytes);

  StreamNode Clone() const { return {base_id_, Listpack(listpack_.view())}; }

  StreamId base_id() const { return base_id_; }
  std::string_view bytes() const { return listpack_.bytes(); }
  size_t capacity() const { return listpack_.capacity(); }
  size_t live_count() const { return CountAt(listpack_.begin()); }
  size_t deleted_count() const { return CountAt(listpack_.begin().next()); }

  // The ID of the last entry, deleted or not.
  StreamId LastId() const { return ReadBefore(listpack_.end()).id(); }

  // These pass over deleted entries, and return nothing at the end of the node.
  std::optional<StreamEntry> First() const { return LiveFrom(EntriesBegin()); }
  std::optional<StreamEntry> Last() const { return LiveBefore(listpack_.end()); }
  std::optional<StreamEntry> After(const StreamEntry& entry) const { return LiveFrom(entry.end_); }
  std::optional<StreamEntry> Before(const StreamEntry& entry) const { return LiveBefore(entry.begin_); }

  // `id` must be above LastId().
  void Append(StreamId id, Fields fields);

  // Deletes the live entries in `range` that are `wanted`, from the first on and at most `limit`. Returns how many.
  size_t Delete(
      StreamRange range, size_t limit, FunctionRef<bool(StreamId)> wanted = [](StreamId) { return true; });

  // Cuts off the deleted entries after the last live one, which must exist.
  void DropDeletedTail();

  void ShrinkToFit() { listpack_.ShrinkToFit(); }

 private:
  using Iterator = ListpackView::Iterator;
  class Checker;

  static constexpr int64_t kDeleted = 1;
  static constexpr int64_t kSharesNames = 2;

  StreamNode(StreamId base_id, Listpack listpack) : base_id_(base_id), listpack_(std::move(listpack)) {}

  static size_t CountAt(Iterator place) { return static_cast<size_t>((*place).integer()); }
  Iterator SharedNameCount() const { return listpack_.begin().next().next(); }
  Iterator EntriesBegin() const;
  bool HasSharedNames(Fields fields) const;
  StreamEntry ReadAt(Iterator begin) const;
  StreamEntry ReadBefore(Iterator end) const;
  std::optional<StreamEntry> LiveFrom(Iterator place) const;
  std::optional<StreamEntry> LiveBefore(Iterator place) const;

  StreamId base_id_;
  Listpack listpack_;
};

}  // namespace ketch
