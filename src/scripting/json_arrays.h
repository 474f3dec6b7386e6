#pragma once

#include <string_view>

#include "lua_stack.h"

namespace ketch {

// In Lua an empty array and an empty object are the same table. Redis tells them apart by a metatable, which
// lua-cjson knows nothing of. These work around it, with the plain instance's function at the absolute index `codec`.

// Whether the table at an absolute index has that metatable.
bool IsMarkedArray(lua_State* lua, int table);

// Gives the metatable to each array in the value on top, which has been decoded from `text`.
void MarkArrays(lua_State* lua, int codec, std::string_view text);

// Pushes the text of the value at an absolute index, which is left as it was.
void EncodeWithMarkedArrays(lua_State* lua, int codec, int value);

}  // namespace ketch
