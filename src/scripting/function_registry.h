#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/rdb/function_libraries.h"
#include "script_runner.h"

namespace ketch {

struct Function {
  std::string name;
  LuaReference callback;
  std::optional<std::string> description;
  ScriptFlags flags = 0;
};

struct Library {
  std::string name;
  std::string source;
  std::map<std::string, Function> functions;  // By their names in lower case.
};

// The loaded libraries, and the interpreter in which their functions live.
class FunctionRegistry final : public FunctionLibraries {
 public:
  using Libraries = std::map<std::string, Library, std::less<>>;

  // What becomes of the libraries that are there already.
  enum class Policy : uint8_t { kKeepAll, kReplaceNamesakes, kDropAll };

  explicit FunctionRegistry(ScriptRunner& runner) : runner_(runner) {}

  // Loads all of the sources and returns their libraries' names, or ends the command and changes nothing. A source that
  // was accepted once need not be `timed`: a slow machine must not lose it.
  std::vector<std::string> Load(const std::vector<std::string>& sources, Policy policy, bool timed);

  bool Delete(std::string_view library_name);
  void Clear();

  // In any letter case, or null.
  const Function* Find(std::string_view name) const;

  const Libraries& libraries() const { return libraries_; }
  size_t function_count() const { return functions_.size(); }
  size_t source_bytes() const;
  size_t heap_bytes() const { return interpreter_ ? interpreter_->used_memory() : 0; }

  // There is one once something has been loaded.
  Interpreter& interpreter() const { return *interpreter_; }

  std::vector<std::string> Sources() const override;
  void Replace(const std::vector<std::string>& sources) override;

 private:
  struct Owned {
    const Library* library;
    const Function* function;
  };

  static int RegisterFunction(lua_State* lua);

  void RunLibrary(Library& library, std::string_view body, bool timed);
  void PushLoadingGlobals();

  ScriptRunner& runner_;
  std::unique_ptr<Interpreter> interpreter_;
  Libraries libraries_;
  std::map<std::string_view, Owned> functions_;  // Of all libraries, by their names in lower case.
  Library* loading_ = nullptr;
};

}  // namespace ketch
