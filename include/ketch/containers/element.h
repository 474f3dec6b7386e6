#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/base/bytes.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch {

// A borrowed string that a container may hold as the integer that it spells.
class Element {
 public:
  // The text of an element. An integer is printed into this object, so a view of it must not outlive it.
  class Text {
   public:
    explicit Text(Element element)
        : view_(element.is_integer() ? std::string_view(digits_.data(), FormatInteger(digits_.data(), element.number_))
                                     : element.string()) {}
    Text(const Text&) = delete;
    Text& operator=(const Text&) = delete;

    std::string_view view() const { return view_; }
    operator std::string_view() const { return view_; }  // NOLINT(google-explicit-constructor)

   private:
    std::array<char, kMaxIntegerLength> digits_;
    std::string_view view_;
  };

  // NOLINTBEGIN(google-explicit-constructor)
  Element(int64_t integer) : number_(integer) {}
  Element(std::string_view text) : data_(text.empty() ? "" : text.data()), number_(static_cast<int64_t>(text.size())) {}
  template <std::convertible_to<std::string_view> String>
  Element(const String& text) : Element(std::string_view(text)) {}
  // NOLINTEND(google-explicit-constructor)

  // How the element is held. integer() requires is_integer(), and string() the opposite.
  bool is_integer() const { return data_ == nullptr; }
  int64_t integer() const { return number_; }
  std::string_view string() const { return {data_, static_cast<size_t>(number_)}; }

  // What it says, however it is held.
  Text text() const { return Text(*this); }
  std::string ToString() const { return std::string(text().view()); }
  std::optional<int64_t> ToInteger() const {
    if (is_integer()) return number_;
    return number_ > 0 && (IsDigit(*data_) || *data_ == '-') ? ParseInteger(string()) : std::nullopt;
  }

  friend bool operator==(Element a, Element b) {
    if (a.is_integer() || b.is_integer()) return a.ToInteger() == b.ToInteger();
    return EqualBytes(a.string(), b.string());
  }

 private:
  const char* data_ = nullptr;
  int64_t number_;  // The integer, or the length of the string.
};

}  // namespace ketch
