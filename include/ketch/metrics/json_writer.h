#pragma once

#include <concepts>
#include <string>
#include <string_view>

#include "ketch/base/function_ref.h"
#include "ketch/base/numbers.h"

namespace ketch {

// Builds JSON that is valid whatever bytes its strings have. Inside an object, each value follows a Key.
class JsonWriter {
 public:
  JsonWriter& Key(std::string_view name);

  void Object(FunctionRef<void()> write_members) { Enclose('{', write_members, '}'); }
  void Array(FunctionRef<void()> write_elements) { Enclose('[', write_elements, ']'); }

  void Text(std::string_view bytes);
  void Boolean(bool value) { Append(value ? "true" : "false"); }
  void Null() { Append("null"); }
  void Number(std::signed_integral auto value) { Append(NumberText(int64_t{value})); }
  void Number(std::unsigned_integral auto value) { Append(NumberText(uint64_t{value})); }

  // JSON has no infinity, so that becomes null.
  void Number(double value);

  std::string Take() { return std::move(text_); }

 private:
  void Append(std::string_view token);
  void Enclose(char opening, FunctionRef<void()> write_inside, char closing);

  std::string text_;
  bool after_value_ = false;
};

}  // namespace ketch
