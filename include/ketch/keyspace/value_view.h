#pragma once

#include <concepts>
#include <optional>
#include <string_view>
#include <utility>

#include "ketch/base/command_error.h"
#include "ketch/keyspace/entry.h"

namespace ketch {

// Acts as a `const T*` for a type whose value may have had to be unpacked first.
template <Packable T>
class UnpackedView {
 public:
  UnpackedView() = default;
  explicit UnpackedView(T own) : own_(std::move(own)) {}
  explicit UnpackedView(const Entry& entry) {
    if (entry.packed()) {
      own_.emplace(T::Unpack(entry.packed_bytes()));
    } else {
      stored_ = &entry.object<T>();
    }
  }

  explicit operator bool() const { return own_ || stored_ != nullptr; }
  const T* operator->() const { return own_ ? &*own_ : stored_; }
  const T& operator*() const { return *operator->(); }

 private:
  std::optional<T> own_;
  const T* stored_ = nullptr;
};

// Ends the command with WRONGTYPE if there is an entry and it holds another type.
template <typename T>
void ExpectType(const Entry* entry) {
  if (entry != nullptr && entry->type() != TypeOf<T>()) [[unlikely]] {
    Fail(kWrongType);
  }
}

// An entry's value, for reading: an optional string_view for a String, and a pointer or its like for any other type.
// It is empty if `entry` is null, and lasts until the key is written to.
template <typename T>
auto ViewOf(const Entry* entry) {
  ExpectType<T>(entry);
  if constexpr (std::same_as<T, String>) {
    return entry == nullptr ? std::nullopt : std::optional(entry->string());
  } else if constexpr (Packable<T>) {
    return entry == nullptr ? UnpackedView<T>() : UnpackedView<T>(*entry);
  } else {
    return entry == nullptr ? nullptr : &entry->object<T>();
  }
}

}  // namespace ketch
