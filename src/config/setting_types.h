#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ketch/config/setting.h"
#include "ketch/config/settings.h"

// The types that rows of the settings table are made of.
namespace ketch::setting_types {

inline constexpr int64_t kNoMaximum = std::numeric_limits<int64_t>::max();
inline constexpr int64_t kInt32Maximum = std::numeric_limits<int32_t>::max();

// Ends a `parse`.
[[noreturn]] void Reject(const std::string& reason);

enum class Notation { kDecimal, kOctal, kBytes };

// kBytes takes units: k, m and g are powers of 1000, and kb, mb and gb of 1024.
std::optional<int64_t> ParseBytes(std::string_view text);
int64_t ParseNumber(std::string_view text, Notation notation, int64_t min, int64_t max);
std::string FormatNumber(int64_t value, Notation notation);
std::string DescribeRange(Notation notation, int64_t min, int64_t max);

template <typename T, typename Owner>
SettingType Number(T Owner::*member, int64_t min, int64_t max, Notation notation = Notation::kDecimal) {
  return {
      .parse = [=](Settings& all,
                   std::string_view text) { all.*member = static_cast<T>(ParseNumber(text, notation, min, max)); },
      .format = [=](const Settings& all) { return FormatNumber(static_cast<int64_t>(all.*member), notation); },
      .accepts = DescribeRange(notation, min, max),
  };
}

template <typename T, typename Owner>
SettingType Bytes(T Owner::*member, int64_t min = 0, int64_t max = kNoMaximum) {
  return Number(member, min, max, Notation::kBytes);
}

// For a setting that Redis lets go higher. A larger value counts as `max`, and the log says so.
int64_t Cap(int64_t value, int64_t max);
template <typename T, typename Owner>
SettingType Capped(T Owner::*member, int64_t min, int64_t max, Notation notation = Notation::kDecimal) {
  SettingType type = Number(member, min, max, notation);
  type.parse = [=](Settings& all, std::string_view text) {
    all.*member = static_cast<T>(Cap(ParseNumber(text, notation, min, kNoMaximum), max));
  };
  return type;
}

using Names = std::vector<std::string_view>;
size_t ParseChoice(std::string_view text, const Names& names);
std::string DescribeChoice(const Names& names);

// `names` are in the order of the enumerators.
template <typename Enum>
SettingType Choice(Enum Settings::*member, const Names& names) {
  return {
      .parse = [=](Settings& all, std::string_view text) { all.*member = static_cast<Enum>(ParseChoice(text, names)); },
      .format = [=](const Settings& all) { return std::string(names[static_cast<size_t>(all.*member)]); },
      .accepts = DescribeChoice(names),
  };
}

SettingType YesOrNo(bool Settings::*member);
SettingType Fraction(double Settings::*member, double min, double max);
SettingType Text(std::string Settings::*member);
SettingType FileName(std::string Settings::*member);
SettingType WordList(std::vector<std::string> Settings::*member);
SettingType WrittenAsOne(SettingType list);

// The parts of the table.
std::vector<Setting> ServerSettings();
std::vector<Setting> TlsSettings();
std::vector<Setting> AccessSettings();
std::vector<Setting> ProcessSettings();
std::vector<Setting> MemorySettings();
std::vector<Setting> StatisticsSettings();
std::vector<Setting> ForeignSettings();
std::vector<Setting> ClientSettings();
std::vector<Setting> ClusterSettings();
std::vector<Setting> DataSettings();
std::vector<Setting> PersistenceSettings();
std::vector<Setting> ReplicationSettings();

}  // namespace ketch::setting_types
