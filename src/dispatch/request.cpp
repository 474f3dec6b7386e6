#include "ketch/dispatch/request.h"

#include <utility>

#include "ketch/base/bytes.h"

namespace ketch {

SavedRequest::SavedRequest(const RegisteredCommand& command, Words words, LargeWords& source)
    : command_(&command), words_(words.begin(), words.end()) {
  size_t copied = 0;
  for (const std::string_view word : words) {
    size_ += word.size();
    if (!source.Has(word)) copied += word.size();
  }
  bytes_.reset(static_cast<char*>(Allocate(copied)));
  char* out = bytes_.get();
  for (std::string_view& word : words_) {
    if (source.Has(word)) {
      if (!large_words_) large_words_ = std::make_unique<LargeWords>();
      large_words_->Add(source.Take(word));
    } else {
      const std::string_view original = std::exchange(word, {out, word.size()});
      out = CopyBytes(out, original);
    }
  }
}

}  // namespace ketch
