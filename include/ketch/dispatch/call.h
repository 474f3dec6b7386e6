#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "ketch/dispatch/arguments.h"
#include "ketch/dispatch/command.h"
#include "ketch/keyspace/writer.h"
#include "ketch/resp/reply_writer.h"

namespace ketch {

class ChangeFeed;
class Client;
class Dispatcher;
struct RegisteredCommand;
struct Request;
struct Settings;

// Who asked for a command to run.
enum class Origin : uint8_t {
  kClient,
  kWakeUp,  // A blocked command runs again, because one of its keys has changed.
  kTransaction,
  kScript,
};

// What a blocking command waits for.
struct KeyWait {
  Words keys;
  ValueType type;                          // The command runs again when one of the keys changes and holds this type,
  bool or_any_change = false;              // or with this, also when it is deleted or holds another.
  std::optional<Milliseconds> timeout;     // After it the client gets a null array.
  std::vector<std::string> retry_as = {};  // The request to run again, if not the one that was sent.

  // For each key, what the command looks for there, such as a consumer group, unless any element will do. When a
  // command finds nothing, those that wait behind it with the same interest are not run.
  std::vector<Bytes> interests = {};

  // More reasons to run it again: any change to the keys' consumer groups, and the passing of so much time.
  bool or_bookkeeping = false;
  std::optional<Milliseconds> retry_after = {};
};

// One run of a command: all that a handler needs.
class Call {
 public:
  Call(Dispatcher& dispatcher, Client& client, const Request& request, Origin origin);

  Time now() const { return keyspace.now(); }
  const EncodingLimits& limits() const { return keyspace.limits(); }
  Random& random() const { return keyspace.random(); }
  const Settings& settings() const;
  const Clock& clock() const;
  ChangeFeed& feed() const;
  bool on_replica() const;

  // The client that has sent this command, or the script that runs it.
  Client& caller() const;

  // How long a command may make a string. What is replayed was accepted once, whatever the settings say now.
  size_t MaxStringSize() const;

  // How much of the reply has been written, unless it has passed the client's limit.
  size_t reply_size() const { return reply.refused() ? 0 : reply.SizeSince(reply_start); }

  // In lower case: "set", "client|id".
  std::string_view name() const;
  [[noreturn]] void FailArity() const;
  [[noreturn]] void FailSubcommandSyntax() const;

  // A command that has changed data goes to the change feed as it was sent. One that depends on time or chance, or that
  // Redis 7.0 lacks, states its effect instead, in as many commands as that takes. They take effect as one.
  void StateEffect(Words words);
  void StateEffect(std::initializer_list<std::string_view> words) { StateEffect(Words(words.begin(), words.size())); }
  void StateNoEffect() { effect_stated_ = true; }
  bool effect_stated() const { return effect_stated_; }

  // Whether anything consumes the change feed. An effect that is costly to put into words can ask first.
  bool effects_wanted() const;

  // False in a transaction or a script, where a blocking command answers as if its time were up.
  bool CanBlock() const;

  // Ends the command without a reply, and runs it again later. It keeps its place among the waiters and its first
  // timeout if it blocks again. Requires CanBlock.
  void Block(KeyWait wait);

  // The timeout argument of a blocking command. Zero means none.
  std::optional<Milliseconds> ToTimeoutInSeconds(Bytes word) const;
  std::optional<Milliseconds> ToTimeoutInMilliseconds(Bytes word) const;

  Arguments args;  // It starts after the name of the command or subcommand.
  Database& db;
  ReplyWriter& reply;
  Keyspace& keyspace;
  Client& client;
  Dispatcher& dispatcher;
  const RegisteredCommand& command;
  const Origin origin;
  const ReplyWriter::Mark reply_start;

 private:
  bool effect_stated_ = false;
};

void* OwnerOf(const RegisteredCommand& command);

// Makes a handler of a method, for a feature with state of its own: `.run = Bind<&PubSub::Publish>`. The object is the
// owner that was given to CommandTable::Add.
template <auto kMethod>
void Bind(Call& call) {
  [&]<typename Owner, typename Signature>(Signature Owner::*method) {
    (static_cast<Owner*>(OwnerOf(call.command))->*method)(call);
  }(kMethod);
}

}  // namespace ketch
