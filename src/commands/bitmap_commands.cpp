#include <algorithm>
#include <optional>
#include <vector>

#include "families.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/call.h"
#include "ketch/types/bitmap.h"
#include "ketch/types/string.h"

namespace ketch {
namespace {
namespace bitmap_commands {

constexpr std::string_view kBadOffset = "ERR bit offset is not an integer or out of range";

// With a `width`, "#3" means the fourth field of that width.
uint64_t TakeBitOffset(Call& call, unsigned width = 0) {
  const Bytes word = call.args.Take<Bytes>();
  const bool in_fields = width > 0 && word.starts_with('#');
  const int64_t number = ToIntegerIn(word.substr(in_fields ? 1 : 0), 0, kMaxInteger, kBadOffset);
  const std::optional<int64_t> offset = CheckedMultiply(number, in_fields ? width : 1);
  if (!offset || static_cast<size_t>(*offset / 8) >= call.MaxStringSize()) Fail(kBadOffset);
  return static_cast<uint64_t>(*offset);
}

// Grows a string to hold a field, and returns whether it had to.
bool MakeRoom(String& string, const BitField& field) {
  if (string.size() >= field.bytes_needed()) return false;
  string.Resize(field.bytes_needed());
  return true;
}

void GetBit(Call& call) {
  const Key key = call.args.Take<Key>();
  const BitField bit{.offset = TakeBitOffset(call)};
  call.reply.Integer(bit.Read(call.db.Read<String>(key).value_or("")));
}

void SetBit(Call& call) {
  const Key key = call.args.Take<Key>();
  const BitField bit{.offset = TakeBitOffset(call)};
  const int64_t value = call.args.TakeIntegerIn(0, 1, "ERR bit is not an integer or out of range");
  auto string = call.db.Write<String>(key, kCreate);
  const bool grew = MakeRoom(*string, bit);
  const int64_t old_value = bit.Read(string->view());
  bit.Write(string->bytes(), value);
  if (grew || value != old_value) string.Changed(event::kSetbit);
  call.reply.Integer(old_value);
}

// Positions in bytes or in bits, from the end if negative.
struct Positions {
  // An end before the string's start counts as its start.
  std::optional<BitRange> In(std::string_view bytes) const {
    const int64_t count = std::ssize(bytes) * 8 / unit;
    const auto resolve = [&](int64_t position) { return std::max<int64_t>(position + (position < 0 ? count : 0), 0); };
    const int64_t first = resolve(start);
    const int64_t last = std::min(resolve(end), count - 1);
    if (first > last) return std::nullopt;
    return BitRange{static_cast<uint64_t>(first * unit), static_cast<uint64_t>((last + 1) * unit - 1)};
  }

  int64_t start = 0;
  int64_t end = -1;
  int64_t unit = 8;  // In bits.
};

int64_t TakeUnit(Arguments& args) {
  if (args.empty() || args.TakeOption("BYTE")) return 8;
  if (!args.TakeOption("BIT")) Fail(kSyntaxError);
  return 1;
}

void CountBits(Call& call) {
  Arguments& args = call.args;
  const Key key = args.Take<Key>();
  if (args.remaining() > 3) Fail(kSyntaxError);
  const Positions positions = {args.empty() ? 0 : args.Take<int64_t>(), args.empty() ? -1 : args.Take<int64_t>(),
                               TakeUnit(args)};
  const std::string_view bytes = call.db.Read<String>(key).value_or("");
  const bool inverted = positions.start < 0 && positions.start > positions.end;
  const std::optional<BitRange> range = inverted ? std::nullopt : positions.In(bytes);
  call.reply.Integer(range ? CountSetBits(bytes, *range) : 0);
}

void FindFirstBit(Call& call) {
  Arguments& args = call.args;
  const auto [key, bit] = args.Take<Key, int64_t>();
  if (bit != 0 && bit != 1) Fail("ERR The bit argument must be 1 or 0.");
  if (args.remaining() > 3) Fail(kSyntaxError);
  Positions positions{.start = args.empty() ? 0 : args.Take<int64_t>()};
  const bool has_end = !args.empty();
  if (has_end) {
    const Bytes end = args.Take<Bytes>();
    positions.unit = TakeUnit(args);
    positions.end = ToInteger(end);
  }

  // Without an end, a string is followed by endless zeros. A missing key is nothing but those.
  const std::optional<std::string_view> bytes = call.db.Read<String>(key);
  if (!bytes) return call.reply.Integer(bit == 0 ? 0 : -1);
  const std::optional<BitRange> range = positions.In(*bytes);
  if (!range) return call.reply.Integer(-1);
  if (const std::optional<uint64_t> found = FindBit(*bytes, *range, bit == 1)) return call.reply.Integer(*found);
  call.reply.Integer(bit == 0 && !has_end ? 8 * std::ssize(*bytes) : -1);
}

BitOperation TakeBitOperation(Arguments& args) {
  if (args.TakeOption("AND")) return BitOperation::kAnd;
  if (args.TakeOption("OR")) return BitOperation::kOr;
  if (args.TakeOption("XOR")) return BitOperation::kXor;
  if (args.TakeOption("ONE")) return BitOperation::kOne;
  const auto take_with_others = [&](std::string_view name) {
    if (!args.TakeOption(name)) return false;
    if (args.remaining() < 3) Fail(Concat({"ERR BITOP ", name, " must be called with at least two source keys."}));
    return true;
  };
  if (take_with_others("DIFF")) return BitOperation::kOnlyFirst;
  if (take_with_others("DIFF1")) return BitOperation::kOnlyOthers;
  if (take_with_others("ANDOR")) return BitOperation::kFirstAndAny;
  if (!args.TakeOption("NOT")) Fail(kSyntaxError);
  if (args.remaining() != 2) Fail("ERR BITOP NOT must be called with a single source key.");
  return BitOperation::kNot;
}

void Combine(Call& call) {
  const BitOperation operation = TakeBitOperation(call.args);
  const Key destination = call.args.Take<Key>();
  std::vector<std::string_view> sources;
  size_t longest = 0;
  while (!call.args.empty()) {
    sources.push_back(call.db.Read<String>(call.args.Take<Key>()).value_or(""));
    longest = std::max(longest, sources.back().size());
  }
  String result;
  result.Resize(longest);
  CombineBits(operation, sources, result.bytes());
  call.db.Open(destination).StoreResult(std::move(result), event::kSet);
  if (operation > BitOperation::kNot && call.effects_wanted()) {  // Valkey lacks it, as does Redis before 8.2.
    const Entry* const stored = call.db.Inspect(destination);
    stored != nullptr ? call.StateEffect({"SET", destination.name, stored->string()})
                      : call.StateEffect({"DEL", destination.name});
  }
  call.reply.Integer(longest);
}

struct FieldOperation {
  enum class Kind { kGet, kSet, kIncrement };

  // What the field should hold, before overflow is dealt with.
  __int128_t WantedAfter(int64_t old_value) const {
    if (kind == Kind::kIncrement) return __int128_t{old_value} + operand;
    return field.is_signed ? __int128_t{operand} : __int128_t{static_cast<uint64_t>(operand)};
  }

  Kind kind;
  BitField field;
  int64_t operand = 0;
  Overflow overflow = Overflow::kWrap;
};

BitField TakeField(Call& call) {
  constexpr std::string_view kBadType =
      "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.";
  const Bytes type = call.args.Take<Bytes>();
  const bool is_signed = type.starts_with('i');
  if (!is_signed && !type.starts_with('u')) Fail(kBadType);
  const auto width = static_cast<unsigned>(ToIntegerIn(type.substr(1), 1, is_signed ? 64 : 63, kBadType));
  const BitField field = {.offset = TakeBitOffset(call, width), .width = width, .is_signed = is_signed};
  if (field.bytes_needed() > String::kLargestSize) Fail(kBadOffset);
  return field;
}

Overflow TakeOverflow(Arguments& args) {
  if (args.TakeOption("WRAP")) return Overflow::kWrap;
  if (args.TakeOption("SAT")) return Overflow::kSaturate;
  if (args.TakeOption("FAIL")) return Overflow::kFail;
  Fail("ERR Invalid OVERFLOW type specified");
}

std::vector<FieldOperation> TakeFieldOperations(Call& call) {
  using Kind = FieldOperation::Kind;
  std::vector<FieldOperation> operations;
  for (Overflow overflow = Overflow::kWrap; !call.args.empty();) {
    if (call.args.TakeOption("OVERFLOW", 1)) {
      overflow = TakeOverflow(call.args);
    } else if (call.args.TakeOption("GET", 2)) {
      operations.push_back({Kind::kGet, TakeField(call)});
    } else if (call.args.TakeOption("SET", 3)) {
      operations.push_back({Kind::kSet, TakeField(call), call.args.Take<int64_t>(), overflow});
    } else if (call.args.TakeOption("INCRBY", 3)) {
      operations.push_back({Kind::kIncrement, TakeField(call), call.args.Take<int64_t>(), overflow});
    } else {
      Fail(kSyntaxError);
    }
  }
  return operations;
}

bool AnyWrites(const std::vector<FieldOperation>& operations) {
  return std::any_of(operations.begin(), operations.end(),
                     [](const FieldOperation& operation) { return operation.kind != FieldOperation::Kind::kGet; });
}

void ReplyWithFields(Call& call, Key key, const std::vector<FieldOperation>& operations) {
  const std::string_view bytes = call.db.Read<String>(key).value_or("");
  call.reply.Array(operations.size());
  for (const FieldOperation& operation : operations) call.reply.Integer(operation.field.Read(bytes));
}

void ReadFields(Call& call) {
  const Key key = call.args.Take<Key>();
  const std::vector<FieldOperation> operations = TakeFieldOperations(call);
  if (AnyWrites(operations)) Fail("ERR BITFIELD_RO only supports the GET subcommand");
  ReplyWithFields(call, key, operations);
}

void EditFields(Call& call) {
  const Key key = call.args.Take<Key>();
  const std::vector<FieldOperation> operations = TakeFieldOperations(call);
  if (!AnyWrites(operations)) return ReplyWithFields(call, key, operations);

  auto string = call.db.Write<String>(key, kCreate);
  bool grew = false;
  size_t written = 0;
  size_t changed = 0;
  call.reply.Array(operations.size());
  for (const FieldOperation& operation : operations) {
    const BitField& field = operation.field;
    const int64_t old_value = field.Read(string->view());
    if (operation.kind == FieldOperation::Kind::kGet) {
      call.reply.Integer(old_value);
      continue;
    }
    grew |= MakeRoom(*string, field);  // Even if the value turns out not to fit.
    const std::optional<int64_t> value = field.Fit(operation.WantedAfter(old_value), operation.overflow);
    if (!value) {
      call.reply.Null();
      continue;
    }
    ++written;
    if (*value != old_value) ++changed;
    field.Write(string->bytes(), *value);
    call.reply.Integer(operation.kind == FieldOperation::Kind::kSet ? old_value : *value);
  }
  if (grew) changed = written;
  if (changed > 0) return string.Changed(event::kSetbit, changed);
  if (grew) string.Changed();
}

// A BITFIELD that has only GETs needs only the right to read.
void FindBitFieldKey(Words words, KeyPositions& keys) {
  Arguments args(words, nullptr, 2);
  while (!args.empty()) {
    const size_t values = args.TakeOption("GET", 2) ? 2 : args.TakeOption("OVERFLOW", 1) ? 1 : 0;
    if (values == 0) break;
    args.TakeWords(values);
  }
  keys.push_back({1, args.empty() ? kReadsKey | kAccess : kEditsKey | kAccess | kUpdate});
}

constexpr Command kBitmapCommands[] = {
    {.name = "bitcount",
     .syntax = "key [start [end [BYTE|BIT]]]",
     .summary = "Counts the ones in a string or a part of it.",
     .arity = -2,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = CountBits},
    {.name = "bitfield",
     .syntax = "key [GET encoding offset|OVERFLOW <WRAP|SAT|FAIL>|SET encoding offset value|INCRBY encoding offset "
               "increment ...]",
     .summary = "Reads, sets and increments integers of any width inside a string.",
     .arity = -2,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate | kVariableFlags)},
     .find_keys = FindBitFieldKey,
     .run = EditFields},
    {.name = "bitfield_ro",
     .syntax = "key [GET encoding offset ...]",
     .summary = "Reads integers of any width from a string.",
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = ReadFields},
    {.name = "bitop",
     .syntax = "<AND|OR|XOR|NOT|DIFF|DIFF1|ANDOR|ONE> destination key [key ...]",
     .summary = "Combines strings bit by bit into a key.",
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kOverwritesKey | kUpdate, 2), AllKeys(kReadsKey | kAccess, 3)},
     .run = Combine},
    {.name = "bitpos",
     .syntax = "key bit [start [end [BYTE|BIT]]]",
     .summary = "Gives the position of the first one or zero.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = FindFirstBit},
    {.name = "getbit",
     .syntax = "key offset",
     .summary = "Gives one bit of a string.",
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {OneKey(kReadsKey | kAccess)},
     .run = GetBit},
    {.name = "setbit",
     .syntax = "key offset value",
     .summary = "Sets one bit of a string, and gives what it was.",
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = {OneKey(kEditsKey | kAccess | kUpdate)},
     .run = SetBit},
};

}  // namespace bitmap_commands
}  // namespace

void AddBitmapCommands(CommandTable& table) { table.Add(group::kBitmap, bitmap_commands::kBitmapCommands); }

}  // namespace ketch
