#include "ketch/persistence/digest.h"

#include <algorithm>
#include <functional>

#include "ketch/hashing/sha.h"
#include "ketch/keyspace/visit_type.h"

namespace ketch {
namespace {

class Digest {
 public:
  // The order of additions does not matter, and that of chainings does.
  void Add(std::string_view bytes) {
    const Sha1Digest hash = Sha1(bytes);
    std::transform(state_.begin(), state_.end(), hash.begin(), state_.begin(), std::bit_xor<char>());
  }
  void Chain(std::string_view bytes) {
    Add(bytes);
    state_ = Sha1(view());
  }
  void ChainNumber(size_t number) {
    const uint32_t big_endian = SwapBytes(static_cast<uint32_t>(number));
    Chain({reinterpret_cast<const char*>(&big_endian), sizeof big_endian});
  }

  static Digest OfPair(std::string_view first, std::string_view second) {
    Digest pair;
    pair.Chain(first);
    pair.Chain(second);
    return pair;
  }

  std::string_view view() const { return {state_.data(), state_.size()}; }
  std::string hex() const { return ToHex(state_); }

 private:
  Sha1Digest state_ = {};
};

void Include(Digest& digest, std::string_view string) { digest.Chain(string); }

void Include(Digest& digest, const List& list) {
  list.Walk({0, list.size()}, Direction::kForward, [&](Element element) {
    digest.Chain(element.text());
    return true;
  });
}

void Include(Digest& digest, const Set& set) {
  set.ForEach([&](Element member) { digest.Add(member.text()); });
}

void Include(Digest& digest, const SortedSet& set) {
  set.ForEach(
      [&](Element member, double score) { digest.Add(Digest::OfPair(member.text(), NumberText(score)).view()); });
}

void Include(Digest& digest, const Hash& hash) {
  hash.ForEach([&](const Hash::Field& field) {
    Digest pair = Digest::OfPair(field.name.text(), field.value.text());
    if (field.deadline != kNever) pair.Add("!!hexpire!!");
    digest.Add(pair.view());
  });
}

void Include(Digest& digest, const Stream& stream) {
  stream.ForEach({}, [&](const StreamEntry& entry) {
    digest.Chain(Concat({NumberText(entry.id().milliseconds), ".", NumberText(entry.id().sequence)}));
    entry.ForEachField([&](Element name, Element value) {
      digest.Chain(name.text());
      digest.Chain(value.text());
    });
    return true;
  });
}

void IncludeEntry(Digest& digest, const Entry& entry) {
  // Redis numbers its types as ValueType does, but for a gap before streams.
  digest.ChainNumber(static_cast<size_t>(entry.type()) + (entry.type() == ValueType::kStream ? 1 : 0));
  VisitType(entry.type(), [&]<typename T>(std::type_identity<T>) { Include(digest, *ViewOf<T>(&entry)); });
  if (entry.deadline()) digest.Add("!!expire!!");
}

}  // namespace

std::string DigestOfData(Keyspace& keyspace) {
  Digest all;
  for (const Database& database : keyspace.databases()) {
    if (database.table().size() > 0) all.ChainNumber(database.index());
    database.table().ForEach([&](const Entry& entry) {
      Digest one;
      one.Chain(entry.key());
      IncludeEntry(one, entry);
      all.Add(one.view());
    });
  }
  return all.hex();
}

std::string DigestOfValue(const Entry* entry) {
  Digest digest;
  if (entry != nullptr) IncludeEntry(digest, *entry);
  return digest.hex();
}

}  // namespace ketch
