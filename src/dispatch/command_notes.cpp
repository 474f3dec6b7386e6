#include "command_notes.h"

#include <map>

#include "ketch/base/text.h"

namespace ketch {
namespace {

struct SharedNote {
  std::string_view text;
  std::string_view commands;  // Separated by spaces.
};

constexpr SharedNote kReleases[] = {
    {"1.0.0",
     "auth bgrewriteaof bgsave dbsize debug decr decrby del echo exists expire flushall flushdb get getset incr "
     "incrby info keys lastsave lindex llen lpop lpush lrange lrem lset ltrim mget monitor move ping quit "
     "randomkey rename renamenx rpop rpush sadd save scard sdiff sdiffstore select set setnx shutdown sinter "
     "sinterstore sismember slaveof smembers smove sort spop srandmember srem substr sunion sunionstore sync ttl "
     "type"},
    {"1.0.1", "mset msetnx"},
    {"1.0.5", "zrangebyscore"},
    {"1.2.0", "exec expireat multi rpoplpush zadd zcard zincrby zrange zrem zremrangebyscore zrevrange zscore"},
    {"2.0.0",
     "append blpop brpop config config|get config|resetstat config|set discard hdel hexists hget hgetall hincrby "
     "hkeys hlen hmget hmset hset hsetnx hvals psubscribe publish punsubscribe setex subscribe unsubscribe zcount "
     "zinterstore zrank zremrangebyrank zrevrank zunionstore"},
    {"2.2.0", "brpoplpush getbit linsert lpushx persist rpushx setbit setrange strlen unwatch watch zrevrangebyscore"},
    {"2.2.3", "object object|encoding object|idletime object|refcount"},
    {"2.2.12", "slowlog slowlog|get slowlog|len slowlog|reset"},
    {"2.4.0", "client client|kill client|list getrange"},
    {"2.6.0",
     "bitcount bitop dump eval evalsha hincrbyfloat incrbyfloat migrate pexpire pexpireat psetex pttl restore "
     "script script|exists script|flush script|kill script|load time"},
    {"2.6.9", "client|getname client|setname"},
    {"2.8.0", "config|rewrite hscan psync pubsub pubsub|channels pubsub|numpat pubsub|numsub scan sscan zscan"},
    {"2.8.7", "bitpos"},
    {"2.8.9", "pfadd pfcount pfdebug pfmerge pfselftest zlexcount zrangebylex zremrangebylex zrevrangebylex"},
    {"2.8.12", "role"},
    {"2.8.13",
     "command command|count command|getkeys command|info latency latency|doctor latency|graph latency|history "
     "latency|latest latency|reset"},
    {"3.0.0",
     "asking client|pause cluster cluster|addslots cluster|bumpepoch cluster|count-failure-reports "
     "cluster|countkeysinslot cluster|delslots cluster|failover cluster|flushslots cluster|forget "
     "cluster|getkeysinslot cluster|info cluster|keyslot cluster|meet cluster|myid cluster|nodes cluster|replicate "
     "cluster|reset cluster|saveconfig cluster|set-config-epoch cluster|setslot cluster|slaves cluster|slots "
     "readonly readwrite replconf restore-asking wait"},
    {"3.2.0", "bitfield client|reply geoadd geodist geohash geopos georadius georadiusbymember hstrlen script|debug"},
    {"3.2.1", "touch"},
    {"3.2.10", "georadius_ro georadiusbymember_ro"},
    {"4.0.0",
     "memory memory|doctor memory|malloc-stats memory|purge memory|stats memory|usage module module|list "
     "module|load module|unload object|freq swapdb unlink"},
    {"5.0.0",
     "bzpopmax bzpopmin client|id client|unblock cluster|replicas lolwut replicaof xack xadd xclaim xdel xgroup "
     "xgroup|create xgroup|delconsumer xgroup|destroy xgroup|setid xinfo xinfo|consumers xinfo|groups xinfo|stream "
     "xlen xpending xrange xread xreadgroup xrevrange xsetid xtrim zpopmax zpopmin"},
    {"6.0.0",
     "acl acl|cat acl|deluser acl|genpass acl|getuser acl|list acl|load acl|log acl|save acl|setuser acl|users "
     "acl|whoami bitfield_ro client|caching client|getredir client|tracking hello"},
    {"6.0.6", "lpos"},
    {"6.2.0",
     "blmove client|info client|trackinginfo client|unpause copy failover geosearch geosearchstore getdel getex "
     "hrandfield lmove reset smismember xautoclaim xgroup|createconsumer zdiff zdiffstore zinter zmscore "
     "zrandmember zrangestore zunion"},
    {"7.0.0",
     "acl|dryrun blmpop bzmpop client|no-evict cluster|addslotsrange cluster|delslotsrange cluster|links "
     "cluster|shards command|docs command|getkeysandflags command|list eval_ro evalsha_ro expiretime fcall "
     "fcall_ro function function|delete function|dump function|flush function|kill function|list function|load "
     "function|restore function|stats latency|histogram lcs lmpop module|loadex pexpiretime pubsub|shardchannels "
     "pubsub|shardnumsub sintercard sort_ro spublish ssubscribe sunsubscribe zintercard zmpop"},
    {"7.2.0", "client|no-touch client|setinfo cluster|myshardid waitaof"},
    {"7.4.0", "hexpire hexpireat hexpiretime hpersist hpexpire hpexpireat hpexpiretime hpttl httl"},
    {"8.0.0", "cluster|rebalance delifeq hencoding hgetdel hgetex hsetex"},
    {"8.2.0", "cluster|slot-stats xackdel xdelex"},
    {"8.4.0", "delex digest msetex trimslots"},
    {"8.6.0", "hotkeys hotkeys|get hotkeys|reset hotkeys|start hotkeys|stop xcfgset"},
    {"8.6.2", "xidmprecord"},
    {"8.8.0",
     "client|capa client|import-source clusterscan cluster|flushslot commandlog commandlog|get commandlog|len "
     "commandlog|reset increx script|show xnack"},
};

constexpr SharedNote kComplexities[] = {
    {"O(1)",
     "acl|genpass acl|whoami append asking bgrewriteaof bgsave blmove brpoplpush client|caching client|capa "
     "client|getname client|getredir client|id client|import-source client|info client|no-evict client|no-touch "
     "client|pause client|reply client|setinfo client|setname client|unblock cluster|bumpepoch "
     "cluster|countkeysinslot cluster|failover cluster|keyslot cluster|meet cluster|myid cluster|myshardid "
     "cluster|set-config-epoch commandlog|len dbsize decr decrby echo expire expireat expiretime failover "
     "function|kill geodist get getbit getdel getex getset hello hencoding hexists hget hincrby hincrbyfloat hlen "
     "hsetnx hstrlen incr incrby incrbyfloat increx lastsave llen lmove lolwut module|list module|load "
     "module|loadex module|unload monitor move multi object|encoding object|freq object|idletime object|refcount "
     "persist pexpire pexpireat pexpiretime ping psetex pttl pubsub|numpat quit randomkey readonly readwrite "
     "rename renamenx replconf replicaof rpoplpush scard script|debug script|kill select set setbit setex setnx "
     "sismember slaveof slowlog|len smove strlen time ttl type wait waitaof xcfgset xgroup|create "
     "xgroup|createconsumer xgroup|setid xidmprecord xlen xsetid zcard zscore"},
    {"O(1) for each key, field or member that is named",
     "blpop brpop del exists geohash geopos hdel hexpire hexpireat hexpiretime hgetdel hgetex hmget hmset hpersist "
     "hpexpire hpexpireat hpexpiretime hpttl hset hsetex httl mget mset msetex msetnx pfadd sadd smismember srem "
     "touch unlink watch zmscore"},
    {"O(1) for each argument",
     "bitfield bitfield_ro client|tracking command|getkeys command|getkeysandflags hotkeys|start lpush lpushx "
     "psubscribe pubsub|numsub pubsub|shardnumsub rpush rpushx script|exists ssubscribe subscribe"},
    {"O(1) for each element of the reply",
     "acl|cat acl|getuser acl|list acl|log acl|users blmpop client|trackinginfo cluster|getkeysinslot "
     "cluster|links command commandlog|get command|docs command|info function|list function|stats getrange hgetall "
     "hkeys hotkeys|get hrandfield hvals latency|doctor latency|graph latency|histogram latency|history "
     "latency|latest lmpop lpop role rpop script|show slowlog|get smembers spop srandmember substr xinfo|consumers "
     "xinfo|groups xinfo|stream zrandmember"},
    {"O(1) for each step, and O(N) for a walk over all N elements", "clusterscan hscan scan sscan zscan"},
    {"O(log N) for each member or ID that is named, with N in the value",
     "bzpopmax bzpopmin geoadd xack xackdel xclaim xdel xdelex xnack zadd zcount zincrby zlexcount zrank zrem "
     "zrevrank"},
    {"O(log N + M), with N elements in the value and M that are given or removed",
     "bzmpop xautoclaim xpending xrange xread xreadgroup xrevrange xtrim zmpop zpopmax zpopmin zrange zrangebylex "
     "zrangebyscore zrangestore zremrangebylex zremrangebyrank zremrangebyscore zrevrange zrevrangebylex "
     "zrevrangebyscore"},
    {"O(1), and O(1) more for each entry that is trimmed", "xadd"},
    {"O(N) in the size of the value",
     "bitcount bitpos copy delex delifeq digest dump lindex linsert lpos lrange lrem lset ltrim memory|usage "
     "migrate pfdebug restore restore-asking setrange xgroup|delconsumer xgroup|destroy"},
    {"O(N) in the sizes of the values together", "bitop pfcount pfmerge sdiff sdiffstore sunion sunionstore"},
    {"O(N * M), with N members in the smallest of M sets", "sinter sintercard sinterstore zintercard"},
    {"O(N log N) in the sizes of the values together",
     "sort sort_ro zdiff zdiffstore zinter zinterstore zunion zunionstore"},
    {"O(N * M) in the lengths of the two strings", "lcs"},
    {"O(log N + M log M), with N members in the index and M near the area",
     "georadius georadius_ro georadiusbymember georadiusbymember_ro geosearch geosearchstore"},
    {"O(N) in the number of keys", "cluster|flushslot flushall flushdb keys psync save shutdown sync trimslots"},
    {"O(N) in the number of clients", "client|kill client|list client|unpause info memory|doctor memory|stats swapdb"},
    {"O(N) in the number of subscribers and patterns", "publish spublish"},
    {"O(N) in the number of channels", "pubsub|channels pubsub|shardchannels punsubscribe sunsubscribe unsubscribe"},
    {"O(N) in what the client has queued, watched or subscribed to", "discard reset unwatch"},
    {"O(N) in the number of rules and users", "acl|deluser acl|dryrun acl|load acl|save acl|setuser auth"},
    {"O(N) in the number of settings or commands",
     "command|count command|list config|get config|resetstat config|rewrite config|set"},
    {"O(N) in the size of the scripts",
     "function|delete function|dump function|flush function|load function|restore script|flush script|load"},
    {"O(N) in the number of entries that are kept",
     "commandlog|reset hotkeys|reset hotkeys|stop latency|reset slowlog|reset"},
    {"O(N) in the memory that is in use", "memory|malloc-stats memory|purge"},
    {"O(N) in the number of nodes and slots",
     "cluster|addslots cluster|addslotsrange cluster|count-failure-reports cluster|delslots cluster|delslotsrange "
     "cluster|flushslots cluster|forget cluster|info cluster|nodes cluster|rebalance cluster|replicas "
     "cluster|replicate cluster|reset cluster|saveconfig cluster|setslot cluster|shards cluster|slaves "
     "cluster|slot-stats cluster|slots"},
    {"That of what it runs", "debug eval eval_ro evalsha evalsha_ro exec fcall fcall_ro pfselftest"},
};

struct Deprecation {
  std::string_view command;
  std::string_view since;
  std::string_view replacement;
};

constexpr Deprecation kDeprecations[] = {
    {"brpoplpush", "6.2.0", "BLMOVE"},
    {"cluster|slaves", "5.0.0", "CLUSTER REPLICAS"},
    {"cluster|slots", "7.0.0", "CLUSTER SHARDS"},
    {"georadius", "6.2.0", "GEOSEARCH or GEOSEARCHSTORE"},
    {"georadius_ro", "6.2.0", "GEOSEARCH"},
    {"georadiusbymember", "6.2.0", "GEOSEARCH or GEOSEARCHSTORE"},
    {"georadiusbymember_ro", "6.2.0", "GEOSEARCH"},
    {"getset", "6.2.0", "SET with GET"},
    {"hmset", "4.0.0", "HSET"},
    {"psetex", "2.6.12", "SET with PX"},
    {"quit", "7.2.0", "closing the connection"},
    {"rpoplpush", "6.2.0", "LMOVE"},
    {"setex", "2.6.12", "SET with EX"},
    {"setnx", "2.6.12", "SET with NX"},
    {"slaveof", "5.0.0", "REPLICAOF"},
    {"substr", "2.0.0", "GETRANGE"},
    {"zrangebylex", "6.2.0", "ZRANGE with BYLEX"},
    {"zrangebyscore", "6.2.0", "ZRANGE with BYSCORE"},
    {"zrevrange", "6.2.0", "ZRANGE with REV"},
    {"zrevrangebylex", "6.2.0", "ZRANGE with BYLEX and REV"},
    {"zrevrangebyscore", "6.2.0", "ZRANGE with BYSCORE and REV"},
};

constexpr std::string_view kInternal[] = {"debug", "pfdebug", "pfselftest", "replconf", "restore-asking"};

std::map<std::string_view, CommandNotes> GatherNotes() {
  std::map<std::string_view, CommandNotes> notes;
  for (const auto& [release, commands] : kReleases) {
    for (const std::string_view name : Split(commands, ' ')) notes[name].since = release;
  }
  for (const auto& [complexity, commands] : kComplexities) {
    for (const std::string_view name : Split(commands, ' ')) notes[name].complexity = complexity;
  }
  for (const auto& [name, since, replacement] : kDeprecations) {
    notes[name].deprecated_since = since;
    notes[name].replaced_by = replacement;
  }
  for (const std::string_view name : kInternal) notes[name].internal = true;
  return notes;
}

}  // namespace

CommandNotes NotesOn(const RegisteredCommand& command) {
  static const std::map<std::string_view, CommandNotes> all = GatherNotes();
  const auto found = all.find(command.name);
  if (found != all.end()) return found->second;
  // What is left is each container's HELP.
  return command.parent == nullptr ? CommandNotes() : CommandNotes{.since = NotesOn(*command.parent).since};
}

}  // namespace ketch
