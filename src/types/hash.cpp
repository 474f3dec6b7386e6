#include "ketch/types/hash.h"

#include <algorithm>
#include <string>

#include "hash_node.h"
#include "ketch/containers/sampling.h"

namespace ketch {
namespace {

// Whatever the settings say, a listpack's size must fit its 32-bit header.
constexpr size_t kLargestListpack = size_t{1} << 30;

int64_t EncodeDeadline(Time deadline) {
  return deadline == kNever ? 0 : std::max<int64_t>(UnixMilliseconds(deadline), 1);
}
Time DecodeDeadline(int64_t number) { return number == 0 ? kNever : FromUnixMilliseconds(number); }

}  // namespace

void Hash::TableDeleter::operator()(Table* table) const { delete table; }

std::optional<Hash> Hash::FromListpack(ListpackView pairs, const EncodingLimits& limits) {
  if (pairs.size() % 2 != 0 || pairs.HasRepeats(2)) return std::nullopt;
  Hash hash{Listpack(pairs)};
  hash.Reserve(hash.size(), limits);
  return hash;
}

size_t Hash::size() const { return table_ ? table_->size() : listpack_.size() / stride(); }

Hash::Field Hash::FieldAt(Listpack::Iterator place) const {
  const Listpack::Iterator value = place.next();
  return {*place, *value, timed_ ? DecodeDeadline((*value.next()).integer()) : kNever};
}

std::optional<Hash::Field> Hash::Find(std::string_view name) const {
  if (table_) {
    const Node* const node = table_->Find(Key(name));
    return node == nullptr ? std::nullopt : std::optional(node->field());
  }
  const Listpack::Iterator place = listpack_.Find(name, stride());
  return place == listpack_.end() ? std::nullopt : std::optional(FieldAt(place));
}

bool Hash::Set(std::string_view name, std::string_view value, const EncodingLimits& limits, Time deadline) {
  const bool fits = std::max(name.size(), value.size()) <= limits.hash_max_listpack_value &&
                    listpack_.bytes().size() + name.size() + value.size() < kLargestListpack;
  if (!table_ && !fits) ConvertToDict(size() + 1);
  if (table_) return SetInDict(name, value, deadline, limits.dict_max_load_factor);

  if (deadline != kNever) AddDeadlineColumn();
  Listpack::Iterator place = listpack_.Find(name, stride());
  const bool added = place == listpack_.end();
  if (!added) {
    place = listpack_.Replace(place.next(), value);
  } else if (timed_) {
    place = listpack_.Insert(place, {name, value, EncodeDeadline(kNever)}).next();
  } else {
    listpack_.Append({name, value});
  }
  if (timed_) StoreDeadline(place, deadline);
  if (added && size() > limits.hash_max_listpack_entries) ConvertToDict(size());
  return added;
}

bool Hash::SetInDict(std::string_view name, std::string_view value, Time deadline, double max_load_factor) {
  const Key key(name);
  Node* const node = table_->Find(key);
  CountDeadline(node == nullptr ? kNever : node->due(), deadline);
  if (node == nullptr) {
    table_->Insert(Node::Create(name, value, deadline), key.hash, max_load_factor);
  } else if (node->UpdateInPlace(value, deadline)) {
    table_->NoteDue(key.hash, deadline);
  } else {
    table_->Replace(*node, Node::Create(name, value, deadline), key.hash);
  }
  return node == nullptr;
}

void Hash::SetDeadline(std::string_view name, Time deadline) {
  if (table_) {
    SetInDict(name, table_->Find(Key(name))->value(), deadline, 1);
  } else if (timed_ || deadline != kNever) {
    AddDeadlineColumn();
    StoreDeadline(listpack_.Find(name, stride()).next(), deadline);
  }
}

void Hash::CountDeadline(Time from, Time to) {
  if (from == to) return;
  if (from != kNever) --deadline_count_;
  if (to != kNever) ++deadline_count_;
  if (!table_) return;
  if (from != kNever) table_->deadlines.Remove(from);
  if (to != kNever) table_->deadlines.Add(to);
  if (deadline_count_ == 0) table_->deadlines = {};
}

void Hash::StoreDeadline(Listpack::Iterator value, Time deadline) {
  CountDeadline(DecodeDeadline((*value.next()).integer()), deadline);
  listpack_.Replace(value.next(), EncodeDeadline(deadline));
  listpack_due_ = std::min(listpack_due_, deadline);
}

void Hash::AddDeadlineColumn() {
  if (timed_) return;
  Listpack triples;
  ForEach([&](const Field& field) { triples.Append({field.name, field.value, EncodeDeadline(kNever)}); });
  listpack_ = std::move(triples);
  timed_ = true;
}

bool Hash::Erase(std::string_view name) {
  if (table_) {
    const OwnedNode<Node> node = table_->Extract(Key(name));
    if (node) CountDeadline(node->due(), kNever);
    return node != nullptr;
  }
  const Listpack::Iterator place = listpack_.Find(name, stride());
  if (place == listpack_.end()) return false;
  if (timed_) CountDeadline(FieldAt(place).deadline, kNever);
  listpack_.Erase(place, stride());
  return true;
}

Time Hash::next_due() const { return table_ ? table_->next_due() : listpack_due_; }

size_t Hash::CountDue(Time now) const {
  if (!has_deadlines() || next_due() > now) return 0;
  if (!table_) {
    size_t count = 0;
    listpack_due_ = kNever;
    ForEach([&](const Field& field) {
      listpack_due_ = std::min(listpack_due_, field.deadline);
      if (field.deadline <= now) ++count;
    });
    return count;
  }
  DeadlineTally& deadlines = table_->deadlines;
  if (deadlines.NoneIsAfter(now)) return deadline_count_;
  if (const std::optional<size_t> known = deadlines.CountUpTo(now)) return *known;
  const auto [count, next] = table_->CountDue(now);
  deadlines.NoteCount(now, count, next);
  return count;
}

bool Hash::AllAreDue(Time now) const {
  if (deadline_count_ < size() || (table_ && table_->deadlines.OneIsAfter(now))) return false;
  return CountDue(now) == size();
}

void Hash::RemoveDue(Time now, FunctionRef<void(std::string_view)> removed) {
  if (table_) {
    if (const Node* const node = table_->FindDue(now)) {
      CountDeadline(node->due(), kNever);
      removed(table_->Extract(Key(node->key()))->key());
    }
    return;
  }
  listpack_due_ = kNever;
  for (Listpack::Iterator place = listpack_.begin(); place != listpack_.end();) {
    const Field field = FieldAt(place);
    if (field.deadline <= now) {
      --deadline_count_;
      removed(field.name.text());
      place = listpack_.Erase(place, stride());
    } else {
      listpack_due_ = std::min(listpack_due_, field.deadline);
      std::advance(place, stride());
    }
  }
}

void Hash::ForEach(Visitor visit) const {
  if (table_) return table_->ForEach([&](const Node& node) { visit(node.field()); });
  for (Listpack::Iterator place = listpack_.begin(), end = listpack_.end(); place != end;) {
    const Element name = *place++;
    const Element value = *place++;
    visit({name, value, timed_ ? DecodeDeadline((*place++).integer()) : kNever});
  }
}

uint64_t Hash::Scan(uint64_t cursor, Visitor visit) const {
  if (table_) return table_->Scan(cursor, [&](const Node& node) { visit(node.field()); });
  ForEach(visit);
  return 0;
}

size_t Hash::Sweep(size_t position, size_t buckets, Visitor visit) const {
  return table_->Sweep(position, buckets, [&](const Node& node) { visit(node.field()); });
}

const DictCore* Hash::dict() const { return table_.get(); }

Hash::Field Hash::Pick(Random& random) const {
  return table_ ? table_->Pick(random)->field() : FieldAt(listpack_.Seek(random.Below(size()) * stride()));
}

void Hash::Sample(size_t count, Random& random, Visitor visit) const {
  if (table_) return SampleNodes(*table_, count, random, [&](const Node& node) { visit(node.field()); });
  for (const size_t index : SampleIndexes(size(), count, random)) visit(FieldAt(listpack_.Seek(index * stride())));
}

void Hash::Reserve(size_t count, const EncodingLimits& limits) {
  if (count > limits.hash_max_listpack_entries && !table_) ConvertToDict(count + size());
}

void Hash::ConvertToDict(size_t expected_size) {
  Hash converted;
  converted.table_.reset(new Table);
  converted.table_->Reserve(expected_size);
  ForEach([&](const Field& field) { converted.SetInDict(field.name.text(), field.value.text(), field.deadline, 1); });
  *this = std::move(converted);
}

Hash Hash::Clone() const {
  Hash copy{Listpack(listpack_.view())};
  copy.listpack_due_ = listpack_due_;
  copy.deadline_count_ = deadline_count_;
  copy.timed_ = timed_;
  if (table_) {
    copy.ConvertToDict(size());
    table_->ForEach([&](const Node& node) { copy.SetInDict(node.key(), node.value(), node.due(), 1); });
  }
  return copy;
}

size_t Hash::MemoryUsage(size_t samples) const {
  return table_ ? sizeof(Table) + EstimateMemory(*table_, samples) : listpack_.capacity();
}

}  // namespace ketch
