#pragma once

#include "lua_stack.h"

// Lua 5.1 has no read-only tables. So scripts never hold a table that they share, only a view of it: an empty table
// whose hidden metatable answers reads and refuses writes. The functions that bypass metatables are guarded.
namespace ketch {

// Replaces the table on top with a view of it.
void MakeReadOnly(lua_State* lua);

// Pops a table, and makes the view at an absolute index show it.
void SetViewedTable(lua_State* lua, int view);

// Makes it an error to read what the table on top lacks.
void RefuseMissingNames(lua_State* lua);

// Teaches the base and table libraries about views, and hides the metatable of strings. The globals are on top, and
// still hold the libraries themselves.
void GuardRawAccess(lua_State* lua);

}  // namespace ketch
