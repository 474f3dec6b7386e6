#include <algorithm>
#include <cstring>
#include <string>
#include <utility>
#include <vector>

#include "collections.h"
#include "families.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/access_control.h"
#include "ketch/dispatch/dispatcher.h"
#include "ketch/types/list.h"
#include "ketch/types/set.h"
#include "ketch/types/sorted_set.h"

namespace ketch {
namespace {
namespace sort_commands {

// Which keys a pattern names is known only once the elements are.
void ExpectMayFollowPattern(const Call& call, std::string_view option) {
  if (!call.dispatcher.clients().access().MayReadAnyKey(call))
    Fail(Concat({"ERR ", option, " option of SORT denied due to insufficient ACL permissions."}));
}

struct SortOptions {
  static SortOptions Take(Call& call, bool may_store) {
    Arguments& args = call.args;
    SortOptions options;
    while (!args.empty()) {
      if (args.TakeOption("ALPHA")) {
        options.alphabetical = true;
      } else if (args.TakeOption("LIMIT", 2)) {
        options.offset = static_cast<size_t>(std::max<int64_t>(args.Take<int64_t>(), 0));
        options.count = args.Take<int64_t>();
      } else if (may_store && args.TakeOption("STORE", 1)) {
        options.destination = args.Take<Key>();
      } else if (args.TakeOption("BY", 1)) {
        options.by = args.Take<Bytes>();
        if (options.by->find('*') == Bytes::npos) {
          options.sorted = false;
        } else {
          ExpectMayFollowPattern(call, "BY");
        }
      } else if (args.TakeOption("GET", 1)) {
        ExpectMayFollowPattern(call, "GET");
        options.gets.push_back(args.Take<Bytes>());
      } else {
        options.direction = args.TakeEither("ASC", "DESC") ? Direction::kForward : Direction::kBackward;
      }
    }
    if (options.gets.empty()) options.gets = {"#"};
    return options;
  }

  bool sorted = true;
  bool alphabetical = false;
  Direction direction = Direction::kForward;
  size_t offset = 0;
  int64_t count = -1;
  std::optional<Bytes> by;
  std::vector<Bytes> gets;
  std::optional<Key> destination;
};

// "#" is the element. Any other pattern names a string, or with "->" a field of a hash, once the element stands for its
// first star.
std::optional<std::string> LookUp(Call& call, Bytes pattern, Bytes element) {
  Database& db = call.db;
  if (pattern == "#") return std::string(element);
  const size_t star = pattern.find('*');
  if (star == Bytes::npos) return std::nullopt;
  const size_t arrow = pattern.find("->", star);
  const Bytes field = arrow == Bytes::npos ? "" : pattern.substr(arrow + 2);
  if (!field.empty()) pattern = pattern.substr(0, arrow);

  const std::string name = Concat({pattern.substr(0, star), element, pattern.substr(star + 1)});
  const Key key(name);
  const Entry* const entry = db.Inspect(key);
  if (entry != nullptr && entry->type() != (field.empty() ? ValueType::kString : ValueType::kHash)) return std::nullopt;
  if (field.empty()) return std::optional<std::string>(db.Read<String>(key));
  // A replay of SORT with STORE would see a field that has expired and is still there.
  if (entry != nullptr && entry->due() <= call.now() && call.command.Has(kWrite))
    db.Write<Hash>(key).RemoveExpiredFields({&field, 1});
  const auto hash = db.Read<Hash>(key);
  const std::optional<Hash::Field> found = hash ? hash->Find(field) : std::nullopt;
  return found ? std::optional(found->value.ToString()) : std::nullopt;
}

// With nothing to sort by, only the elements that LIMIT leaves are read, in the order in which they are to be given.
std::vector<std::string> ReadElements(const Entry& entry, const SortOptions& options) {
  const Direction direction = options.sorted ? Direction::kForward : options.direction;
  const auto range_of = [&](size_t size) {
    return options.sorted ? IndexRange{0, size} : Narrow({0, size}, direction, options.offset, options.count);
  };
  std::vector<std::string> elements;
  const auto keep = [&](Element element, double /*score*/ = 0) {
    elements.push_back(element.ToString());
    return true;
  };
  if (entry.type() == ValueType::kList) {
    const List& list = entry.object<List>();
    list.Walk(range_of(list.size()), direction, keep);
  } else if (entry.type() == ValueType::kSortedSet) {
    const SortedSet& set = entry.object<SortedSet>();
    set.Walk(range_of(set.size()), direction, keep);
  } else {
    const Set& set = *ViewOf<Set>(&entry);
    const IndexRange range = range_of(set.size());
    size_t index = 0;
    set.ForEachWhile([&](Element member) { return index < range.end() && (index++ < range.first || keep(member)); });
  }
  return elements;
}

struct Item {
  std::string element;
  double number = 0;
  std::optional<std::string> text;
};

// Bytes that sort as the text does under locale-collate.
std::string CollationKey(const std::string& text) {
  std::string key(std::strxfrm(nullptr, text.c_str(), 0), '\0');
  std::strxfrm(key.data(), text.c_str(), key.size() + 1);
  return key;
}

// Redis 8.8 also refuses an empty weight and one out of range, which Redis 8.0 takes.
std::optional<double> ParseWeight(std::string_view text) {
  return !text.empty() && IsSpace(text.front()) ? std::nullopt : ParseDoubleBound(text);
}

Item Weigh(Call& call, std::string element, const SortOptions& options) {
  Item item = {.element = std::move(element)};
  std::optional<std::string> weight = options.by ? LookUp(call, *options.by, item.element) : item.element;
  if (!weight) return item;
  if (options.alphabetical) {
    // Redis compares C strings, unless it stores the result.
    if (!options.destination) weight->resize(std::min(weight->size(), weight->find('\0')));
    const bool collates = !options.destination && !call.settings().locale_collate.empty();
    item.text = collates ? CollationKey(*weight) : std::move(*weight);
  } else if (const std::optional<double> number = ParseWeight(*weight)) {
    item.number = *number;
  } else {
    Fail("ERR One or more scores can't be converted into double");
  }
  return item;
}

std::vector<std::string> SortElements(Call& call, std::vector<std::string> elements, const SortOptions& options) {
  std::vector<Item> items;
  items.reserve(elements.size());
  for (std::string& element : elements) items.push_back(Weigh(call, std::move(element), options));

  const auto precedes = [&](const Item& a, const Item& b) {
    return options.alphabetical ? a.text < b.text : std::tie(a.number, a.element) < std::tie(b.number, b.element);
  };
  std::stable_sort(items.begin(), items.end(), [&](const Item& a, const Item& b) {
    return options.direction == Direction::kForward ? precedes(a, b) : precedes(b, a);
  });

  const IndexRange kept = Narrow({0, items.size()}, Direction::kForward, options.offset, options.count);
  elements.resize(kept.count);
  for (size_t index = 0; index < kept.count; ++index) elements[index] = std::move(items[kept.first + index].element);
  return elements;
}

void StoreValues(Call& call, std::span<const std::string> elements, const SortOptions& options) {
  std::vector<std::string> values;
  for (const std::string& element : elements) {
    for (const Bytes pattern : options.gets) values.push_back(LookUp(call, pattern, element).value_or(""));
  }
  const bool changes_data = !values.empty() || call.db.Inspect(*options.destination) != nullptr;
  List list;
  for (const std::string& value : values) list.Push(ListEnd::kRight, value, call.limits());
  StoreAndCount(call, *options.destination, std::move(list), event::kSortstore, values.size());

  // Equal weights leave the members of a set in an order that no other process would repeat. And Redis and
  // Valkey each refuse some numbers that Ketch takes.
  const bool repeatable = options.alphabetical ? !options.by : !options.sorted;
  if (!repeatable && changes_data) {
    call.StateEffect({"DEL", options.destination->name});
    StateEffectInBatches(call, "RPUSH", options.destination->name, values);
  }
}

// In a cluster, a pattern must settle the slot of its keys before its first wildcard.
void RequireSlot(Bytes pattern, uint16_t slot, std::string_view option) {
  if (PatternSlot(pattern) == slot) return;
  Fail(Concat({"ERR ", option,
               " option of SORT denied in Cluster mode when keys formed by the pattern may be in different slots."}));
}

void RequireOneSlot(const SortOptions& options, uint16_t slot) {
  if (options.by && options.sorted) RequireSlot(*options.by, slot, "BY");
  for (const Bytes pattern : options.gets) {
    if (pattern != "#") RequireSlot(pattern, slot, "GET");
  }
}

template <bool kMayStore>
void Sort(Call& call) {
  const Key key = call.args.Take<Key>();
  SortOptions options = SortOptions::Take(call, kMayStore);
  if (call.settings().cluster_enabled) RequireOneSlot(options, key.slot());
  const Entry* const entry = call.db.Find(key);
  if (entry != nullptr && entry->type() == ValueType::kSet && !options.sorted) {
    // A set has no order of its own, and what is stored or given to a script must not depend on chance.
    if (options.destination || call.origin == Origin::kScript) {
      options.sorted = options.alphabetical = true;
      options.by.reset();
    } else {
      options.direction = Direction::kForward;
    }
  }

  std::vector<std::string> elements;
  if (entry != nullptr) elements = ReadElements(*entry, options);
  if (options.sorted) elements = SortElements(call, std::move(elements), options);
  if (options.destination) return StoreValues(call, elements, options);
  call.reply.Array(elements.size() * options.gets.size());
  for (const std::string& element : elements) {
    if (call.reply.refused()) return;
    for (const Bytes pattern : options.gets) call.reply.BulkOrNull(LookUp(call, pattern, element));
  }
}

void FindSourceKey(Words /*words*/, KeyPositions& keys) { keys.push_back({1, kReadsKey | kAccess}); }

// The last STORE counts, and the value of another option may be the word STORE.
void FindSourceAndDestination(Words words, KeyPositions& keys) {
  FindSourceKey(words, keys);
  std::optional<size_t> destination;
  for (Arguments args(words, nullptr, 2); !args.empty(); args.Take<Bytes>()) {
    if (args.TakeOption("STORE", 1)) {
      destination = args.position();
    } else if (args.TakeOption("LIMIT", 2)) {
      args.Take<Bytes>();
    } else if (!args.TakeOption("BY", 1)) {
      args.TakeOption("GET", 1);
    }
  }
  if (destination) keys.push_back({*destination, kStoresInKey});
}

constexpr Categories kSortCategories = category::kSet | category::kSortedSet | category::kList | category::kDangerous;

constexpr Command kCommands[] = {
    {.name = "sort",
     .syntax =
         "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA] [STORE destination]",
     .summary = "Orders the elements of a list, set or sorted set, by themselves or by other keys.",
     .arity = -2,
     .flags = kWrite | kDenyOom,
     .categories = kSortCategories,
     .keys = {OneKey(kReadsKey | kAccess), UnknownKeys(kReadsKey | kAccess), UnknownKeys(kStoresInKey)},
     .find_keys = FindSourceAndDestination,
     .run = Sort<true>},
    {.name = "sort_ro",
     .syntax = "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA]",
     .summary = "As SORT without STORE, so that a replica accepts it.",
     .arity = -2,
     .flags = kReadOnly,
     .categories = kSortCategories,
     .keys = {OneKey(kReadsKey | kAccess), UnknownKeys(kReadsKey | kAccess)},
     .find_keys = FindSourceKey,
     .run = Sort<false>},
};

}  // namespace sort_commands
}  // namespace

// SORT is documented with the commands for keys, but is not in their ACL category.
void AddSortCommands(CommandTable& table) { table.Add(Group{group::kGeneric.name}, sort_commands::kCommands); }

}  // namespace ketch
