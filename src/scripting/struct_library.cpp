#include <algorithm>
#include <optional>
#include <string>

#include "interpreter.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "libraries.h"
#include "number_bytes.h"

namespace ketch {
namespace {

struct Field {
  enum class Kind : uint8_t { kSigned, kUnsigned, kReal, kPadding, kCharacters, kTerminatedString };
  Kind kind;
  size_t size;  // 0 for a string whose size the data decides.
};
using Kind = Field::Kind;

// A cursor over the format, which is the first argument.
class Format {
 public:
  explicit Format(lua_State* lua) : lua_(lua), rest_(UpToNul(CheckString(lua, 1))) {}

  std::optional<Field> Next() {
    while (!rest_.empty()) {
      const char option = rest_.front();
      rest_.remove_prefix(1);
      if (option == '<' || option == '>') {
        order_ = option == '<' ? std::endian::little : std::endian::big;
      } else if (option == '!') {
        alignment_ = TakeNumber(sizeof(double));
        if (!std::has_single_bit(alignment_)) {
          Raise(lua_, Concat({"alignment ", NumberText(alignment_), " is not a power of 2"}));
        }
      } else if (option != ' ') {
        return TakeField(option);
      }
    }
    return std::nullopt;
  }

  std::endian order() const { return order_; }

  size_t PaddingBefore(Field field, size_t offset) const {
    if (field.size == 0 || field.kind == Kind::kCharacters) return 0;
    const size_t unit = std::min(field.size, alignment_);
    return (unit - (offset & (unit - 1))) & (unit - 1);
  }

 private:
  Field TakeField(char option) {
    constexpr size_t kMaxIntegerSize = 32;
    const Kind integer = option == ToLower(option) ? Kind::kSigned : Kind::kUnsigned;
    switch (option) {
      case 'b':
      case 'B':
        return {integer, 1};
      case 'h':
      case 'H':
        return {integer, 2};
      case 'l':
      case 'L':
      case 'T':
        return {integer, 8};
      case 'i':
      case 'I': {
        const size_t size = TakeNumber(4);
        if (size <= kMaxIntegerSize) return {integer, size};
        Raise(lua_, Concat({"integral size ", NumberText(size), " is larger than limit of 32"}));
      }
      case 'f':
        return {Kind::kReal, sizeof(float)};
      case 'd':
        return {Kind::kReal, sizeof(double)};
      case 'x':
        return {Kind::kPadding, 1};
      case 'c':
        return {Kind::kCharacters, TakeNumber(1)};
      case 's':
        return {Kind::kTerminatedString, 0};
      default:
        luaL_argerror(lua_, 1, lua_pushfstring(lua_, "invalid format option '%c'", option));
        __builtin_unreachable();
    }
  }

  size_t TakeNumber(size_t otherwise) {
    const std::string_view digits = rest_.substr(0, rest_.find_first_not_of("0123456789"));
    if (digits.empty()) return otherwise;
    rest_.remove_prefix(digits.size());
    const uint64_t number = ParseUnsigned(digits).value_or(UINT64_MAX);
    if (number > INT32_MAX) Raise(lua_, "integral size overflow");
    return number;
  }

  lua_State* lua_;
  std::string_view rest_;
  std::endian order_ = std::endian::native;
  size_t alignment_ = 1;
};

uint64_t ToBits(double number) {
  return number >= 0x1p63 && number < 0x1p64 ? static_cast<uint64_t>(number)
                                             : static_cast<uint64_t>(TruncateToInteger(number));
}

int PackStruct(lua_State* lua) {
  Format format(lua);
  std::string out;
  int argument = 2;
  while (const std::optional<Field> field = format.Next()) {
    Interpreter::Of(lua).RequireRoom(lua, out.size());
    out.append(format.PaddingBefore(*field, out.size()), '\0');
    if (field->kind == Kind::kSigned || field->kind == Kind::kUnsigned) {
      AppendInteger(out, ToBits(luaL_checknumber(lua, argument++)), field->size, format.order());
    } else if (field->kind == Kind::kReal) {
      AppendReal(out, luaL_checknumber(lua, argument++), field->size, format.order());
    } else if (field->kind != Kind::kPadding) {
      const std::string_view text = CheckString(lua, argument++);
      luaL_argcheck(lua, text.size() >= field->size, argument, "string too short");
      out += field->size == 0 ? text : text.substr(0, field->size);
    }
    if (field->kind == Kind::kPadding || field->kind == Kind::kTerminatedString) out += '\0';
  }
  PushString(lua, out);
  return 1;
}

// "c0" takes its size from the value before it, which it replaces.
size_t TakePreviousSize(lua_State* lua, int first_result) {
  if (lua_gettop(lua) < first_result || lua_isnumber(lua, -1) == 0) Raise(lua, "format 'c0' needs a previous size");
  const uint64_t size = ToBits(lua_tonumber(lua, -1));
  lua_pop(lua, 1);
  return size;
}

int UnpackStruct(lua_State* lua) {
  Format format(lua);
  const std::string_view data = CheckString(lua, 2);
  const lua_Integer start = luaL_optinteger(lua, 3, 1);
  luaL_argcheck(lua, start > 0, 3, "offset must be 1 or greater");
  auto offset = static_cast<size_t>(start - 1);
  const int first_result = lua_gettop(lua) + 1;

  while (const std::optional<Field> field = format.Next()) {
    luaL_checkstack(lua, 2, "too many results");
    offset += format.PaddingBefore(*field, offset);
    const bool sized_by_previous = field->kind == Kind::kCharacters && field->size == 0;
    const size_t size = sized_by_previous ? TakePreviousSize(lua, first_result) : field->size;
    luaL_argcheck(lua, size <= data.size() && offset <= data.size() - size, 2, "data string too short");
    const std::string_view bytes = data.substr(offset, size);
    offset += size;

    if (field->kind == Kind::kSigned) {
      lua_pushinteger(lua, ReadSigned(bytes, format.order()));
    } else if (field->kind == Kind::kUnsigned) {
      lua_pushnumber(lua, static_cast<double>(ReadUnsigned(bytes, format.order())));
    } else if (field->kind == Kind::kReal) {
      lua_pushnumber(lua, ReadReal(bytes, format.order()));
    } else if (field->kind == Kind::kCharacters) {
      PushString(lua, bytes);
    } else if (field->kind == Kind::kTerminatedString) {
      const size_t end = data.find('\0', offset);
      if (end == std::string_view::npos) Raise(lua, "unfinished string in data");
      PushString(lua, data.substr(offset, end - offset));
      offset = end + 1;
    }
  }
  lua_pushnumber(lua, static_cast<double>(offset + 1));
  return lua_gettop(lua) - first_result + 1;
}

int Size(lua_State* lua) {
  Format format(lua);
  size_t size = 0;
  while (const std::optional<Field> field = format.Next()) {
    luaL_argcheck(lua, field->kind != Kind::kTerminatedString, 1, "option 's' has no fixed size");
    luaL_argcheck(lua, field->kind != Kind::kCharacters || field->size != 0, 1, "option 'c0' has no fixed size");
    size += format.PaddingBefore(*field, size) + field->size;
  }
  lua_pushnumber(lua, static_cast<double>(size));
  return 1;
}

}  // namespace

void PushStructLibrary(lua_State* lua) {
  lua_newtable(lua);
  SetFunctions(lua, {{"pack", PackStruct}, {"unpack", UnpackStruct}, {"size", Size}});
}

}  // namespace ketch
