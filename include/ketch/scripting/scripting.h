#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace ketch {

class Dispatcher;
class FunctionLibraries;
class Info;

// Lua scripts and functions, with their commands and INFO fields.
class Scripting {
 public:
  // `serve_others` serves the other clients once, without blocking. It is called from inside a script that is overdue.
  Scripting(Dispatcher& dispatcher, Info& info, std::function<void()> serve_others);
  ~Scripting();

  // What snapshots save and load.
  FunctionLibraries& libraries();

  struct Memory {
    size_t total() const { return script_sources + function_sources + heaps; }

    size_t script_sources = 0;
    size_t function_sources = 0;
    size_t heaps = 0;  // What Lua itself has allocated, its garbage included.
  };
  Memory memory() const;

  // Whether scripts may call the commands that have both kNoScript and kNestsSafely.
  void AllowSafeNesting(bool allowed);

  // Whether a script is under way, so that the data may hold only a part of its effects.
  bool running() const;

  // Makes the running script end as soon as it has control again, whatever it has written.
  void Abort();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ketch
