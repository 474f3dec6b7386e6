#include "setting_types.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include <fmt/core.h>

#include "ketch/base/log.h"
#include "ketch/base/numbers.h"
#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"

namespace ketch::setting_types {
namespace {

int64_t ParseInNotation(std::string_view text, Notation notation) {
  if (notation == Notation::kBytes) {
    if (text.empty()) return 0;  // What a template leaves of a variable that is not set.
    if (const auto bytes = ParseBytes(text)) return *bytes;
    Reject("argument must be a memory value");
  }
  if (notation == Notation::kOctal) {
    int64_t value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value, 8);
    if (error == std::errc() && end == text.end()) return value;
    Reject("argument couldn't be parsed as an octal number");
  }
  if (const auto value = ParseInteger(text)) return *value;
  Reject("argument couldn't be parsed into an integer");
}

[[noreturn]] void RejectOutside(std::string_view min, std::string_view max) {
  Reject(fmt::format("argument must be between {} and {} inclusive", min, max));
}

}  // namespace

void Reject(const std::string& reason) { throw OperatorError(reason); }

std::optional<int64_t> ParseBytes(std::string_view text) {
  constexpr std::pair<std::string_view, int64_t> kUnits[] = {
      {"", 1},          {"b", 1},        {"k", 1000},          {"kb", 1 << 10},
      {"m", 1'000'000}, {"mb", 1 << 20}, {"g", 1'000'000'000}, {"gb", 1 << 30},
  };
  const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const std::optional<uint64_t> count = ParseUnsigned(text.substr(0, digits));
  if (!count || *count > kNoMaximum) return std::nullopt;
  for (const auto& [unit, factor] : kUnits) {
    if (EqualsIgnoreCase(text.substr(digits), unit)) return CheckedMultiply(static_cast<int64_t>(*count), factor);
  }
  return std::nullopt;
}

int64_t ParseNumber(std::string_view text, Notation notation, int64_t min, int64_t max) {
  const int64_t value = ParseInNotation(text, notation);
  if (value < min || value > max) RejectOutside(FormatNumber(min, notation), FormatNumber(max, notation));
  return value;
}

int64_t Cap(int64_t value, int64_t max) {
  if (value > max) LogWarning("A setting of {} is lowered to {}, which is the most that Ketch takes.", value, max);
  return std::min(value, max);
}

std::string FormatNumber(int64_t value, Notation notation) {
  return notation == Notation::kOctal ? fmt::format("{:o}", value) : std::to_string(value);
}

std::string DescribeRange(Notation notation, int64_t min, int64_t max) {
  const std::string_view unit = notation == Notation::kBytes ? " bytes" : notation == Notation::kOctal ? ", octal" : "";
  if (max >= kInt32Maximum && max != std::numeric_limits<uint32_t>::max()) {
    return fmt::format("{} or more{}", FormatNumber(min, notation), unit);
  }
  return fmt::format("{} to {}{}", FormatNumber(min, notation), FormatNumber(max, notation), unit);
}

size_t ParseChoice(std::string_view text, const Names& names) {
  for (size_t i = 0; i < names.size(); ++i) {
    if (EqualsIgnoreCase(text, names[i])) return i;
  }
  Reject("argument(s) must be one of the following: " + DescribeChoice(names));
}

std::string DescribeChoice(const Names& names) { return Join(names, ", "); }

SettingType YesOrNo(bool Settings::*member) {
  const auto parse = [=](Settings& all, std::string_view text) {
    const bool yes = EqualsIgnoreCase(text, "yes");
    if (!yes && !EqualsIgnoreCase(text, "no")) Reject("argument must be 'yes' or 'no'");
    all.*member = yes;
  };
  return {parse, [=](const Settings& all) { return all.*member ? "yes" : "no"; }, "yes, no"};
}

SettingType Fraction(double Settings::*member, double min, double max) {
  const auto parse = [=](Settings& all, std::string_view text) {
    const std::optional<double> value = ParseDouble(text);
    if (!value) Reject("argument couldn't be parsed into a number");
    if (*value < min || *value > max) RejectOutside(NumberText(min), NumberText(max));
    all.*member = *value;
  };
  return {parse, [=](const Settings& all) { return std::string(NumberText(all.*member).view()); },
          fmt::format("{} to {}", min, max)};
}

SettingType Text(std::string Settings::*member) {
  return {[=](Settings& all, std::string_view text) { all.*member = text; },
          [=](const Settings& all) { return all.*member; }, "text"};
}

SettingType FileName(std::string Settings::*member) {
  const auto parse = [=](Settings& all, std::string_view text) {
    if (text.empty() || text == "." || text == ".." ||
        text.find_first_of(std::string_view("/\\\0", 3)) != std::string_view::npos) {
      Reject("argument must be a plain file name, not a path");
    }
    all.*member = text;
  };
  return {parse, Text(member).format, "a file name"};
}

SettingType WordList(std::vector<std::string> Settings::*member) {
  const auto parse = [=](Settings& all, std::string_view text) {
    (all.*member).clear();
    for (const std::string_view word : Split(text, ' ')) {
      if (!word.empty()) (all.*member).emplace_back(word);
    }
  };
  return {parse, [=](const Settings& all) { return Join(all.*member, " "); }, "words", true};
}

SettingType WrittenAsOne(SettingType list) {
  list.written_as_one = true;
  return list;
}

}  // namespace ketch::setting_types
