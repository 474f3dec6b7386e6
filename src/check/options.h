#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "ketch/base/clock.h"

namespace ketch::check {

std::string_view Usage();

// The arguments of ketch-check.
struct Options {
  // Throws OperatorError.
  explicit Options(std::span<const std::string_view> words);

  std::string path;
  bool help = false;
  bool version = false;
  bool fix = false;
  bool load = true;
  bool drop = false;
  std::string release;
  std::optional<Time> until;
  std::string output;
};

}  // namespace ketch::check
