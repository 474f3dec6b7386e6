#include "support/command_generator.h"

#include <algorithm>
#include <map>
#include <utility>

#include "ketch/base/text.h"
#include "ketch/hashing/sha.h"
#include "ketch/rdb/dump_payload.h"
#include "rdb/rdb_samples.h"

namespace ketch {
namespace {

constexpr std::string_view kExtremes =
    "0 -1 9223372036854775807 -9223372036854775808 9223372036854775806 18446744073709551615 2147483648 4294967296 "
    "inf nan 1e308 x";
constexpr std::string_view kTypes = "string hash list set sorted-set stream bitmap hyperloglog geo";

// Samples for the arguments of these names, which a command or a group may narrow. Any other name gets a small number.
constexpr std::pair<std::string_view, std::string_view> kVocabulary[] = {
    {"value old-value element pivot message", "v# v# # ## -# #.#"},
    {"field member member1 member2", "m# m# #"},
    {"bitfield/value bitfield/increment", "# -# ###"},
    {"setbit/value bit", "0 1"},
    {"increment decrement score weight", "# # -# ## #.# 1e300"},
    {"start stop end index rank", "0 0 # -1 -#"},
    {"min max zrange/start zrange/stop", "0 -1 # (# -inf +inf - + [m# (m#"},
    {"count", "# # # ## 0 -#"},
    {"digest", "65cd25028f98f158 fb95a7322f5da314"},
    {"lower-bound upper-bound", "0 # -# ##"},
    {"offset", "0 # ## ###"},
    {"encoding", "u# i# u8 i64 u63"},
    {"seconds", "1 # ###"},
    {"milliseconds", "# ## ### ### #### #####"},
    {"ttl min-idle-time cursor db database index1 index2 select/index numlocal", "0 0 1"},
    {"timeout", "0 0.0# 0.# #"},
    {"wait/timeout waitaof/timeout", "0 # ###"},
    {"stream/id last-id max-deleted-id", "0 #-# #-# #-1 ## 18446744073709551615-18446744073709551615"},
    {"xadd/id", "#-# #-* #-1 ##-* 18446744073709551615-*"},
    {"xread/id", "0 $ + #-#"},
    {"xreadgroup/id", "> > > 0"},
    {"stream/start", "- - 0 #-# (#-#"},
    {"stream/end", "+ + #-#"},
    {"group", "g g g h"},
    {"consumer", "c#"},
    {"producer idempotent-id", "p p #"},
    {"entries-added entries-read", "# ## ## -1 9223372036854775807"},
    {"longitude latitude", "#.# -## 85.05112878"},
    {"radius width height", "0 ### #######"},
    {"pattern", "* {a}* {b}*# *[1-3] {a}string* {a}hash*->m# news*"},
    {"channel", "news# __keyevent@0__:expired __redis__:invalidate"},
    {"prefix", "{a} {b}s {c}hash"},
    {"type", "string hash zset normal replica pubsub"},
    {"capability", "redirect"},
    {"clusterscan/cursor", "0 0-{a}-0 0-{b}-#"},
    {"protover", "2 3"},
    {"username", "default default user#"},
    {"rule", "on off >v# nopass ~* %R~{a}* &* +@all -@write -get +client|id (+set~*) reset"},
    {"command category", "get set eval xread sort write client|list"},
    {"section", "all memory replication keyspace"},
    {"host ip", "127.0.0.1 10.0.0.#"},
    {"port", "6379 6379 #"},
    {"slot first last", "15495 3300 7365 0 16383"},
    {"library-name", "runners other"},
    {"replicationid", "? ? x"},
    {"option", "capa eof ack getack listening-port rdb-only"},
    {"subcommand", "RELOAD LOADAOF DIGEST"},
};

// Runs the commands in ARGV, each of which ends with ";". It passes over their errors, but for those that tell of the
// server's state, with which a script may end only before its first effect.
constexpr std::string_view kRunner = R"(
local words = {}
for _, word in ipairs(ARGV) do
  if word ~= ';' then
    words[#words + 1] = word
  elseif words[1] == 'spin' then
    for i = 1, 50000 do end
  elseif words[1] == 'peek' then
    redis.set_repl(redis.REPL_NONE)
    redis.pcall('EXISTS', words[2])
    redis.set_repl(redis.REPL_ALL)
  else
    local reply = redis.pcall(unpack(words))
    local code = type(reply) == 'table' and reply.err and string.match(reply.err, '^%u+')
    if code == 'OOM' or code == 'READONLY' or code == 'NOREPLICAS' or code == 'MISCONF' then return reply end
  end
  if word == ';' then words = {} end
end
return #ARGV
)";

// A script without flags, and the declared flags of the others. Each is a function too.
constexpr std::string_view kScriptFlags[] = {"", "", "no-writes", "allow-oom", "allow-stale"};

std::string ScriptSource(size_t variant) {
  return variant == 0 ? std::string(kRunner) : Concat({"#!lua flags=", kScriptFlags[variant], kRunner});
}

std::optional<std::string_view> SamplesFor(const std::string& name) {
  static const auto kByName = [] {
    std::map<std::string_view, std::string_view> by_name;
    for (const auto& [names, samples] : kVocabulary) {
      for (const std::string_view each : Split(names, ' ')) by_name[each] = samples;
    }
    return by_name;
  }();
  const auto found = kByName.find(name);
  return found == kByName.end() ? std::nullopt : std::optional(found->second);
}

bool NamesKey(std::string_view name) {
  constexpr std::string_view kNames[] = {"key", "key1", "key2", "newkey", "source", "destination", "src", "dst"};
  return std::find(std::begin(kNames), std::end(kNames), name) != std::end(kNames);
}

bool RunsScript(std::string_view command) { return command.starts_with("eval") || command.starts_with("fcall"); }

}  // namespace

CommandGenerator::CommandGenerator(const CommandTable& table, const Filter& wanted, const Clock& clock, Choose choose)
    : clock_(clock), choose_(std::move(choose)) {
  for (const RegisteredCommand& command : table.all()) {
    if (command.run == nullptr || command.own_name() == "help" || !wanted(command)) continue;
    const bool rare = command.Has(kWrite) && command.name.find("flush") != std::string_view::npos;
    const size_t weight = rare ? 1 : command.Has(kDenyOom) ? 16 : command.Has(kWrite) ? 8 : 4;
    all_.insert(all_.end(), weight, rows_.size());
    if (!command.Has(kNoScript)) for_scripts_.insert(for_scripts_.end(), weight, rows_.size());
    rows_.push_back({std::string(command.name), std::string(command.group), ParseSyntax(command.syntax)});
  }
  for (const RdbSample& sample : RdbSamples()) {
    RdbOutput body;
    body.WriteBytes(sample.body);
    payloads_.push_back(SealPayload(body, rdb::kRedis88, false));
  }
}

std::vector<Line> CommandGenerator::NextUnit(std::string_view tag) {
  tag_ = tag;
  const auto next = [&] { return OneIn(10) ? Script(Pick("eval eval evalsha fcall")) : Command(AnyOf(all_)); };
  if (OneIn(25)) {  // Chance alone seldom gets as far as pending entries.
    const std::string key = Concat({tag, "stream", Pick("1 1 2 3")});
    return {{"XGROUP", "CREATE", key, "g", "0", "MKSTREAM"},
            {"XADD", key, Pick("* #-* ##-*"), "m1", Pick("v#")},
            {"XREADGROUP", "GROUP", "g", Pick("c#"), "STREAMS", key, ">"}};
  }
  if (OneIn(100)) {  // Nor does it often name an entry that exists.
    const std::string key = Concat({tag, "stream", Pick("2 3")});
    const std::string id = Pick("#-#");
    return {{"DEL", key},
            {"XADD", key, id, "m1", Pick("v#")},
            {"XGROUP", "CREATE", key, "g", "$"},
            {"XNACK", key, "g", "FAIL", "IDS", "1", id, "FORCE"},
            {"XIDMPRECORD", key, "p", Pick("#"), id}};
  }
  if (!OneIn(12)) return {next()};
  std::vector<Line> unit = {{"MULTI"}};
  for (uint64_t count = 1 + choose_(5); count > 0; --count) unit.push_back(next());
  unit.push_back({"EXEC"});
  return unit;
}

Line CommandGenerator::LoadLibrary() {
  std::string source = Concat({"#!lua name=runners\nlocal function run(KEYS, ARGV)", kRunner, "end\n"});
  for (size_t variant = 0; variant < std::size(kScriptFlags); ++variant) {
    const std::string flag = kScriptFlags[variant].empty() ? "" : Quote(kScriptFlags[variant]);
    source += Concat({"redis.register_function{function_name = 'run", std::to_string(variant),
                      "', callback = run, flags = {", flag, "}}\n"});
  }
  return {"FUNCTION", "LOAD", "REPLACE", source};
}

std::vector<Line> CommandGenerator::LargeValue(std::string_view tag) {
  const std::string type = Pick("string hash hash list set sorted-set stream stream");
  const std::string key = Concat({tag, type, "-large"});
  std::vector<Line> lines = {{"DEL", key}};
  for (int i = 1; i <= 9; ++i) {
    const std::string number = std::to_string(i);
    const std::string text = number + std::string(32'000, 'x');
    if (type == "string") lines.push_back({"APPEND", key, text});
    if (type == "hash") lines.push_back({"HSET", key, "m" + number, text});
    if (type == "list") lines.push_back({"RPUSH", key, text});
    if (type == "set") lines.push_back({"SADD", key, text});
    if (type == "sorted-set") lines.push_back({"ZADD", key, number, text});
    if (type == "stream") lines.push_back({"XADD", key, number + "-1", "m1", text});
  }
  if (type == "hash") lines.push_back({"HPEXPIRE", key, Pick("## ###"), "FIELDS", "1", "m1"});
  if (type == "stream") lines.push_back({"XGROUP", "CREATE", key, "g", "0"});
  return lines;
}

std::string CommandGenerator::Pick(std::string_view samples) {
  const std::vector<std::string_view> words = Split(samples, ' ');
  std::string word(words[choose_(words.size())]);
  for (char& c : word) c = c == '#' ? static_cast<char>('1' + choose_(4)) : c;
  return word;
}

Line CommandGenerator::Command(const Row& row) {
  if (RunsScript(row.name)) return Script(row.name);
  Draft draft = {row};
  for (const std::string_view word : Split(row.name, '|')) draft.words.emplace_back(word);
  for (const SyntaxNode& node : row.syntax) Expand(node, draft);
  return std::move(draft.words);
}

Line CommandGenerator::Script(std::string_view command) {
  keys_.clear();
  Line arguments;
  for (uint64_t count = 1 + choose_(4); count > 0; --count) {
    const Row& row = AnyOf(for_scripts_);
    if (OneIn(6)) arguments.insert(arguments.end(), {"spin", ";"});
    const Line words = Command(row);
    if (OneIn(3) && !keys_.empty()) arguments.insert(arguments.end(), {"peek", keys_.back(), ";"});
    arguments.insert(arguments.end(), words.begin(), words.end());
    arguments.emplace_back(";");
  }
  if (OneIn(4)) keys_.resize(std::min<size_t>(keys_.size(), 1));  // The rest go undeclared.

  const size_t variant = OneIn(2) ? choose_(std::size(kScriptFlags)) : 0;
  const std::string script = command.starts_with("fcall")     ? "run" + std::to_string(variant)
                             : command.starts_with("evalsha") ? ToHex(Sha1(ScriptSource(variant)))
                                                              : ScriptSource(variant);
  Line line = {std::string(command), script, std::to_string(keys_.size())};
  line.insert(line.end(), keys_.begin(), keys_.end());
  line.insert(line.end(), arguments.begin(), arguments.end());
  return line;
}

void CommandGenerator::Expand(const SyntaxNode& node, Draft& draft) {
  const size_t count = CountOf(node, draft);
  if (count > 0 && !node.token.empty()) draft.words.emplace_back(node.token);
  for (size_t i = 0; i < count; ++i) {
    if (node.kind == SyntaxNode::Kind::kValue) draft.words.push_back(ValueFor(node.name, draft));
    if (node.kind == SyntaxNode::Kind::kChoice) Expand(node.children[choose_(node.children.size())], draft);
    if (node.kind != SyntaxNode::Kind::kBlock) continue;
    for (const SyntaxNode& child : node.children) Expand(child, draft);
  }
}

size_t CommandGenerator::CountOf(const SyntaxNode& node, Draft& draft) {
  if (node.optional && !OneIn(node.multiple ? 2 : 4)) return 0;
  if (!node.multiple) return 1;
  if (node.name == "weight" || (node.name == "id" && draft.row.name.starts_with("xread"))) return draft.key_count;
  const size_t count = draft.announced_count ? *std::exchange(draft.announced_count, std::nullopt) : Few();
  if (node.name == "key") draft.key_count = count;
  return count;
}

std::string CommandGenerator::ValueFor(std::string_view name, Draft& draft) {
  if (NamesKey(name)) return keys_.emplace_back(KeyFor(draft.row));
  if (name == "numkeys" || name == "numfields" || name == "numids")
    return std::to_string(draft.announced_count.emplace(Few()));
  if (name == "numvertices") return std::to_string(draft.announced_count.emplace(2 + Few()));
  if (name == "serialized-value" || name == "payload") return payloads_[choose_(payloads_.size())];
  if (name == "function-code") return LoadLibrary().back();
  if (name == "script") return ScriptSource(choose_(std::size(kScriptFlags)));
  if (OneIn(40)) return OneIn(10) ? "" : Pick(kExtremes);
  if (name.starts_with("unix-")) {
    const Time time = clock_.Now() + Milliseconds(choose_(3000)) - Milliseconds(500);
    return std::to_string(name == "unix-seconds" ? UnixSeconds(time) : UnixMilliseconds(time));
  }
  // Long enough to leave a listpack, an entry or a small buffer.
  if ((name == "value" || name == "element" || name == "member") && OneIn(12))
    return std::string(70 << choose_(6), 'l');
  for (const std::string& scope : {draft.row.name + "/", draft.row.group + "/", std::string()}) {
    if (const auto samples = SamplesFor(Concat({scope, name}))) return Pick(*samples);
  }
  return Pick("#");
}

std::string CommandGenerator::KeyFor(const Row& row) {
  const bool typed = kTypes.find(row.group) != std::string_view::npos && !OneIn(30);
  const std::string_view tag = OneIn(100) ? kTags[0] : tag_;
  return Concat({tag, typed ? row.group : Pick(kTypes), OneIn(10) ? "-large" : Pick("1 1 2 3")});
}

}  // namespace ketch
