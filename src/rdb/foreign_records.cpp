#include "foreign_records.h"

#include <optional>
#include <utility>

#include <fmt/core.h>

namespace ketch {
namespace {

// All that a module saves is a list of items, each after its kind.
enum class Item : uint64_t { kEnd, kSigned, kUnsigned, kFloat, kDouble, kString };

struct ItemTally {
  std::optional<uint64_t> first_number;
  bool all_zero = true;
};

// Returns whether that was the end of the list.
bool SkipItem(RdbInput& in, ItemTally& tally) {
  switch (static_cast<Item>(in.ReadLength())) {
    case Item::kEnd:
      return true;
    case Item::kSigned:
    case Item::kUnsigned: {
      const uint64_t number = in.ReadLength();
      tally = {tally.first_number.value_or(number), tally.all_zero && number == 0};
      return false;
    }
    case Item::kFloat:
      in.Read<float>();
      break;
    case Item::kDouble:
      in.Read<double>();
      break;
    case Item::kString:
      in.ReadString();
      break;
    default:
      in.Fail("a module's data has an item of an unknown kind");
  }
  tally.all_zero = false;
  return false;
}

void SkipItems(ReadPlan& plan) {
  plan.Until([tally = ItemTally()](RdbInput& in) mutable { return SkipItem(in, tally); });
}

// A name is packed into six bits for each character, the first highest.
std::string UnpackName(uint64_t bits, size_t length) {
  constexpr std::string_view kAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  std::string name(length, '\0');
  for (auto letter = name.rbegin(); letter != name.rend(); ++letter, bits >>= 6) *letter = kAlphabet[bits & 63];
  return name;
}

std::string ReadModuleTypeName(RdbInput& in) {
  constexpr int kVersionBits = 10;
  return UnpackName(in.ReadLength() >> kVersionBits, 9);
}

std::string DescribeModuleType(std::string_view name) {
  constexpr std::pair<std::string_view, std::string_view> kWellKnown[] = {
      {"ReJSON-RL", "JSON"},           {"MBbloom--", "Bloom filters"},         {"bloomfltr", "Bloom filters"},
      {"MBbloomCF", "cuckoo filters"}, {"CMSk-TYPE", "count-min sketches"},    {"TopK-TYPE", "Top-K"},
      {"TDIS-TYPE", "t-digests"},      {"TSDB-TYPE", "time series"},           {"vectorset", "vector sets"},
      {"ft_index0", "search indexes"}, {"scdtype00", "spelling dictionaries"}, {"Vk-Search", "search indexes"}};
  for (const auto& [known, meaning] : kWellKnown) {
    if (known == name) return fmt::format("the module type '{}' ({})", name, meaning);
  }
  return fmt::format("the module type '{}'", name);
}

void SkipArrayElement(RdbInput& in) {
  enum class Tag : uint64_t { kString, kInteger, kDouble, kShortString };
  in.ReadLength();  // Its index.
  const auto tag = static_cast<Tag>(in.ReadLength());
  if (tag > Tag::kShortString) in.Fail("an array's element is of an unknown kind");
  tag == Tag::kInteger || tag == Tag::kDouble ? in.ReadBytes(sizeof(uint64_t)) : in.ReadString();
}

}  // namespace

std::string SkipForeignValue(RdbInput& in, ReadPlan& plan, rdb::Type type) {
  if (type == rdb::Type::kModule) {
    const std::string name = ReadModuleTypeName(in);
    SkipItems(plan);
    return DescribeModuleType(name);
  }
  const uint64_t count = in.ReadLength();
  if (in.ReadLength() != 0) in.ReadLength();  // Where ARINSERT goes on.
  plan.Times(count, SkipArrayElement);
  return "the type 'array'";
}

void SkipModuleRecord(RdbInput& in, ReadPlan& plan, Omissions& omissions) {
  const std::string name = ReadModuleTypeName(in);
  if (static_cast<Item>(in.ReadLength()) != Item::kUnsigned) in.Fail("a module's record is malformed");
  in.ReadLength();  // Whether it comes before the keys or after them.
  plan.Until([&omissions, name, tally = ItemTally()](RdbInput& in) mutable {
    if (!SkipItem(in, tally)) return false;
    if (name == "ft_index0" && tally.first_number > 0U) {
      omissions.AddRecord(fmt::format("the definitions of {} search index(es)", *tally.first_number));
    } else {
      omissions.AddRecord(
          fmt::format("{} record of {}", tally.all_zero ? "an empty" : "an auxiliary", DescribeModuleType(name)),
          tally.all_zero);
    }
    return true;
  });
}

void SkipKeyMetadata(RdbInput& in, ReadPlan& plan, Omissions& omissions) {
  plan.Times(in.ReadLength(), [&plan, &omissions](RdbInput& in) {
    constexpr int kVersionAndFlagBits = 8;
    const std::string name = UnpackName(in.Read<uint32_t>() >> kVersionAndFlagBits, 4);
    omissions.AddRecord(fmt::format("a module's metadata of the class '{}' on keys", name));
    SkipItems(plan);
  });
}

void SkipSlotImport(RdbInput& in, ReadPlan& plan, Omissions& omissions) {
  in.ReadString();  // The job's name.
  plan.Times(in.ReadLength(), [&omissions](RdbInput& in) {
    const uint64_t first = in.ReadLength();
    const uint64_t last = in.ReadLength();
    omissions.AddRecord(fmt::format("an unfinished import of the slots {}-{} (its keys are loaded)", first, last));
  });
}

}  // namespace ketch
