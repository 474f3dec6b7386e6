#include "function_registry.h"

#include <algorithm>
#include <set>
#include <utility>

#include "ketch/base/operator_error.h"
#include "read_only.h"
#include "redis_library.h"

namespace ketch {
namespace {

constexpr Milliseconds kLoadTimeout(500);
constexpr std::string_view kBadName =
    "ERR Library names can only contain letters, numbers, or underscores(_) and must be at least one character long";

bool IsValidName(std::string_view name) {
  const auto allowed = [](char c) { return IsDigit(c) || ToLower(c) != ToUpper(c) || c == '_'; };
  return !name.empty() && std::all_of(name.begin(), name.end(), allowed);
}

std::string LibraryName(const Shebang& shebang) {
  constexpr std::string_view kOption = "name=";
  std::optional<std::string> name;
  for (const std::string& option : shebang.options) {
    if (!ToLower(option).starts_with(kOption)) Fail("ERR Invalid metadata value given: " + option);
    if (name) Fail("ERR Invalid metadata value, name argument was given multiple times");
    name = option.substr(kOption.size());
  }
  if (!name) Fail("ERR Library name was not given");
  if (!IsValidName(*name)) Fail(kBadName);
  if (!EqualsIgnoreCase(shebang.engine, "lua")) Fail(Concat({"ERR Engine '", shebang.engine, "' not found"}));
  return *name;
}

// The arguments of redis.register_function, in either form. It leaves the callback on top of the stack.
class Registration {
 public:
  explicit Registration(lua_State* lua) : lua_(lua) {
    const int count = lua_gettop(lua);
    Require(count == 1 || count == 2, "wrong number of arguments to redis.register_function");
    count == 1 ? ReadNamed() : ReadPositional();
  }

  std::string name;
  std::optional<std::string> description;
  ScriptFlags flags = 0;

 private:
  void Require(bool condition, std::string_view complaint) const {
    if (!condition) RaiseErrorReply(lua_, Concat({"ERR ", complaint}));
  }

  std::string StringAt(int index, std::string_view complaint) const {
    Require(lua_isstring(lua_, index) != 0, complaint);
    lua_pushvalue(lua_, index);  // A number that is a key must stay one.
    std::string text(ToString(lua_, -1));
    lua_pop(lua_, 1);
    return text;
  }

  void ReadPositional() {
    name = StringAt(1, "first argument to redis.register_function must be a string");
    Require(lua_isfunction(lua_, 2), "second argument to redis.register_function must be a function");
  }

  void ReadNamed() {
    Require(lua_istable(lua_, 1),
            "calling redis.register_function with a single argument is only applicable to Lua table (representing "
            "named arguments).");
    bool named = false;
    lua_pushnil(lua_);  // The callback's place.
    for (lua_pushnil(lua_); lua_next(lua_, 1) != 0; lua_pop(lua_, 1)) {
      const std::string key =
          ToLower(StringAt(-2, "named argument key given to redis.register_function is not a string"));
      if (key == "function_name") {
        name = StringAt(-1, "function_name argument given to redis.register_function must be a string");
        named = true;
      } else if (key == "description") {
        description = StringAt(-1, "description argument given to redis.register_function must be a string");
      } else if (key == "callback") {
        Require(lua_isfunction(lua_, -1), "callback argument given to redis.register_function must be a function");
        lua_pushvalue(lua_, -1);
        lua_replace(lua_, 2);
      } else {
        Require(key == "flags", "unknown argument given to redis.register_function");
        ReadFlags();
      }
    }
    Require(named, "redis.register_function must get a function name argument");
    Require(lua_isfunction(lua_, 2), "redis.register_function must get a callback argument");
  }

  void ReadFlags() {
    Require(lua_istable(lua_, -1),
            "flags argument to redis.register_function must be a table representing function flags");
    for (int position = 1;; ++position, lua_pop(lua_, 1)) {
      lua_rawgeti(lua_, -1, position);
      if (lua_isnil(lua_, -1)) break;
      const ScriptFlags flag = FindScriptFlag(ToLower(ToString(lua_, -1)));
      Require(flag != 0, "unknown flag given");
      flags |= flag;
    }
    lua_pop(lua_, 1);
  }

  lua_State* lua_;
};

}  // namespace

int FunctionRegistry::RegisterFunction(lua_State* lua) {
  const FunctionRegistry& registry = ContextOf<FunctionRegistry>(lua);
  if (registry.loading_ == nullptr) {
    RaiseErrorReply(lua, "ERR redis.register_function can only be called on FUNCTION LOAD command");
  }
  Registration registration(lua);
  if (!IsValidName(registration.name)) RaiseErrorReply(lua, kBadName);
  std::map<std::string, Function>& functions = registry.loading_->functions;
  std::string key = ToLower(registration.name);
  if (functions.contains(key)) RaiseErrorReply(lua, "ERR Function already exists in the library");
  registry.interpreter_->Charge(lua, 2 * key.size() + registration.description.value_or("").size());

  // A library that is loading cannot make coroutines, so this is the main thread, which outlives the reference.
  functions.emplace(std::move(key), Function{std::move(registration.name), LuaReference(lua),
                                             std::move(registration.description), registration.flags});
  return 0;
}

void FunctionRegistry::PushLoadingGlobals() {
  lua_State* const lua = interpreter_->lua();
  PushBasicRedisLibrary(lua);
  SetFunctions(lua, {{"register_function", RegisterFunction}}, this);
  RefuseMissingNames(lua);
  MakeReadOnly(lua);
  WrapInTable(lua, "redis");
  lua_getfield(lua, -1, "redis");
  lua_setfield(lua, -2, "server");
  RefuseMissingNames(lua);
}

void FunctionRegistry::RunLibrary(Library& library, std::string_view body, bool timed) {
  if (!interpreter_) {
    interpreter_ = std::make_unique<Interpreter>(runner_.dispatcher().keyspace().random());
    AddRedisLibrary(*interpreter_, runner_, ScriptKind::kFunction);
  }
  const LuaReference chunk = interpreter_->CompileOrFail(body, "@user_function", "ERR Error compiling function: ");
  PushLoadingGlobals();
  const Interpreter::OtherGlobals globals(*interpreter_);
  const TimeSlice time(runner_.dispatcher().clock(), kLoadTimeout);
  const auto watchdog = [&]() -> std::string_view { return timed && time.Over() ? "ERR FUNCTION LOAD timeout" : ""; };

  chunk.Push();
  loading_ = &library;
  const auto failure = interpreter_->Run(0, runner_.MemoryAllowance(), watchdog, [] {});
  loading_ = nullptr;
  interpreter_->CollectIfGrown();
  if (failure) Fail("ERR Error registering functions: " + failure->error);
  if (library.functions.empty()) Fail("ERR No functions registered");
}

std::vector<std::string> FunctionRegistry::Load(const std::vector<std::string>& sources, Policy policy, bool timed) {
  Libraries added;
  std::vector<std::string> names;
  for (const std::string& source : sources) {
    if (!source.starts_with("#!")) Fail("ERR Missing library metadata");
    const Shebang shebang(source, "ERR Invalid library metadata", "ERR Invalid library metadata");
    const std::string& name = names.emplace_back(LibraryName(shebang));
    if (added.contains(name) || (policy == Policy::kKeepAll && libraries_.contains(name))) {
      Fail(Concat({"ERR Library '", name, "' already exists"}));
    }
    RunLibrary(added.emplace(name, Library{name, source}).first->second, shebang.body, timed);
  }

  std::set<std::string_view> added_functions;
  const auto is_dropped = [&](const std::string& library) {
    return policy == Policy::kDropAll || added.contains(library);
  };
  for (const auto& [name, library] : added) {
    for (const auto& [key, function] : library.functions) {
      const auto rival = functions_.find(key);
      if (!added_functions.insert(key).second ||
          (rival != functions_.end() && !is_dropped(rival->second.library->name))) {
        Fail(Concat({"ERR Function ", function.name, " already exists"}));
      }
    }
  }

  const size_t count_if_all_stay = libraries_.size() + added.size();
  if (policy == Policy::kDropAll) {
    functions_.clear();
    libraries_.clear();
  }
  for (const std::string& name : names) Delete(name);
  for (const auto& [name, library] : added) {
    for (const auto& [key, function] : library.functions) functions_.emplace(key, Owned{&library, &function});
  }
  libraries_.merge(added);  // It moves the nodes, so the pointers stay good.
  if (libraries_.size() < count_if_all_stay) interpreter_->Collect();
  return names;
}

bool FunctionRegistry::Delete(std::string_view library_name) {
  const auto library = libraries_.find(library_name);
  if (library == libraries_.end()) return false;
  for (const auto& [key, function] : library->second.functions) functions_.erase(key);
  libraries_.erase(library);
  return true;
}

void FunctionRegistry::Clear() {
  functions_.clear();
  libraries_.clear();
  interpreter_.reset();
}

const Function* FunctionRegistry::Find(std::string_view name) const {
  auto found = functions_.find(name);
  if (found == functions_.end()) found = functions_.find(ToLower(name));
  return found == functions_.end() ? nullptr : found->second.function;
}

size_t FunctionRegistry::source_bytes() const {
  size_t bytes = 0;
  for (const auto& [name, library] : libraries_) bytes += library.source.size();
  return bytes;
}

std::vector<std::string> FunctionRegistry::Sources() const {
  std::vector<std::string> sources;
  sources.reserve(libraries_.size());
  for (const auto& [name, library] : libraries_) sources.push_back(library.source);
  return sources;
}

void FunctionRegistry::Replace(const std::vector<std::string>& sources) {
  try {
    Load(sources, Policy::kDropAll, false);
  } catch (const CommandError& error) {
    throw OperatorError(std::string(error.message()));
  }
}

}  // namespace ketch
