#include "ketch/rdb/file_window.h"

#include <algorithm>

#include "ketch/rdb/damage.h"

namespace ketch {

std::string_view FileWindow::Peek(size_t size) {
  const size_t held = buffer_.size();
  if (held < std::min(size, remaining())) {
    const size_t wanted = std::min(std::max(size - held, kReadSize), remaining() - held);
    char* const room = buffer_.Reserve(wanted);
    if (file_.Read(offset_ + held, {room, wanted}) < wanted) throw Damage(offset_, "the file shrank while it was read");
    buffer_.Commit(room + wanted);
  }
  return buffer_.view();
}

}  // namespace ketch
