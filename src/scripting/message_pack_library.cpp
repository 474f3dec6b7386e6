#include <algorithm>
#include <cmath>
#include <string>

#include "interpreter.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "libraries.h"
#include "number_bytes.h"

namespace ketch {
namespace {

constexpr std::endian kOrder = std::endian::big;

// Deeper tables are packed as nil, which is also what ends a cycle.
constexpr int kMaxPackedNesting = 16;

// First bytes. Those of a family are consecutive, each for a field twice as wide as the last.
enum Tag : uint8_t {
  kShortMap = 0x80,
  kShortArray = 0x90,
  kShortString = 0xa0,
  kNil = 0xc0,
  kFalse = 0xc2,
  kTrue = 0xc3,
  kFloat = 0xca,
  kDouble = 0xcb,
  kUnsigned8 = 0xcc,
  kSigned8 = 0xd0,
  kString8 = 0xd9,
  kArray16 = 0xdc,
  kMap16 = 0xde,
  kShortNegative = 0xe0,
};

class Packer {
 public:
  explicit Packer(lua_State* lua) : lua_(lua), interpreter_(Interpreter::Of(lua)) {}

  std::string_view bytes() const { return out_; }

  void Pack(int index, int depth) {
    interpreter_.RequireRoom(lua_, out_.size());
    const int type = lua_type(lua_, index);
    if (type == LUA_TSTRING) {
      const std::string_view text = ToString(lua_, index);
      text.size() < 32 ? PutTag(kShortString + text.size()) : PutUnsigned(kString8, 1, text.size());
      out_ += text;
    } else if (type == LUA_TNUMBER) {
      PackNumber(lua_tonumber(lua_, index));
    } else if (type == LUA_TBOOLEAN) {
      PutTag(lua_toboolean(lua_, index) != 0 ? kTrue : kFalse);
    } else if (type == LUA_TTABLE && depth < kMaxPackedNesting) {
      PackTable(index, depth + 1);
    } else {
      PutTag(kNil);
    }
  }

 private:
  void PutTag(uint64_t tag) { out_ += static_cast<char>(tag); }

  // Picks the narrowest member of the family that begins with `tag` and `size`, in which `magnitude` fits.
  void PutField(uint64_t tag, size_t size, uint64_t value, uint64_t magnitude) {
    for (; size < sizeof value && magnitude >> (8 * size) != 0; size *= 2) ++tag;
    PutTag(tag);
    AppendInteger(out_, value, size, kOrder);
  }
  void PutUnsigned(uint64_t tag, size_t size, uint64_t value) { PutField(tag, size, value, value); }

  void PackNumber(double number) {
    const int64_t integer = TruncateToInteger(number);
    const auto bits = static_cast<uint64_t>(integer);
    if (static_cast<double>(integer) != number) {
      const bool narrow = static_cast<double>(static_cast<float>(number)) == number;
      PutTag(narrow ? kFloat : kDouble);
      AppendReal(out_, number, narrow ? sizeof(float) : sizeof(double), kOrder);
    } else if (integer >= -32 && integer < 128) {
      PutTag(bits);
    } else if (integer >= 0) {
      PutUnsigned(kUnsigned8, 1, bits);
    } else {
      PutField(kSigned8, 1, bits, ~bits << 1);
    }
  }

  void PackTable(int table, int depth) {
    luaL_checkstack(lua_, 4, "in cmsgpack.pack");
    size_t count = 0;
    double greatest_key = 0;
    bool array = true;
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      const double key = lua_type(lua_, -2) == LUA_TNUMBER ? lua_tonumber(lua_, -2) : 0;
      array = array && key >= 1 && key == std::floor(key);
      greatest_key = std::max(greatest_key, key);
      ++count;
    }
    array = array && greatest_key == static_cast<double>(count);
    count < 16 ? PutTag((array ? kShortArray : kShortMap) + count) : PutUnsigned(array ? kArray16 : kMap16, 2, count);

    const int top = lua_gettop(lua_);
    if (array) {
      for (size_t position = 1; position <= count; ++position, lua_pop(lua_, 1)) {
        lua_rawgeti(lua_, table, static_cast<int>(position));
        Pack(top + 1, depth);
      }
      return;
    }
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      Pack(top + 1, depth);
      Pack(top + 2, depth);
    }
  }

  lua_State* lua_;
  Interpreter& interpreter_;
  std::string out_;
};

class Unpacker {
 public:
  Unpacker(lua_State* lua, std::string_view bytes) : lua_(lua), rest_(bytes) {}

  size_t remaining() const { return rest_.size(); }

  void PushValue(int depth) {
    if (depth > kMaxNesting) Raise(lua_, "Too many nested tables in input.");
    luaL_checkstack(lua_, 4, "too many return values at once; use unpack_one or unpack_limit instead.");
    const auto tag = static_cast<uint8_t>(Take(1)[0]);
    const auto among = [tag](int first, int count) { return tag >= first && tag < first + count; };
    const auto field = [&](int first, size_t first_size) { return Take(first_size << (tag - first)); };

    if (tag < kShortMap || tag >= kShortNegative) return lua_pushinteger(lua_, static_cast<int8_t>(tag));
    if (among(kShortMap, 16)) return PushMap(tag & 15U, depth);
    if (among(kShortArray, 16)) return PushArray(tag & 15U, depth);
    if (among(kShortString, 32)) return PushString(lua_, Take(tag & 31U));
    if (tag == kNil) return lua_pushnil(lua_);
    if (among(kFalse, 2)) return lua_pushboolean(lua_, tag - kFalse);
    if (among(kFloat, 2)) return lua_pushnumber(lua_, ReadReal(field(kFloat, 4), kOrder));
    // Redis, too, reads an unsigned integer with its 64th bit set as negative.
    if (among(kUnsigned8, 4)) {
      return lua_pushinteger(lua_, static_cast<int64_t>(ReadUnsigned(field(kUnsigned8, 1), kOrder)));
    }
    if (among(kSigned8, 4)) return lua_pushinteger(lua_, ReadSigned(field(kSigned8, 1), kOrder));
    if (among(kString8, 3)) return PushString(lua_, Take(ReadUnsigned(field(kString8, 1), kOrder)));
    if (among(kArray16, 2)) return PushArray(ReadUnsigned(field(kArray16, 2), kOrder), depth);
    if (among(kMap16, 2)) return PushMap(ReadUnsigned(field(kMap16, 2), kOrder), depth);
    Raise(lua_, "Bad data format in input.");
  }

 private:
  std::string_view Take(size_t size) {
    if (size > rest_.size()) Raise(lua_, "Missing bytes in input.");
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return bytes;
  }

  // The tables grow as they do in Redis, since that decides their length when they have holes, and their order.
  void PushArray(size_t count, int depth) {
    lua_newtable(lua_);
    for (size_t position = 1; position <= count; ++position) {
      PushValue(depth + 1);
      lua_rawseti(lua_, -2, static_cast<int>(position));
    }
  }

  void PushMap(size_t count, int depth) {
    lua_newtable(lua_);
    for (; count > 0; --count) {
      PushValue(depth + 1);
      PushValue(depth + 1);
      lua_rawset(lua_, -3);
    }
  }

  lua_State* lua_;
  std::string_view rest_;
};

int Pack(lua_State* lua) {
  const int count = lua_gettop(lua);
  luaL_argcheck(lua, count > 0, 0, "MessagePack pack needs input.");
  Packer packer(lua);
  for (int argument = 1; argument <= count; ++argument) packer.Pack(argument, 0);
  PushString(lua, packer.bytes());
  return 1;
}

// Returns the offset at which to go on, or -1, and up to `limit` values. With neither a limit nor an offset, it returns
// all values and nothing else.
int UnpackSome(lua_State* lua, lua_Integer limit, lua_Integer offset) {
  const std::string_view bytes = CheckString(lua, 1);
  if (offset < 0 || limit < 0) {
    Raise(lua, Concat({"Invalid request to unpack with offset of ", NumberText(offset), " and limit of ",
                       NumberText(bytes.size()), "."}));
  }
  if (offset > std::ssize(bytes)) {
    Raise(lua,
          Concat({"Start offset ", NumberText(offset), " greater than input length ", NumberText(bytes.size()), "."}));
  }
  const bool all = limit == 0 && offset == 0;
  lua_settop(lua, 1);
  Unpacker unpacker(lua, bytes.substr(static_cast<size_t>(offset)));
  int count = 0;
  for (; unpacker.remaining() > 0 && (all || count < limit); ++count) unpacker.PushValue(0);
  if (all) return count;
  lua_pushinteger(lua, unpacker.remaining() == 0 ? -1 : static_cast<lua_Integer>(bytes.size() - unpacker.remaining()));
  lua_insert(lua, 2);
  return count + 1;
}

int UnpackAll(lua_State* lua) { return UnpackSome(lua, 0, 0); }
int UnpackOne(lua_State* lua) { return UnpackSome(lua, 1, luaL_optinteger(lua, 2, 0)); }
int UnpackLimit(lua_State* lua) {
  const lua_Integer limit = luaL_checkinteger(lua, 2);
  return UnpackSome(lua, limit, luaL_optinteger(lua, 3, 0));
}

}  // namespace

void PushMessagePackLibrary(lua_State* lua) {
  PushString(lua, "cmsgpack");
  WrapInTable(lua, "_NAME");
  SetFunctions(lua, {{"pack", Pack}, {"unpack", UnpackAll}, {"unpack_one", UnpackOne}, {"unpack_limit", UnpackLimit}});
}

}  // namespace ketch
