// Lua keeps one copy of each string, in a hash table. Its own function for that hashes at most 32 bytes, so long values
// that differ elsewhere all land in one chain, and a script that reads n of them takes n * n steps. The linker's
// `--wrap` sends all of Lua's calls of that function here instead, where every byte counts.

#include <climits>
#include <cstdint>
#include <new>
#include <string_view>
#include <utility>

#include <lua.hpp>

#include "ketch/hashing/murmur2.h"

// Two of Lua's internal functions, which its static library exports and its headers do not declare.
void* luaM_realloc_(lua_State* lua, void* block, size_t old_size, size_t new_size);
void luaS_resize(lua_State* lua, int bucket_count);

namespace ketch {
namespace {

// The three structures below lie over Lua's own, as far as the last field that is needed here.
static_assert(std::string_view(LUA_RELEASE) == "Lua 5.1.5");

// Its bytes follow it, and then a NUL.
struct InternedString {
  char* bytes() { return reinterpret_cast<char*>(this + 1); }

  InternedString* next;
  uint8_t type;
  uint8_t colour;
  uint8_t keyword;
  uint32_t hash;
  size_t size;
};

struct StringPool {
  InternedString*& BucketOf(uint32_t hash) const { return buckets[hash & static_cast<uint32_t>(bucket_count - 1)]; }

  InternedString** buckets;
  uint32_t count;
  int bucket_count;
  const void* allocator[2];
  uint8_t live_white;
};

struct ThreadHead {
  const void* header_and_stack[4];
  StringPool* pool;
};

// The collector has two whites. While it sweeps, one is for new objects, and the other for those that it will free.
constexpr uint8_t kWhites = 0b11;

// The hash decides the order of a table's keys, which shows in what pairs, cjson and cmsgpack give. So a string that
// may well be a key gets the hash that it has in Redis, and only longer ones a faster one.
uint32_t HashForLua(std::string_view text) {
  constexpr size_t kLongestLikelyKey = 256;
  if (text.size() > kLongestLikelyKey) return static_cast<uint32_t>(MurmurHash2(text, 0));
  auto hash = static_cast<uint32_t>(text.size());
  for (auto byte = text.rbegin(); byte != text.rend(); ++byte)
    hash ^= 32 * hash + hash / 4 + static_cast<uint8_t>(*byte);
  return hash;
}

InternedString* FindInterned(const StringPool& pool, std::string_view text, uint32_t hash) {
  InternedString* string = pool.BucketOf(hash);
  while (string != nullptr && (string->hash != hash || std::string_view(string->bytes(), string->size) != text)) {
    string = string->next;
  }
  return string;
}

}  // namespace

// Finds or makes the string that has these bytes, in place of luaS_newlstr.
void* InternString(lua_State* lua, const char* bytes, size_t size) __asm__("__wrap__Z12luaS_newlstrP9lua_StatePKcm");

[[gnu::used]] void* InternString(lua_State* lua, const char* bytes, size_t size) {
  StringPool& pool = *reinterpret_cast<const ThreadHead*>(lua)->pool;
  const std::string_view text(bytes, size);
  const uint32_t hash = HashForLua(text);
  const auto white = static_cast<uint8_t>(pool.live_white & kWhites);
  if (InternedString* const known = FindInterned(pool, text, hash)) {
    const bool condemned = (known->colour & kWhites & ~white) != 0;
    if (condemned) known->colour ^= kWhites;
    return known;
  }

  // Both calls may raise Lua's memory error, so they come before any change.
  if (std::cmp_greater_equal(pool.count, pool.bucket_count) && pool.bucket_count <= INT_MAX / 2) {
    luaS_resize(lua, 2 * pool.bucket_count);
  }
  void* const block = luaM_realloc_(lua, nullptr, 0, sizeof(InternedString) + size + 1);
  InternedString*& bucket = pool.BucketOf(hash);
  bucket = new (block) InternedString{.next = bucket, .type = LUA_TSTRING, .colour = white, .hash = hash, .size = size};
  bucket->bytes()[text.copy(bucket->bytes(), size)] = '\0';
  ++pool.count;
  return bucket;
}

}  // namespace ketch
