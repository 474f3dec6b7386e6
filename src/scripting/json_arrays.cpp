#include "json_arrays.h"

#include <string>

#include "ketch/base/random.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

constexpr const char* kArrayMark = "__is_cjson_array";

// Valid JSON, with a 0 in each empty array.
std::string FillEmptyArrays(std::string_view text) {
  std::string filled;
  bool in_string = false;
  for (size_t i = 0; i < text.size(); ++i) {
    filled += text[i];
    if (text[i] == '\\') {
      filled += text[++i];
    } else if (text[i] == '"') {
      in_string = !in_string;
    } else if (text[i] == '[' && !in_string && text[text.find_first_not_of(" \t\r\n", i + 1)] == ']') {
      filled += '0';
    }
  }
  return filled;
}

// The two values have the same shape, but in `twin` exactly the arrays have an element 1.
void MarkLikeTwin(lua_State* lua, int value, int twin, int metatable) {
  if (!lua_istable(lua, value)) return;
  luaL_checkstack(lua, 4, "in nested JSON");
  if (lua_objlen(lua, twin) != 0) {
    lua_pushvalue(lua, metatable);
    lua_setmetatable(lua, value);
  }
  for (lua_pushnil(lua); lua_next(lua, value) != 0; lua_pop(lua, 2)) {
    lua_pushvalue(lua, -2);
    lua_rawget(lua, twin);
    MarkLikeTwin(lua, lua_gettop(lua) - 1, lua_gettop(lua), metatable);
  }
}

// Stands for an empty array while a value is encoded. No script can learn it, so no data holds it.
const std::string& EmptyArrayToken() {
  static const std::string token = Random(SystemEntropy()).HexDigits(32);
  return token;
}

// Puts values that lua-cjson encodes rightly in the places of marked arrays, and later puts those back. A copy of the
// whole would list the members of its objects in another order.
class StandIns {
 public:
  explicit StandIns(lua_State* lua) : lua_(lua), journal_(lua_gettop(lua) + 1) { lua_newtable(lua); }
  StandIns(const StandIns&) = delete;
  StandIns& operator=(const StandIns&) = delete;

  // It allocates nothing, so it cannot fail. An error that is on its way stays on top of the stack.
  ~StandIns() {
    for (int end = entries_; end > 0; end -= 3) {
      for (const int position : {end - 2, end - 1, end}) lua_rawgeti(lua_, journal_, position);
      lua_rawset(lua_, -3);
      lua_pop(lua_, 1);
    }
  }

  void ReplaceInside(int table) {
    luaL_checkstack(lua_, 8, "in nested JSON");
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      const int child = lua_gettop(lua_);
      if (!lua_istable(lua_, child)) continue;
      if (IsMarkedArray(lua_, child)) Replace(table, child - 1, child);
      if (lua_istable(lua_, child)) ReplaceInside(child);
    }
  }

 private:
  // The stand-in also takes the array's place on the stack.
  void Replace(int table, int key, int array) {
    int end = entries_;
    for (const int index : {table, key, array}) {
      lua_pushvalue(lua_, index);
      lua_rawseti(lua_, journal_, ++end);
    }
    entries_ = end;

    const int length = static_cast<int>(lua_objlen(lua_, array));
    length == 0 ? PushString(lua_, EmptyArrayToken()) : lua_newtable(lua_);
    for (int position = 1; position <= length; ++position) {
      lua_rawgeti(lua_, array, position);
      if (lua_isnil(lua_, -1)) {
        lua_pop(lua_, 1);
        lua_pushlightuserdata(lua_, nullptr);  // cjson.null
      }
      lua_rawseti(lua_, -2, position);
    }
    lua_replace(lua_, array);
    lua_pushvalue(lua_, key);
    lua_pushvalue(lua_, array);
    lua_rawset(lua_, table);
  }

  lua_State* lua_;
  int journal_;  // A table, a key and the value that it had, and so on.
  int entries_ = 0;
};

}  // namespace

bool IsMarkedArray(lua_State* lua, int table) {
  if (luaL_getmetafield(lua, table, kArrayMark) == 0) return false;
  const bool marked = lua_toboolean(lua, -1) != 0;
  lua_pop(lua, 1);
  return marked;
}

void MarkArrays(lua_State* lua, int codec, std::string_view text) {
  const int value = lua_gettop(lua);
  lua_pushvalue(lua, codec);
  PushString(lua, FillEmptyArrays(UpToNul(text)));
  lua_call(lua, 1, 1);
  lua_pushboolean(lua, 1);
  WrapInTable(lua, kArrayMark);
  MarkLikeTwin(lua, value, value + 1, value + 2);
  lua_settop(lua, value);
}

void EncodeWithMarkedArrays(lua_State* lua, int codec, int value) {
  lua_pushvalue(lua, value);
  WrapInTable(lua, "root");
  const int holder = lua_gettop(lua);
  bool failed = false;
  {
    StandIns stand_ins(lua);
    stand_ins.ReplaceInside(holder);
    lua_pushvalue(lua, codec);
    lua_getfield(lua, holder, "root");
    failed = lua_pcall(lua, 1, 1, 0) != 0;
  }
  if (failed) Raise(lua, ToString(lua, -1));

  const std::string token = Concat({"\"", EmptyArrayToken(), "\""});
  std::string_view rest = ToString(lua, -1);
  std::string text;
  for (size_t found = 0; (found = rest.find(token)) != std::string_view::npos; rest.remove_prefix(found + token.size()))
    text.append(rest.substr(0, found)).append("[]");
  PushString(lua, text.append(rest));
}

}  // namespace ketch
