#include "ketch/dispatch/request_batch.h"

#include <algorithm>

#include "ketch/base/text.h"
#include "ketch/containers/dict_prefetcher.h"

namespace ketch {

void RequestBatch::Clear() {
  // One giant request must not hold on to its memory for good.
  constexpr size_t kMostWordsKept = size_t{1} << 16;
  if (list_.words.capacity() > kMostWordsKept) {
    list_ = WordList();
    hashes_ = std::vector<uint64_t>();
  }
  list_.Clear();
  count_ = 0;
  parsed_size_ = 0;
}

RequestParser::Status RequestBatch::Parse(std::string_view input, RequestParser& parser, const ProtocolLimits& limits,
                                          const CommandTable& commands, size_t most) {
  Clear();
  std::array<size_t, kCapacity + 1> word_ends;
  word_ends[0] = 0;
  auto status = RequestParser::Status::kComplete;
  while (count_ < most) {
    const std::string_view rest = input.substr(parsed_size_);
    const RequestParser::Result result = parser.Parse(rest, limits, list_);
    status = result.status;
    if (status != RequestParser::Status::kComplete) break;
    parsed_size_ += result.size;
    if (list_.words.size() == word_ends[count_]) continue;
    items_[count_].encoded = {rest.data(), result.canonical ? result.size : 0};
    items_[count_].end = parsed_size_;
    word_ends[++count_] = list_.words.size();
  }
  // Only now have the words stopped moving.
  for (size_t i = 0; i < count_; ++i) {
    items_[i].words = Words(list_.words).subspan(word_ends[i], word_ends[i + 1] - word_ends[i]);
    items_[i].command = commands.Resolve(items_[i].words);
    items_[i].hashes = nullptr;
  }
  return status;
}

void RequestBatch::Restore(const LargeWords& large_words, std::string_view input) {
  if (count_ == 0) return;
  large_words.Restore(std::span(list_.words).first(items_[0].words.size()), input);
  items_[0].encoded = {};
}

void RequestBatch::UndoRenames(const CommandTable& commands, bool replayed) {
  for (Item& item : std::span(items_.data(), count_)) {
    if (replayed) item.command = commands.ResolveReplayed(item.words);
    if (item.command == nullptr || EqualsIgnoreCase(item.words[0], item.command->first_word())) continue;
    list_.words[static_cast<size_t>(item.words.data() - list_.words.data())] = item.command->first_word();
    item.encoded = {};
  }
}

// Calls visit(position, member_position) for the keys at fixed positions, where positions count through all the words.
template <typename Visit>
[[gnu::always_inline]] inline void RequestBatch::ForEachKey(Visit visit) {
  // What is fetched beyond this many keys would leave the cache again before its use.
  constexpr size_t kMostKeys = 2048;
  size_t keys = 0;
  for (Item& item : std::span(items_.data(), count_)) {
    const RegisteredCommand* const command = item.command;
    if (command == nullptr || command->fixed_keys.first == 0 || !command->AcceptsCount(item.words.size())) continue;
    const ptrdiff_t start = item.words.data() - list_.words.data();
    const auto position = [&](int given) { return given < 0 ? std::ssize(item.words) + given : given; };
    const auto member_word = static_cast<uint32_t>(command->member == 0 ? 0 : start + position(command->member));
    item.hashes = hashes_.data() + start;
    const auto [first, last, step] = command->fixed_keys;
    const ptrdiff_t end = std::min(std::ssize(item.words), position(last) + 1);
    for (ptrdiff_t index = first; index < end && keys < kMostKeys; index += step, ++keys) {
      visit(static_cast<size_t>(start + index), member_word);
    }
  }
}

void RequestBatch::Prefetch(const KeyTable& table) {
  DictPrefetcher entries;
  DictPrefetcher members;
  const auto fetch_entries = [&] {
    entries.Run([&](const DictNode& node, uint32_t member_word) {
      const auto& entry = static_cast<const Entry&>(node);
      entry.PrefetchValue();
      const DictCore* const dict = member_word == 0 || entry.packed() ? nullptr : entry.MemberDict();
      if (dict != nullptr && !members.full()) members.Add(*dict, HashKey(list_.words[member_word]));
    });
  };

  const auto add = [&](size_t word, uint32_t member_word) {
    table.AddTo(entries, {list_.words[word], hashes_[word]}, member_word);
    if (entries.full()) fetch_entries();
  };

  hashes_.assign(list_.words.size(), 0);
  if (table.layout() == KeyTable::Layout::kOneDict) {
    ForEachKey([&](size_t word, uint32_t member_word) {
      hashes_[word] = HashKey(list_.words[word]);
      add(word, member_word);
    });
  } else {
    // There are too many dicts for the cache, so they are fetched in a round of their own, before their buckets.
    ForEachKey([&](size_t word, uint32_t /*member_word*/) {
      const Key key = Key(list_.words[word]).WithSlot();
      hashes_[word] = key.hash;
      table.InSlot(key.slot()).PrefetchHeader();
    });
    ForEachKey(add);
  }
  fetch_entries();
  members.Run([](const DictNode&, uint32_t) {});
}

}  // namespace ketch
