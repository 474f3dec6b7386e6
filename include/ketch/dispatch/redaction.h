#pragma once

#include <string_view>
#include <utility>
#include <vector>

#include "ketch/dispatch/command_table.h"

namespace ketch {

// What a row's `redact` works on.
class Redaction {
 public:
  explicit Redaction(Words words) : words_(words), shown_(words.begin(), words.end()) {}

  Words words() const { return words_; }
  void Hide(size_t first, size_t count);
  void HideFrom(size_t first) { Hide(first, words_.size()); }

  // Hides `count` words after each occurrence of the option.
  void HideAfter(std::string_view option, size_t count, size_t search_from = 1);

  std::vector<std::string_view> Finish() && { return std::move(shown_); }

 private:
  Words words_;
  std::vector<std::string_view> shown_;
};

// For a command whose arguments are all secret.
template <size_t kFirst>
void RedactFrom(Redaction& request) {
  request.HideFrom(kFirst);
}

// A request as others may see it, in MONITOR and SLOWLOG: "(redacted)" stands for each word that may be a secret.
std::vector<std::string_view> RedactedWords(const RegisteredCommand& command, Words words);

}  // namespace ketch
