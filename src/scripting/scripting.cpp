#include "ketch/scripting/scripting.h"

#include <utility>

#include "eval_scripts.h"
#include "function_commands.h"
#include "ketch/dispatch/info.h"

namespace ketch {

struct Scripting::Parts {
  Parts(Dispatcher& dispatcher, std::function<void()> serve_others) : runner(dispatcher, std::move(serve_others)) {}

  void DescribeMemory(InfoWriter& info) const {
    info.BytesField("used_memory_lua", scripts.heap_bytes());
    info.Field("used_memory_vm_eval", scripts.heap_bytes());
    info.Field("used_memory_scripts_eval", scripts.source_bytes());
    info.Field("number_of_cached_scripts", scripts.count());
    info.Field("number_of_functions", functions.function_count());
    info.Field("number_of_libraries", functions.libraries().size());
    info.Field("used_memory_vm_functions", functions.heap_bytes());
    info.BytesField("used_memory_vm_total", scripts.heap_bytes() + functions.heap_bytes());
    info.Field("used_memory_functions", functions.source_bytes());
    info.BytesField("used_memory_scripts", scripts.source_bytes() + functions.source_bytes());
  }

  ScriptRunner runner;
  EvalScripts scripts{runner};
  FunctionRegistry functions{runner};
  FunctionCommands function_commands{functions, runner};
};

Scripting::Scripting(Dispatcher& dispatcher, Info& info, std::function<void()> serve_others)
    : parts_(std::make_unique<Parts>(dispatcher, std::move(serve_others))) {
  info.Add(InfoSection::kMemory, [this](InfoWriter& out) { parts_->DescribeMemory(out); });
  info.Add(InfoSection::kStats,
           [this](InfoWriter& out) { out.Counter("evicted_scripts", parts_->scripts.evictions()); });
}

Scripting::~Scripting() = default;

FunctionLibraries& Scripting::libraries() { return parts_->functions; }

Scripting::Memory Scripting::memory() const {
  return {.script_sources = parts_->scripts.source_bytes(),
          .function_sources = parts_->functions.source_bytes(),
          .heaps = parts_->scripts.heap_bytes() + parts_->functions.heap_bytes()};
}

void Scripting::AllowSafeNesting(bool allowed) { parts_->runner.set_safe_nesting(allowed); }

bool Scripting::running() const { return parts_->runner.running() != nullptr; }

void Scripting::Abort() { parts_->runner.Abort(); }

}  // namespace ketch
