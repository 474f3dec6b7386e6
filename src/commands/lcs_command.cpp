#include <algorithm>
#include <string>
#include <vector>

#include "families.h"

namespace ketch {
namespace {
namespace lcs_command {

// A stretch of the common subsequence that is contiguous in both strings.
struct Match {
  size_t in_first;
  size_t in_second;
  size_t size;
};

// Returns the matches from the last to the first. The lengths need only two rows of the usual table; of the rest it
// keeps one bit for each cell, which says where to step back to.
std::vector<Match> LongestCommonSubsequence(Bytes first, Bytes second) {
  std::vector<bool> drop_from_first(first.size() * second.size());
  std::vector<uint32_t> above(second.size() + 1);
  std::vector<uint32_t> row(second.size() + 1);
  for (size_t i = 0; i < first.size(); ++i) {
    for (size_t j = 0; j < second.size(); ++j) {
      row[j + 1] = first[i] == second[j] ? above[j] + 1 : std::max(above[j + 1], row[j]);
      drop_from_first[i * second.size() + j] = above[j + 1] > row[j];
    }
    row.swap(above);
  }

  std::vector<Match> matches;
  for (size_t i = first.size(), j = second.size(); i > 0 && j > 0;) {
    if (first[i - 1] != second[j - 1]) {
      --(drop_from_first[(i - 1) * second.size() + j - 1] ? i : j);
      continue;
    }
    if (matches.empty() || matches.back().in_first != i || matches.back().in_second != j) matches.push_back({});
    matches.back() = {--i, --j, matches.back().size + 1};
  }
  return matches;
}

Bytes TakeString(Call& call) {
  const Entry* const entry = call.db.Find(call.args.Take<Key>());
  if (entry != nullptr && entry->type() != ValueType::kString)
    Fail("ERR The specified keys must contain string values");
  return ViewOf<String>(entry).value_or("");
}

void WriteMatches(ReplyWriter& reply, const std::vector<Match>& matches, bool with_sizes) {
  reply.Array(matches.size());
  for (const Match& match : matches) {
    reply.Array(with_sizes ? 3 : 2);
    for (const size_t start : {match.in_first, match.in_second}) {
      reply.Array(2);
      reply.Integer(start);
      reply.Integer(start + match.size - 1);
    }
    if (with_sizes) reply.Integer(match.size);
  }
}

void Lcs(Call& call) {
  const Bytes first = TakeString(call);
  const Bytes second = TakeString(call);
  bool only_length = false;
  bool positions = false;
  bool with_sizes = false;
  int64_t least_size = 0;
  while (!call.args.empty()) {
    if (call.args.TakeOption("LEN")) {
      only_length = true;
    } else if (call.args.TakeOption("IDX")) {
      positions = true;
    } else if (call.args.TakeOption("WITHMATCHLEN")) {
      with_sizes = true;
    } else if (call.args.TakeOption("MINMATCHLEN", 1)) {
      least_size = call.args.Take<int64_t>();
    } else {
      Fail(kSyntaxError);
    }
  }
  if (only_length && positions) Fail("ERR If you want both the length and indexes, please just use IDX.");
  // Redis's limit on its table, which here bounds the time.
  if (first.size() + 1 > call.MaxStringSize() / sizeof(uint32_t) / (second.size() + 1)) {
    Fail("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
  }

  std::vector<Match> matches = LongestCommonSubsequence(first, second);
  std::string common;
  for (auto match = matches.rbegin(); match != matches.rend(); ++match)
    common += first.substr(match->in_first, match->size);
  if (!positions) return only_length ? call.reply.Integer(common.size()) : call.reply.Bulk(common);

  std::erase_if(matches, [&](const Match& match) { return static_cast<int64_t>(match.size) < least_size; });
  call.reply.Map(2);
  call.reply.Bulk("matches");
  WriteMatches(call.reply, matches, with_sizes);
  call.reply.Bulk("len");
  call.reply.Integer(common.size());
}

constexpr Command kCommands[] = {
    {.name = "lcs",
     .syntax = "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
     .summary = "Finds the longest common subsequence of two strings.",
     .arity = -3,
     .flags = kReadOnly,
     .keys = {KeyRange(kReadsKey | kAccess, 1, 1)},
     .run = Lcs},
};

}  // namespace lcs_command
}  // namespace

void AddLcsCommand(CommandTable& table) { table.Add(group::kString, lcs_command::kCommands); }

}  // namespace ketch
