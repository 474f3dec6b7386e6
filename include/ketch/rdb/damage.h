#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "ketch/base/operator_error.h"

namespace ketch {

// Thrown by a decoder that cannot go on. what() is the reason alone, as a clause: "the checksum does not match".
class Damage : public std::runtime_error {
 public:
  Damage(uint64_t offset, const std::string& reason) : std::runtime_error(reason), offset_(offset) {}

  // From the start of the file or payload.
  uint64_t offset() const { return offset_; }

  // The same for an operator, who needs to know the file and what to do.
  virtual OperatorError InFile(std::string_view path) const;

 private:
  uint64_t offset_;
};

// The data is sound, and holds keys that Ketch cannot.
class Unsupported final : public Damage {
 public:
  static constexpr std::string_view kAdvice = "'drop-unsupported-keys yes' loads the rest without those keys";

  using Damage::Damage;
  OperatorError InFile(std::string_view path) const override;
};

}  // namespace ketch
