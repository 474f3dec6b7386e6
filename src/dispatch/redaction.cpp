#include "ketch/dispatch/redaction.h"

#include "ketch/base/text.h"

namespace ketch {

void Redaction::Hide(size_t first, size_t count) {
  for (size_t i = first; i < words_.size() && i - first < count; ++i) shown_[i] = "(redacted)";
}

void Redaction::HideAfter(std::string_view option, size_t count, size_t search_from) {
  for (size_t i = search_from; i < words_.size(); ++i) {
    if (EqualsIgnoreCase(words_[i], option)) Hide(i + 1, count);
  }
}

std::vector<std::string_view> RedactedWords(const RegisteredCommand& command, Words words) {
  Redaction request(words);
  if (command.redact != nullptr) command.redact(request);
  return std::move(request).Finish();
}

}  // namespace ketch
