#include "ketch/aof/aof_manifest.h"

#include <algorithm>
#include <set>
#include <utility>

#include <fmt/core.h>

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/hashing/crc64.h"
#include "ketch/rdb/damage.h"

namespace ketch {
namespace {

// Redis skips the comment, and drops it when it changes the manifest.
constexpr std::string_view kChecksumMark = "# crc64 of the rest: ";

std::string ChecksumLine(std::string_view rest) { return fmt::format("{}{:016x}\n", kChecksumMark, Crc64(rest)); }

struct Line {
  AofManifest::Part part;
  std::string type;
};

bool IsPlainName(std::string_view name) {
  return !name.empty() && name != "." && name != ".." && name.find_first_of(std::string_view("/\0", 2)) == name.npos;
}

std::optional<Line> ParseLine(std::string_view text) {
  const auto words = SplitWords(text);
  if (!words || words->size() % 2 != 0) return std::nullopt;
  Line line;
  // Other fields, such as Redis 8's replication offsets, are allowed and mean nothing here.
  for (size_t i = 0; i < words->size(); i += 2) {
    const std::string& field = (*words)[i];
    const std::string& value = (*words)[i + 1];
    if (field == "file") line.part.name = value;
    if (field == "seq")
      line.part.sequence = static_cast<uint64_t>(std::max<int64_t>(ParseInteger(value).value_or(0), 0));
    if (field == "type") line.type = value;
  }
  if (!IsPlainName(line.part.name) || line.part.sequence == 0) return std::nullopt;
  return line;
}

std::string FormatLine(const AofManifest::Part& part, char type) {
  const bool bare = SplitWords(part.name) == std::vector{part.name};
  return fmt::format("file {} seq {} type {}\n", bare ? part.name : Quote(part.name), part.sequence, type);
}

}  // namespace

AofManifest AofManifest::Parse(std::string_view text) {
  if (text.starts_with(kChecksumMark) && !text.starts_with(ChecksumLine(text.substr(text.find('\n') + 1)))) {
    throw Damage(0, "the checksum does not match; if the file was edited on purpose, delete its first line");
  }
  AofManifest manifest;
  std::set<std::string> names;
  for (size_t offset = 0, end = 0; offset < text.size(); offset = end + 1) {
    end = text.find('\n', offset);
    if (end == std::string_view::npos) throw Damage(offset, "the last line is cut short");
    if (text[offset] == '#') continue;
    auto line = ParseLine(text.substr(offset, end - offset));
    if (!line) throw Damage(offset, "the line is not of the form 'file NAME seq NUMBER type LETTER'");
    if (!names.insert(line->part.name).second) throw Damage(offset, "a file is listed twice");

    if (line->type == "b") {
      if (manifest.base) throw Damage(offset, "a second base file is listed");
      manifest.base = std::move(line->part);
    } else if (line->type == "i") {
      if (!manifest.increments.empty() && line->part.sequence <= manifest.increments.back().sequence) {
        throw Damage(offset, "the incremental files are out of order");
      }
      manifest.increments.push_back(std::move(line->part));
    } else if (line->type == "h") {
      manifest.obsolete.push_back(std::move(line->part));
    } else {
      throw Damage(offset, "the file's type is not b, i or h");
    }
  }
  if (!manifest.base && manifest.increments.empty()) throw Damage(0, "the manifest lists no file");
  return manifest;
}

std::string AofManifest::Format() const {
  std::string text = base ? FormatLine(*base, 'b') : "";
  for (const Part& part : obsolete) text += FormatLine(part, 'h');
  for (const Part& part : increments) text += FormatLine(part, 'i');
  return ChecksumLine(text) + text;
}

std::vector<std::string> AofManifest::NamesInReplayOrder() const {
  std::vector<std::string> names;
  if (base) names.push_back(base->name);
  for (const Part& part : increments) names.push_back(part.name);
  return names;
}

}  // namespace ketch
