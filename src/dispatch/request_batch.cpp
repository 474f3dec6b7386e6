#include "ketch/dispatch/request_batch.h"

#include <algorithm>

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

void RequestBatch::Prefetch(const KeyTable& table) {
  // What is fetched beyond this many keys would leave the cache again before its use.
  constexpr size_t kMostKeys = 2048;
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

  size_t keys = 0;
  hashes_.assign(list_.words.size(), 0);
  for (Item& item : std::span(items_.data(), count_)) {
    const RegisteredCommand* const command = item.command;
    if (command == nullptr || command->fixed_keys.first == 0 || !command->AcceptsCount(item.words.size())) continue;
    const ptrdiff_t start = item.words.data() - list_.words.data();
    const auto position = [&](int given) { return given < 0 ? std::ssize(item.words) + given : given; };
    const auto member_word = static_cast<uint32_t>(command->member == 0 ? 0 : start + position(command->member));
    uint64_t* const hashes = hashes_.data() + start;
    item.hashes = hashes;
    const auto [first, last, step] = command->fixed_keys;
    const ptrdiff_t end = std::min(std::ssize(item.words), position(last) + 1);
    for (ptrdiff_t index = first; index < end && keys < kMostKeys; index += step, ++keys) {
      const Key key(item.words[static_cast<size_t>(index)]);
      hashes[index] = key.hash;
      table.AddTo(entries, key, member_word);
      if (entries.full()) fetch_entries();
    }
  }
  fetch_entries();
  members.Run([](const DictNode&, uint32_t) {});
}

}  // namespace ketch
