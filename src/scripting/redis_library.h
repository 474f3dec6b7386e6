#pragma once

#include "script_runner.h"

namespace ketch {

// Pushes the part of the `redis` table that needs no running script: the log and the version.
void PushBasicRedisLibrary(lua_State* lua);

// Gives the interpreter the global `redis` that this kind of script has.
void AddRedisLibrary(Interpreter& interpreter, ScriptRunner& runner, ScriptKind kind);

}  // namespace ketch
