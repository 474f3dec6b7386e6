#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/base/clock.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/syntax.h"

namespace ketch {

using Line = std::vector<std::string>;

// Makes well-formed requests from the syntax in the command table, so a new command takes part as soon as it has a row.
// Arguments come from a small vocabulary with the edges of each kind of value, and keys are named after their type,
// such as "{a}hash2". So commands meet each other's data, and most of them succeed.
class CommandGenerator {
 public:
  // Gives a number below its argument: a seeded one, or a fuzzer's.
  using Choose = std::function<uint64_t(uint64_t)>;
  using Filter = std::function<bool(const RegisteredCommand&)>;

  static constexpr std::string_view kTags[] = {"{a}", "{b}", "{c}"};

  // It keeps nothing of `table`.
  CommandGenerator(const CommandTable& table, const Filter& wanted, const Clock& clock, Choose choose);

  // One command, or a script that runs several, or a transaction or other short sequence. All keys have the tag, but
  // for a rare stray.
  std::vector<Line> NextUnit(std::string_view tag);

  // What loads the functions that FCALL is given.
  static Line LoadLibrary();

  // What fills a key that commands pick now and then with a value too large for a snapshot to save at once.
  std::vector<Line> LargeValue(std::string_view tag);

  // One of the words of `samples`, with a digit for each '#'.
  std::string Pick(std::string_view samples);

 private:
  struct Row {
    std::string name;
    std::string group;
    std::vector<SyntaxNode> syntax;
  };

  // The request in the making.
  struct Draft {
    const Row& row;
    Line words = {};
    std::optional<size_t> announced_count = {};  // By numkeys or numfields, for the next repetition.
    size_t key_count = 1;
  };

  bool OneIn(uint64_t odds) { return choose_(odds) == odds - 1; }
  size_t Few() { return OneIn(2) ? 2 + choose_(2) : 1; }
  const Row& AnyOf(std::span<const size_t> rows) { return rows_[rows[choose_(rows.size())]]; }

  Line Command(const Row& row);
  Line Script(std::string_view command);
  void Expand(const SyntaxNode& node, Draft& draft);
  size_t CountOf(const SyntaxNode& node, Draft& draft);
  std::string ValueFor(std::string_view name, Draft& draft);
  std::string KeyFor(const Row& row);

  const Clock& clock_;
  Choose choose_;
  std::vector<Row> rows_;
  std::vector<size_t> all_;  // Those that add data stand here several times, or there would be little of it.
  std::vector<size_t> for_scripts_;
  std::vector<std::string> payloads_;
  std::string_view tag_;
  Line keys_;  // Those of the script in the making.
};

}  // namespace ketch
