#include <algorithm>
#include <array>
#include <cmath>

#include "interpreter.h"
#include "json_arrays.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "libraries.h"

extern "C" {
#include <lua-cjson.h>
}

// lua-cjson keeps its text outside Lua's heap, in buffers whose sizes are ints, and exits if it cannot grow them. So
// guards make sure beforehand that a job fits.
namespace ketch {
namespace {

constexpr size_t kMaxTextSize = size_t{1} << 29;
constexpr size_t kFirstBufferSize = 1000;
constexpr size_t kMaxKeptBufferSize = size_t{1} << 20;
constexpr size_t kMarkedArrayOverhead = 200;
constexpr int kDefaultMaxDepth = 1000;
constexpr const char* kSharedInstance = "ketch.cjson";
constexpr const char* kMarksArrays = "marks_arrays";  // A field of a plain instance.

// Calls a setting of the shared instance with what `push` pushes.
void Configure(lua_State* lua, const char* setting, FunctionRef<void()> push) {
  const int top = lua_gettop(lua);
  lua_getfield(lua, LUA_REGISTRYINDEX, kSharedInstance);
  lua_getfield(lua, -1, setting);
  push();
  lua_call(lua, lua_gettop(lua) - top - 2, 0);
  lua_settop(lua, top);
}

void RestoreDefaults(lua_State* lua) {
  Configure(lua, "encode_sparse_array", [&] {
    lua_pushboolean(lua, 0);
    lua_pushinteger(lua, 2);
    lua_pushinteger(lua, 10);
  });
  Configure(lua, "encode_max_depth", [&] { lua_pushinteger(lua, kDefaultMaxDepth); });
  Configure(lua, "decode_max_depth", [&] { lua_pushinteger(lua, kDefaultMaxDepth); });
  Configure(lua, "encode_number_precision", [&] { lua_pushinteger(lua, 14); });
  Configure(lua, "encode_invalid_numbers", [&] { lua_pushboolean(lua, 0); });
  Configure(lua, "decode_invalid_numbers", [&] { lua_pushboolean(lua, 1); });
  Configure(lua, "decode_array_with_array_mt", [&] { lua_pushboolean(lua, 0); });
  for (const int keep : {0, 1}) Configure(lua, "encode_keep_buffer", [&] { lua_pushboolean(lua, keep); });
}

// Adds up at least the room that the encoder will ask for, and raises an error once that is too much.
class EncodedSize {
 public:
  explicit EncodedSize(lua_State* lua) : lua_(lua), interpreter_(Interpreter::Of(lua)) {}

  size_t total() const { return total_; }
  bool has_marked_arrays() const { return has_marked_arrays_; }

  void AddValue(int index, int depth) {
    constexpr size_t kLongestEscape = 6;
    const int type = lua_type(lua_, index);
    Add(type == LUA_TSTRING ? kLongestEscape * lua_objlen(lua_, index) + 3 : kMaxDoubleLength);
    if (type == LUA_TTABLE) AddTable(index, depth + 1);
  }

 private:
  void Add(size_t bytes) {
    total_ += bytes;
    if (total_ > kMaxTextSize) Raise(lua_, "Cannot serialise, the text would be too long");
    interpreter_.RequireRoom(lua_, total_);
  }

  void AddTable(int table, int depth) {
    if (lua_checkstack(lua_, 8) == 0 || (depth > kDefaultMaxDepth && depth > Setting("encode_max_depth", 1))) {
      Raise(lua_, Concat({"Cannot serialise, excessive nesting (", NumberText(depth), ")"}));
    }
    if (IsMarkedArray(lua_, table)) {
      has_marked_arrays_ = true;
      Add(kMarkedArrayOverhead + sizeof "null" * lua_objlen(lua_, table));
    }
    bool array = true;
    double count = 0;
    double length = 0;
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      const int value = lua_gettop(lua_);
      const double key = lua_type(lua_, value - 1) == LUA_TNUMBER ? lua_tonumber(lua_, value - 1) : 0;
      array = array && key >= 1 && key == std::floor(key);
      length = std::max(length, key);
      ++count;
      if (!lua_istable(lua_, value - 1)) AddValue(value - 1, depth);
      AddValue(value, depth);
    }
    if (array && length > count && FillsGaps(count, length)) {
      Add(sizeof "null" * static_cast<size_t>(std::min<double>(length, kMaxTextSize)));
    }
  }

  bool FillsGaps(double count, double length) {
    const double ratio = Setting("encode_sparse_array", 2);
    return ratio == 0 || length <= count * ratio || length <= Setting("encode_sparse_array", 3);
  }

  // One of the results of a setting of the instance that is encoding.
  double Setting(const char* name, int result) {
    lua_getfield(lua_, LUA_ENVIRONINDEX, name);
    lua_call(lua_, 0, result);
    const double value = lua_tonumber(lua_, -1);
    lua_pop(lua_, result);
    return value;
  }

  lua_State* lua_;
  Interpreter& interpreter_;
  size_t total_ = 0;
  bool has_marked_arrays_ = false;
};

// A script can make any number of instances, and the buffer that each keeps is outside its allowance.
void StopKeepingBufferUnlessShared(lua_State* lua) {
  lua_getfield(lua, LUA_REGISTRYINDEX, kSharedInstance);
  const bool shared = lua_rawequal(lua, -1, LUA_ENVIRONINDEX) != 0;
  lua_pop(lua, 1);
  if (shared) return;
  lua_getfield(lua, LUA_ENVIRONINDEX, "encode_keep_buffer");
  lua_pushboolean(lua, 0);
  lua_call(lua, 1, 0);
}

int GuardEncode(lua_State* lua) {
  EncodedSize size(lua);
  size.AddValue(1, 0);
  if (size.total() > kFirstBufferSize) StopKeepingBufferUnlessShared(lua);
  if (size.total() > kMaxKeptBufferSize) Interpreter::Of(lua).UndoAfterRun(RestoreDefaults);
  if (!size.has_marked_arrays() || lua_gettop(lua) != 1) return CallGuarded(lua);
  lua_getfield(lua, LUA_ENVIRONINDEX, "encode");
  EncodeWithMarkedArrays(lua, 2, 1);
  return 1;
}

bool MarksArrays(lua_State* lua) {
  lua_getfield(lua, LUA_ENVIRONINDEX, kMarksArrays);
  const bool marks = lua_toboolean(lua, -1) != 0;
  lua_pop(lua, 1);
  return marks;
}

int ConfigureMarking(lua_State* lua) {
  constexpr std::array<const char*, 3> kChoices = {"off", "on", nullptr};
  luaL_argcheck(lua, lua_gettop(lua) <= 1, 2, "found too many arguments");
  if (!lua_isnoneornil(lua, 1)) {
    lua_pushboolean(lua,
                    lua_isboolean(lua, 1) ? lua_toboolean(lua, 1) : luaL_checkoption(lua, 1, nullptr, kChoices.data()));
    lua_setfield(lua, LUA_ENVIRONINDEX, kMarksArrays);
  }
  lua_pushboolean(lua, MarksArrays(lua) ? 1 : 0);
  return 1;
}

// The decoder would leak its buffer if Lua ran out of memory under it.
int GuardDecode(lua_State* lua) {
  const bool marks = MarksArrays(lua);
  const size_t most_bytes_per_value = marks ? 400 : 160;  // Marking decodes the text twice.
  const std::string_view text = ToString(lua, 1);
  if (text.size() > kMaxTextSize) Raise(lua, "Cannot parse, the text is too long");
  const Interpreter& interpreter = Interpreter::Of(lua);
  if (!interpreter.HasRoom((text.size() + 1) * most_bytes_per_value)) {
    const auto begins_value = [](char c) { return c == ',' || c == ':' || c == '[' || c == '{'; };
    const auto values = static_cast<size_t>(std::count_if(text.begin(), text.end(), begins_value)) + 1;
    interpreter.RequireRoom(lua, (marks ? 6 : 2) * text.size() + values * most_bytes_per_value);
  }
  if (!marks) return CallGuarded(lua);
  CallGuarded(lua);
  lua_getfield(lua, LUA_ENVIRONINDEX, "decode");
  lua_insert(lua, -2);
  MarkArrays(lua, lua_gettop(lua) - 1, text);
  return 1;
}

int GuardSetting(lua_State* lua) {
  Interpreter::Of(lua).UndoAfterRun(RestoreDefaults);
  return CallGuarded(lua);
}

// A function of the table on top finds the settings in the plain instance, since a script may change the copy that
// cjson.new gave it.
void TieToInstance(lua_State* lua, const char* name, int plain) {
  lua_getfield(lua, -1, name);
  lua_pushvalue(lua, plain);
  lua_setfenv(lua, -2);
  lua_pop(lua, 1);
}

// Pushes a plain instance of the library, and then a guarded copy that shares its settings.
int NewInstance(lua_State* lua) {
  lua_pushcfunction(lua, luaopen_cjson);
  lua_call(lua, 0, 1);
  const int plain = lua_gettop(lua);
  SetFunctions(lua, {{"decode_array_with_array_mt", ConfigureMarking}});
  lua_newtable(lua);
  for (lua_pushnil(lua); lua_next(lua, plain) != 0;) {
    lua_pushvalue(lua, -2);
    lua_insert(lua, -2);
    lua_rawset(lua, plain + 1);
  }
  SetFunctions(lua, {{"new", NewInstance}});
  GuardFunctions(lua, {{"encode", GuardEncode}, {"decode", GuardDecode}});

  for (const char* name : {"encode", "decode", "decode_array_with_array_mt"}) TieToInstance(lua, name, plain);
  return 1;
}

}  // namespace

void PushJsonLibrary(lua_State* lua) {
  NewInstance(lua);
  const int plain = lua_gettop(lua) - 1;
  for (const char* setting :
       {"encode_sparse_array", "encode_max_depth", "decode_max_depth", "encode_number_precision", "encode_keep_buffer",
        "encode_invalid_numbers", "decode_invalid_numbers", "decode_array_with_array_mt"}) {
    GuardFunctions(lua, {{setting, GuardSetting}});
    TieToInstance(lua, setting, plain);
  }
  lua_insert(lua, -2);
  lua_setfield(lua, LUA_REGISTRYINDEX, kSharedInstance);
}

}  // namespace ketch
