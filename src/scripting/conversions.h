#pragma once

#include <cstddef>
#include <string_view>

#include "ketch/base/numbers.h"
#include "ketch/dispatch/call.h"
#include "lua_stack.h"

// Between Lua's values and those of the protocol.
namespace ketch {

// Pushes an array of strings.
void PushWords(lua_State* lua, Words words);

// Writes a number as the argument of a command, in at most kMaxDoubleLength bytes, and returns the end.
char* FormatArgument(char* out, double number);

// Pushes the first value of a reply that this server has encoded.
void PushReply(lua_State* lua, std::string_view reply);

// Pushes the table of an error that the statistics have counted, and tells such a table from others.
void PushCountedError(lua_State* lua, std::string_view error);
bool IsCountedError(lua_State* lua, int table);

// Answers a call with an error, and counts it unless that has been done.
void ReplyWithScriptError(Call& call, std::string_view error, bool counted);

// Answers a call with the value on top, or with an error if that takes more than `max_size` bytes. It runs no Lua code.
// The protocol that the script has chosen decides what booleans become.
void ReplyWithValue(Call& call, lua_State* lua, Protocol script_protocol, size_t max_size);

}  // namespace ketch
