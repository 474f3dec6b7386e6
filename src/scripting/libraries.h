#pragma once

#include "lua_stack.h"

namespace ketch {

// Pushes a table of all the globals that scripts may use, but for `redis` and `_G`. It holds the libraries as
// read-only views.
void PushSandboxGlobals(lua_State* lua);

// Each pushes the table of a library.
void PushJsonLibrary(lua_State* lua);
void PushMessagePackLibrary(lua_State* lua);
void PushStructLibrary(lua_State* lua);

}  // namespace ketch
