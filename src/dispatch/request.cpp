#include "ketch/dispatch/request.h"

#include "ketch/base/bytes.h"

namespace ketch {

SavedRequest::SavedRequest(const RegisteredCommand& command, Words words) : command_(&command) {
  for (const std::string_view word : words) size_ += word.size();
  bytes_.reset(static_cast<char*>(Allocate(size_)));
  words_.reserve(words.size());
  char* out = bytes_.get();
  for (const std::string_view word : words) {
    words_.emplace_back(out, word.size());
    out = CopyBytes(out, word);
  }
}

}  // namespace ketch
