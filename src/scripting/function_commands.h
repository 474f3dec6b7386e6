#pragma once

#include "function_registry.h"

namespace ketch {

// FCALL and FUNCTION.
class FunctionCommands {
 public:
  FunctionCommands(FunctionRegistry& registry, ScriptRunner& runner);

 private:
  static CommandFlags FlagsByName(const void* owner, Words words, CommandFlags flags);

  void CallFunction(Call& call);
  void Load(Call& call);
  void Delete(Call& call);
  void Flush(Call& call);
  void List(Call& call);
  void Dump(Call& call);
  void Restore(Call& call);
  void Stats(Call& call);
  void Kill(Call& call) { runner_.Kill(call, ScriptKind::kFunction); }

  FunctionRegistry& registry_;
  ScriptRunner& runner_;
};

}  // namespace ketch
