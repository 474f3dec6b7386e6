#pragma once

#include <initializer_list>
#include <string_view>

#include "ketch/resp/reply_writer.h"

namespace ketch {

// A message of strings, encoded once for any number of receivers. The protocols differ only in its first byte.
class PushMessage {
 public:
  // The message lives in `storage`, and must not outlast the next change to that.
  PushMessage(ByteBuffer& storage, std::initializer_list<std::string_view> parts) {
    storage.Clear();
    AppendRequest(storage, {parts.begin(), parts.size()});
    bytes_ = storage.view();
  }

  std::string_view In(Protocol protocol) {
    const_cast<char&>(bytes_.front()) = protocol == Protocol::kResp3 ? '>' : '*';
    return bytes_;
  }

 private:
  std::string_view bytes_;
};

}  // namespace ketch
