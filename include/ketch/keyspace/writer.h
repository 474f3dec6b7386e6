#pragma once

#include <concepts>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "ketch/keyspace/key_writer.h"

namespace ketch {

// A write handle that acts as a T*. It ends the command with WRONGTYPE if the key holds another type.
//
// A value made by kCreate becomes a key only if Changed is called, so a command that fails leaves nothing behind. A
// collection that is empty when the handle closes is removed.
template <typename T>
class Writer {
 public:
  Writer(Database& database, Key key, IfMissing if_missing) : key_(database, key) {
    Entry* const entry = key_.entry_;
    ExpectType<T>(entry);
    if (entry == nullptr) {
      if (if_missing == kCreate) value_ = &own_.emplace();
    } else if (!entry->packed()) {
      key_.BeforeEditOfValue();
      value_ = &entry->object<T>();
    } else {
      if constexpr (Packable<T>) value_ = &own_.emplace(T::Unpack(entry->packed_bytes()));
      if constexpr (std::same_as<T, String>) value_ = &own_.emplace(entry->string());
    }
  }

  ~Writer() {
    if (key_.change_) Settle();
  }

  explicit operator bool() const { return value_ != nullptr; }
  T* operator->() const { return value_; }
  T& operator*() const { return *value_; }

  // Whether the key was there when the handle was opened.
  bool existed() const { return key_.entry_ != nullptr; }

  // A hash may hold fields that have expired. A command must call this before it looks at a field or changes it, with
  // every `stride`th of `names`. The change feed then has their deletion first, as a replay needs it.
  void RemoveExpiredFields(std::span<const std::string_view> names, size_t stride = 1) requires std::same_as<T, Hash> {
    if (value_ != nullptr && !own_ && value_->has_deadlines()) key_.RemoveExpiredFields(names, stride);
  }

  // As in KeyWriter.
  void Changed(Event event) { key_.Changed(event); }
  void Changed() { key_.Changed(); }
  void Changed(Event event, size_t count) { key_.Changed(event, count); }
  void ChangedBookkeeping(std::optional<Event> event = std::nullopt, size_t count = 1) {
    key_.ChangedBookkeeping(event, count);
  }

  // Follows Changed, to tell which fields of a hash the event was about: every `stride`th of `names`. A command that
  // has to gather them can ask first.
  bool wants_fields() const { return key_.wants_fields(); }
  void NameFields(Event event, std::span<const std::string_view> names, size_t stride = 1) const {
    if (wants_fields()) key_.AnnounceFields(event, names, stride);
  }
  void ChangedField(Event event, std::string_view name) {
    Changed(event);
    NameFields(event, {&name, 1});
  }

 private:
  void Settle() {
    if (!kMayBeEmpty<T> && value_->empty()) {
      if (existed()) key_.Delete();
      key_.Changed(event::kDel);
    } else if (own_ && !EditedInPlace()) {
      key_.Set(std::move(*own_), key_.deadline());
    } else if (std::same_as<T, Hash> && !own_) {
      key_.NoteDue();
    } else if (std::same_as<T, Stream> && !own_) {
      key_.table().ExtrasChanged(*key_.entry_);
      if (key_.entry_->extras() != 0) key_.NoteDue();
    }
  }

  bool EditedInPlace() const {
    if constexpr (Packable<T>) {
      const std::optional<std::string_view> bytes = own_->packed();
      return existed() && bytes && bytes->data() == key_.entry_->packed_bytes().data();
    }
    return false;
  }

  KeyWriter key_;
  std::optional<T> own_;  // A value that is new, or was packed.
  T* value_ = nullptr;
};

}  // namespace ketch
