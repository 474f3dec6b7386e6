#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

#include "ketch/aof/aof_frame.h"
#include "support/fake_clock.h"

namespace ketch {

inline std::string PlainCommand(std::initializer_list<std::string_view> words) {
  std::string text = "*" + std::to_string(words.size()) + "\r\n";
  for (const std::string_view word : words) {
    text += "$" + std::to_string(word.size()) + "\r\n" + std::string(word) + "\r\n";
  }
  return text;
}

inline std::string Framed(const std::string& commands, Time time = FakeClock::kStart) {
  return FrameLine::For(commands, time).Encode() + commands;
}

}  // namespace ketch
