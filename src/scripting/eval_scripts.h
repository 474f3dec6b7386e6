#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>

#include "script_runner.h"

namespace ketch {

// EVAL, EVALSHA and SCRIPT, and the cache of compiled scripts behind them. What SCRIPT LOAD has added stays until a
// flush. Of what only EVAL has added, the least recently used is evicted.
class EvalScripts {
 public:
  explicit EvalScripts(ScriptRunner& runner);

  size_t count() const { return by_digest_.size(); }
  size_t source_bytes() const { return kept_bytes_ + evictable_bytes_; }
  size_t heap_bytes() const { return interpreter_ ? interpreter_->used_memory() : 0; }
  uint64_t evictions() const { return evictions_; }

 private:
  struct Cached {
    std::string digest;
    LuaReference function;
    std::optional<ScriptFlags> flags;
    std::string source;
    bool evictable = true;
  };
  using Place = std::list<Cached>::iterator;

  static CommandFlags FlagsByDigest(const void* owner, Words words, CommandFlags flags);

  void Eval(Call& call);
  void EvalByDigest(Call& call);
  void Load(Call& call);
  void Exists(Call& call);
  void Show(Call& call);
  void Flush(Call& call);
  void Kill(Call& call) { runner_.Kill(call, ScriptKind::kEval); }

  std::optional<Place> Find(std::string_view digest) const;
  Place FindOrCompile(std::string_view source);
  void Evict();
  void Run(Call& call, Place script, const ScriptArguments& arguments);

  ScriptRunner& runner_;
  std::unique_ptr<Interpreter> interpreter_;  // Made when it is first needed.
  std::list<Cached> kept_;
  std::list<Cached> evictable_;  // The most recently used is last.
  std::unordered_map<std::string_view, Place> by_digest_;
  size_t kept_bytes_ = 0;
  size_t evictable_bytes_ = 0;
  uint64_t evictions_ = 0;
};

}  // namespace ketch
