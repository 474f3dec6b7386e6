#include "conversions.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "interpreter.h"
#include "ketch/dispatch/dispatcher.h"
#include "number_bytes.h"

namespace ketch {
namespace {

constexpr const char* kCountedField = "ignore_error_stats_update";

class ReplyDecoder {
 public:
  ReplyDecoder(lua_State* lua, std::string_view reply) : lua_(lua), rest_(reply) {}

  void PushValue() {
    const char kind = rest_.front();
    const std::string_view line = Take(rest_.find('\r')).substr(1);
    switch (kind) {
      case ':':
        return lua_pushinteger(lua_, ToNumber(line));
      case '$':
        return line == "-1" ? lua_pushboolean(lua_, 0) : PushString(lua_, Take(ToSize(line)));
      case '*':
      case '>':
        return line == "-1" ? lua_pushboolean(lua_, 0) : PushArray(ToSize(line));
      case '+':
        PushString(lua_, line);
        return WrapInTable(lua_, "ok");
      case '-':
        return PushCountedError(lua_, line);
      case '#':
        return lua_pushboolean(lua_, line == "t" ? 1 : 0);
      case ',':
        lua_pushnumber(lua_, ParseDouble(line).value_or(NAN));
        return WrapInTable(lua_, "double");
      case '(':
        PushString(lua_, line);
        return WrapInTable(lua_, "big_number");
      case '=':
        return PushVerbatim(Take(ToSize(line)));
      case '%':
      case '~':
        return PushCollection(ToSize(line), kind == '%');
      case '|':  // Attributes are dropped.
        PushCollection(ToSize(line), /*map=*/true);
        lua_pop(lua_, 1);
        return PushValue();
      default:
        return lua_pushnil(lua_);
    }
  }

 private:
  static int64_t ToNumber(std::string_view line) { return ParseInteger(line).value_or(0); }
  static size_t ToSize(std::string_view line) { return static_cast<size_t>(ToNumber(line)); }

  // Also drops the line end that follows.
  std::string_view Take(size_t size) {
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size + 2);
    return bytes;
  }

  void PushArray(size_t size) {
    luaL_checkstack(lua_, 4, "in a reply");
    const int count = static_cast<int>(size);
    // Where there are nils, what # gives depends on how the table grew, and scripts expect that of one grown from
    // empty.
    lua_createtable(lua_, may_hold_nil_ ? 0 : count, 0);
    for (int position = 1; position <= count; ++position) {
      PushValue();
      lua_rawseti(lua_, -2, position);
    }
  }

  void PushCollection(size_t count, bool map) {
    luaL_checkstack(lua_, 5, "in a reply");
    lua_newtable(lua_);
    for (; count > 0; --count) {
      PushValue();
      map ? PushValue() : lua_pushboolean(lua_, 1);
      lua_rawset(lua_, -3);
    }
    WrapInTable(lua_, map ? "map" : "set");
  }

  void PushVerbatim(std::string_view text) {
    PushString(lua_, text.substr(4));
    WrapInTable(lua_, "string");
    PushString(lua_, text.substr(0, 3));
    lua_setfield(lua_, -2, "format");
    WrapInTable(lua_, "verbatim_string");
  }

  lua_State* lua_;
  std::string_view rest_;
  bool may_hold_nil_ = !rest_.starts_with('$') && rest_.find("_\r\n") != std::string_view::npos;
};

class ValueEncoder {
 public:
  ValueEncoder(Call& call, lua_State* lua, Protocol script_protocol, size_t max_size)
      : call_(call),
        reply_(call.reply),
        lua_(lua),
        script_protocol_(script_protocol),
        start_(reply_.mark()),
        max_size_(max_size) {}

  // Encodes the value on top, and pops it.
  void Encode(int depth) {
    // Tables that share their parts can stand for a reply of any size.
    if (reply_.refused() || reply_.SizeSince(start_) > max_size_) throw TooLong();
    const int value = lua_gettop(lua_);
    const int type = lua_type(lua_, value);
    if (type == LUA_TSTRING) {
      reply_.Bulk(ToString(lua_, value));
    } else if (type == LUA_TNUMBER) {
      reply_.Integer(TruncateToInteger(lua_tonumber(lua_, value)));
    } else if (type == LUA_TTABLE) {
      EncodeTable(value, depth + 1);
    } else if (type == LUA_TBOOLEAN && script_protocol_ == Protocol::kResp3) {
      reply_.Boolean(lua_toboolean(lua_, value) != 0);
    } else if (type == LUA_TBOOLEAN && lua_toboolean(lua_, value) != 0) {
      reply_.Integer(1);
    } else {
      reply_.Null();
    }
    lua_settop(lua_, value - 1);
  }

  bool wrote_error() const { return wrote_error_; }

  struct TooLong {};

 private:
  void EncodeTable(int table, int depth) {
    // Once is enough: a cycle that forks would take for ever to reach the limit along each of its paths.
    too_deep_ = too_deep_ || depth > kMaxNesting || lua_checkstack(lua_, 6) == 0;
    if (too_deep_) return call_.dispatcher.clients().ReplyError(call_.client, "ERR reached lua stack limit");

    if (const auto error = StringField(lua_, table, "err")) {
      const std::string_view text = UpToNul(*error);
      wrote_error_ = true;
      return ReplyWithScriptError(call_, text.substr(0, text.find_last_not_of("\r\n") + 1),
                                  IsCountedError(lua_, table));
    }
    if (const auto status = StringField(lua_, table, "ok")) return reply_.Status(UpToNul(*status));
    if (PushField(lua_, table, "double", LUA_TNUMBER)) return reply_.Double(lua_tonumber(lua_, -1));
    if (const auto digits = StringField(lua_, table, "big_number")) return EncodeBigNumber(std::string(*digits));
    if (PushField(lua_, table, "verbatim_string", LUA_TTABLE) && EncodeVerbatim(lua_gettop(lua_))) return;
    if (PushField(lua_, table, "map", LUA_TTABLE)) return EncodeCollection(lua_gettop(lua_), true, depth);
    if (PushField(lua_, table, "set", LUA_TTABLE)) return EncodeCollection(lua_gettop(lua_), false, depth);
    EncodeArray(table, depth);
  }

  void EncodeBigNumber(std::string digits) {
    std::replace_if(
        digits.begin(), digits.end(), [](char c) { return c == '\r' || c == '\n'; }, ' ');
    reply_.BigNumber(digits);
  }

  bool EncodeVerbatim(int table) {
    const auto format = StringField(lua_, table, "format");
    const auto text = StringField(lua_, table, "string");
    if (!format || !text) return false;
    std::string letters(UpToNul(*format));
    letters.resize(3, ' ');
    reply_.Verbatim(*text, letters);
    return true;
  }

  void EncodeCollection(int table, bool map, int depth) {
    size_t count = 0;
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) ++count;
    map ? reply_.Map(count) : reply_.Set(count);
    // The collector may clear a weak table meanwhile, and the reply must keep to its header.
    for (lua_pushnil(lua_); count > 0 && lua_next(lua_, table) != 0; --count) {
      lua_pushvalue(lua_, -2);
      Encode(depth);
      map ? Encode(depth) : lua_pop(lua_, 1);
    }
    for (count *= map ? 2 : 1; count > 0; --count) reply_.Null();
  }

  // An array ends at its first nil.
  void EncodeArray(int table, int depth) {
    int count = 0;
    for (;; ++count) {
      lua_rawgeti(lua_, table, count + 1);
      const bool ended = lua_isnil(lua_, -1);
      lua_pop(lua_, 1);
      if (ended) break;
    }
    reply_.Array(static_cast<size_t>(count));
    for (int position = 1; position <= count; ++position) {
      lua_rawgeti(lua_, table, position);
      Encode(depth);
    }
  }

  Call& call_;
  ReplyWriter& reply_;
  lua_State* lua_;
  Protocol script_protocol_;
  ReplyWriter::Mark start_;
  size_t max_size_;
  bool too_deep_ = false;
  bool wrote_error_ = false;
};

}  // namespace

void PushWords(lua_State* lua, Words words) {
  lua_createtable(lua, static_cast<int>(words.size()), 0);
  int position = 0;
  for (const std::string_view word : words) {
    PushString(lua, word);
    lua_rawseti(lua, -2, ++position);
  }
}

char* FormatArgument(char* out, double number) {
  const bool whole = std::abs(number) <= 0x1p62 && number == static_cast<double>(static_cast<int64_t>(number));
  return whole ? FormatInteger(out, static_cast<int64_t>(number)) : FormatDouble(out, number);
}

void PushReply(lua_State* lua, std::string_view reply) {
  if (reply.empty()) return lua_pushboolean(lua, 0);
  ReplyDecoder(lua, reply).PushValue();
}

void PushCountedError(lua_State* lua, std::string_view error) {
  PushString(lua, error);
  WrapInTable(lua, "err");
  lua_pushboolean(lua, 1);
  lua_setfield(lua, -2, kCountedField);
}

bool IsCountedError(lua_State* lua, int table) {
  if (!PushField(lua, table, kCountedField, LUA_TBOOLEAN)) return false;
  const bool counted = lua_toboolean(lua, -1) != 0;
  lua_pop(lua, 1);
  return counted;
}

void ReplyWithScriptError(Call& call, std::string_view error, bool counted) {
  counted ? call.reply.Error(error) : call.dispatcher.clients().ReplyError(call.client, error);
}

void ReplyWithValue(Call& call, lua_State* lua, Protocol script_protocol, size_t max_size) {
  const ReplyWriter::Mark start = call.reply.mark();
  try {
    ValueEncoder encoder(call, lua, script_protocol, max_size);
    encoder.Encode(0);
    if (encoder.wrote_error()) ++call.command.stats.failed_calls;
  } catch (const ValueEncoder::TooLong&) {
    call.reply.Rewind(start);
    ++call.command.stats.failed_calls;
    call.dispatcher.clients().ReplyError(
        call.client, Concat({"ERR the script's reply is longer than ", NumberText(max_size), " bytes"}));
  }
}

}  // namespace ketch
