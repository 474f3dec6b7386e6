#include "ketch/base/time_text.h"

#include <ctime>

#include <fmt/core.h>

#include "ketch/base/numbers.h"

namespace ketch {
namespace {

std::optional<Time> ParseSeconds(std::string text) {
  if (const auto seconds = ParseUnsigned(text)) {
    return *seconds <= UINT32_MAX ? std::optional(Time(Seconds(*seconds))) : std::nullopt;
  }
  if (const size_t space = text.find(' '); space != std::string::npos) text[space] = 'T';
  std::tm fields = {};
  if (strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &fields) == nullptr) return std::nullopt;
  const Time time{Seconds(timegm(&fields))};
  // Printing it back refuses what the C library lets pass, such as 30 February or text left over.
  return FormatTime(time) == text + ".000Z" ? std::optional(time) : std::nullopt;
}

}  // namespace

std::string FormatTime(Time time) {
  const auto whole = std::chrono::floor<Seconds>(time);
  const std::time_t seconds = whole.time_since_epoch().count();
  std::tm fields = {};
  gmtime_r(&seconds, &fields);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", fields.tm_year + 1900, fields.tm_mon + 1,
                     fields.tm_mday, fields.tm_hour, fields.tm_min, fields.tm_sec,
                     (UnixMilliseconds(time) % 1000 + 1000) % 1000);
}

std::optional<Time> ParseTime(std::string_view text) {
  if (text.ends_with('Z')) text.remove_suffix(1);
  const size_t point = text.find('.');
  const std::optional<Time> whole = ParseSeconds(std::string(text.substr(0, point)));
  if (!whole || point == std::string_view::npos) return whole;
  const std::string fraction(text.substr(point + 1));
  if (!ParseUnsigned(fraction)) return std::nullopt;
  return *whole + Milliseconds(*ParseUnsigned((fraction + "00").substr(0, 3)));
}

}  // namespace ketch
