#include "read_only.h"

#include "ketch/base/text.h"

namespace ketch {
namespace {

constexpr std::string_view kReadOnlyError = "Attempt to modify a readonly table";

// Its address is a key in the metatable of each view. No script can make that key.
char view_mark;

// Pushes the table behind the value at an absolute index, if that is a view.
bool PushViewedTable(lua_State* lua, int index) {
  if (lua_getmetatable(lua, index) == 0) return false;
  lua_pushlightuserdata(lua, &view_mark);
  lua_rawget(lua, -2);
  lua_remove(lua, -2);
  if (lua_istable(lua, -1)) return true;
  lua_pop(lua, 1);
  return false;
}

int RefuseAssignment(lua_State* lua) { Raise(lua, kReadOnlyError); }

int RefuseMissingName(lua_State* lua) {
  if (lua_isstring(lua, 2) == 0) Raise(lua, "Second argument to luaProtectedTableError must be a string or number");
  Raise(lua, Concat({"Script attempted to access nonexistent global variable '", UpToNul(ToString(lua, 2)), "'"}));
}

int GuardWrite(lua_State* lua) {
  if (!PushViewedTable(lua, 1)) return CallGuarded(lua);
  PushString(lua, kReadOnlyError);
  RaiseTop(lua);
}

// For a function that returns what is in its first argument, and never the argument itself.
int GuardRead(lua_State* lua) {
  if (PushViewedTable(lua, 1)) lua_replace(lua, 1);
  return CallGuarded(lua);
}

// A view is walked with the guarded `next`, which the registry holds.
int GuardPairs(lua_State* lua) {
  if (!PushViewedTable(lua, 1)) return CallGuarded(lua);
  lua_pushlightuserdata(lua, &view_mark);
  lua_rawget(lua, LUA_REGISTRYINDEX);
  lua_pushvalue(lua, 1);
  lua_pushnil(lua);
  return 3;
}

// Replaces the table on top with a view, and pushes the view's metatable.
void PushBareView(lua_State* lua) {
  lua_newtable(lua);
  lua_insert(lua, -2);
  const int view = lua_gettop(lua) - 1;
  lua_newtable(lua);
  SetFunctions(lua, {{"__newindex", RefuseAssignment}});
  lua_setmetatable(lua, view);
  SetViewedTable(lua, view);
  lua_getmetatable(lua, view);
}

// Pops a table and the metatable below it. From then on getmetatable gives a view of the first in place of the second.
void DisguiseMetatable(lua_State* lua) {
  PushBareView(lua);
  lua_pushboolean(lua, 0);
  lua_setfield(lua, -2, "__metatable");
  lua_pop(lua, 1);
  lua_setfield(lua, -2, "__metatable");
  lua_pop(lua, 1);
}

}  // namespace

void MakeReadOnly(lua_State* lua) {
  PushBareView(lua);
  lua_newtable(lua);
  DisguiseMetatable(lua);
}

void SetViewedTable(lua_State* lua, int view) {
  lua_getmetatable(lua, view);
  lua_pushlightuserdata(lua, &view_mark);
  lua_pushvalue(lua, -3);
  lua_rawset(lua, -3);
  lua_insert(lua, -2);
  lua_setfield(lua, -2, "__index");
  lua_pop(lua, 1);
}

void RefuseMissingNames(lua_State* lua) {
  lua_newtable(lua);
  SetFunctions(lua, {{"__index", RefuseMissingName}});
  lua_setmetatable(lua, -2);
}

void GuardRawAccess(lua_State* lua) {
  const int globals = lua_gettop(lua);
  GuardFunctions(lua, {{"rawset", GuardWrite},
                       {"setmetatable", GuardWrite},
                       {"rawget", GuardRead},
                       {"next", GuardRead},
                       {"pairs", GuardPairs}});
  lua_pushlightuserdata(lua, &view_mark);
  lua_getfield(lua, globals, "next");
  lua_rawset(lua, LUA_REGISTRYINDEX);

  // The other functions of this library only move elements, and a view has none.
  lua_getfield(lua, globals, "table");
  GuardFunctions(lua, {{"insert", GuardWrite}, {"foreach", GuardRead}});

  PushString(lua, "");
  lua_getmetatable(lua, -1);
  lua_getfield(lua, globals, "string");
  MakeReadOnly(lua);
  WrapInTable(lua, "__index");
  DisguiseMetatable(lua);
  lua_settop(lua, globals);
}

}  // namespace ketch
