#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <span>
#include <string_view>

namespace ketch {

class String;
class List;
class Set;
class SortedSet;
class Hash;
class Stream;

enum class ValueType : uint8_t { kString, kList, kSet, kSortedSet, kHash, kStream };

// As TYPE gives them.
inline constexpr std::array<std::string_view, 6> kTypeNames = {"string", "list", "set", "zset", "hash", "stream"};
constexpr std::string_view NameOf(ValueType type) { return kTypeNames[static_cast<size_t>(type)]; }

template <typename T>
consteval ValueType TypeOf() {
  if (std::same_as<T, String>) return ValueType::kString;
  if (std::same_as<T, List>) return ValueType::kList;
  if (std::same_as<T, Set>) return ValueType::kSet;
  if (std::same_as<T, SortedSet>) return ValueType::kSortedSet;
  if (std::same_as<T, Hash>) return ValueType::kHash;
  if (std::same_as<T, Stream>) return ValueType::kStream;
  throw "not a value type";
}

// A type whose small values are a run of bytes, which can live in the key's own allocation.
template <typename T>
concept Packable = requires(const T& value, std::span<char> bytes) {
  value.packed();
  T::Unpack(bytes);
};

// A key that holds an empty collection is removed. Empty strings and streams stay.
template <typename T>
inline constexpr bool kMayBeEmpty = std::same_as<T, String> || std::same_as<T, Stream>;

}  // namespace ketch
