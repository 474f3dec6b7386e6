#pragma once

#include <cstddef>
#include <initializer_list>
#include <optional>
#include <string_view>
#include <utility>

#include <lua.hpp>

// Ketch links the build of Lua that was compiled as C++, where an error is an exception. So a function that Lua calls
// may own what it likes: its destructors run. It must not let any other exception escape, which Lua would swallow.
namespace ketch {

inline void PushString(lua_State* lua, std::string_view text) {
  lua_pushlstring(lua, text.empty() ? "" : text.data(), text.size());
}

// A string, or a number, which becomes a string where it stands. Anything else reads as empty.
inline std::string_view ToString(lua_State* lua, int index) {
  size_t size = 0;
  const char* const data = lua_tolstring(lua, index, &size);
  return {data, size};
}

inline std::string_view CheckString(lua_State* lua, int argument) {
  size_t size = 0;
  const char* const data = luaL_checklstring(lua, argument, &size);
  return {data, size};
}

// Pushes a field of the table at an absolute index if it has this type. No metamethod runs.
inline bool PushField(lua_State* lua, int table, std::string_view name, int type) {
  PushString(lua, name);
  lua_rawget(lua, table);
  if (lua_type(lua, -1) == type) return true;
  lua_pop(lua, 1);
  return false;
}

// The view lasts for as long as the field does.
inline std::optional<std::string_view> StringField(lua_State* lua, int table, std::string_view name) {
  if (!PushField(lua, table, name, LUA_TSTRING)) return std::nullopt;
  const std::string_view text = ToString(lua, -1);
  lua_pop(lua, 1);
  return text;
}

// Replaces the value on top with a table whose only field it is.
inline void WrapInTable(lua_State* lua, const char* field) {
  lua_createtable(lua, 0, 1);
  lua_insert(lua, -2);
  lua_setfield(lua, -2, field);
}

[[noreturn]] inline void RaiseTop(lua_State* lua) {
  lua_error(lua);
  __builtin_unreachable();
}

// Raises a string that begins with the script's line, as Lua's own functions do.
[[noreturn]] inline void Raise(lua_State* lua, std::string_view message) {
  luaL_where(lua, 1);
  PushString(lua, message);
  lua_concat(lua, 2);
  RaiseTop(lua);
}

// Raises {err = error}, as the `redis` table does. The error begins with its code.
[[noreturn]] inline void RaiseErrorReply(lua_State* lua, std::string_view error) {
  PushString(lua, error);
  WrapInTable(lua, "err");
  RaiseTop(lua);
}

// Adds functions to the table on top. Each gets `context` for ContextOf, if there is one.
inline void SetFunctions(lua_State* lua, std::initializer_list<luaL_Reg> functions, void* context = nullptr) {
  for (const luaL_Reg& function : functions) {
    if (context != nullptr) lua_pushlightuserdata(lua, context);
    lua_pushcclosure(lua, function.func, context != nullptr ? 1 : 0);
    lua_setfield(lua, -2, function.name);
  }
}

template <typename Context>
Context& ContextOf(lua_State* lua) {
  return *static_cast<Context*>(lua_touserdata(lua, lua_upvalueindex(1)));
}

// Puts a guard in front of the C function on top. A guard ends with CallGuarded, which runs the original in the guard's
// own frame, so errors name the script's line. For that the guard carries the original's one upvalue.
inline void GuardFunction(lua_State* lua, lua_CFunction guard) {
  if (lua_getupvalue(lua, -1, 1) == nullptr) lua_pushnil(lua);
  lua_insert(lua, -2);
  lua_pushcclosure(lua, guard, 2);
}

// The same for functions of the table on top.
inline void GuardFunctions(lua_State* lua, std::initializer_list<luaL_Reg> guards) {
  for (const luaL_Reg& guard : guards) {
    lua_getfield(lua, -1, guard.name);
    GuardFunction(lua, guard.func);
    lua_setfield(lua, -2, guard.name);
  }
}

inline int CallGuarded(lua_State* lua) { return lua_tocfunction(lua, lua_upvalueindex(2))(lua); }

// Keeps a Lua value alive. It must not outlive its interpreter.
class LuaReference {
 public:
  // Pops the value.
  explicit LuaReference(lua_State* lua) : lua_(lua), slot_(luaL_ref(lua, LUA_REGISTRYINDEX)) {}
  LuaReference(LuaReference&& other) noexcept : lua_(other.lua_), slot_(std::exchange(other.slot_, LUA_NOREF)) {}
  ~LuaReference() { luaL_unref(lua_, LUA_REGISTRYINDEX, slot_); }

  void Push() const { lua_rawgeti(lua_, LUA_REGISTRYINDEX, slot_); }

 private:
  lua_State* lua_;
  int slot_;
};

}  // namespace ketch
