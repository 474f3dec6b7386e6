#include "ketch/dispatch/call.h"

#include <cmath>
#include <utility>

#include "errors.h"
#include "ketch/base/numbers.h"
#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

constexpr std::string_view kTimeoutOutOfRange = "ERR timeout is out of range";

std::optional<Milliseconds> ToTimeout(int64_t milliseconds, Time now) {
  if (milliseconds < 0) Fail("ERR timeout is negative");
  if (!CheckedAdd(milliseconds, UnixMilliseconds(now))) Fail(kTimeoutOutOfRange);
  return milliseconds == 0 ? std::nullopt : std::optional(Milliseconds(milliseconds));
}

}  // namespace

const Settings& Call::settings() const { return dispatcher.settings(); }

const Clock& Call::clock() const { return dispatcher.clock(); }

ChangeFeed& Call::feed() const { return dispatcher.feed(); }

bool Call::on_replica() const { return dispatcher.replication().replica; }

Client& Call::caller() const { return origin == Origin::kScript ? *dispatcher.clients().running() : client; }

size_t Call::MaxStringSize() const { return static_cast<size_t>(dispatcher.clients().LimitsFor(client).max_word_size); }

std::string_view Call::name() const { return command.name; }

void Call::FailArity() const { Fail(ArityError(command.name)); }

void Call::FailSubcommandSyntax() const {
  Fail(Concat({"ERR unknown subcommand or wrong number of arguments for '", args.words()[1], "'. Try ",
               ToUpper(args.words()[0]), " HELP."}));
}

void Call::StateEffect(Words words) {
  effect_stated_ = true;
  dispatcher.feed().Append(db.index(), words);
}

bool Call::effects_wanted() const { return dispatcher.feed().enabled(); }

bool Call::CanBlock() const {
  return (origin == Origin::kClient || origin == Origin::kWakeUp) && client.role == Client::Role::kUser;
}

void Call::Block(KeyWait wait) { dispatcher.blocked().Block(*this, std::move(wait)); }

std::optional<Milliseconds> Call::ToTimeoutInSeconds(Bytes word) const {
  const std::optional<long double> seconds = ParseLongDouble(word);
  if (!seconds) Fail("ERR timeout is not a float or out of range");
  const long double milliseconds = std::ceil(*seconds * 1000);
  if (milliseconds > kMaxInteger) Fail(kTimeoutOutOfRange);
  return ToTimeout(milliseconds < 0 ? -1 : static_cast<int64_t>(milliseconds), now());
}

std::optional<Milliseconds> Call::ToTimeoutInMilliseconds(Bytes word) const {
  return ToTimeout(ToInteger(word, "ERR timeout is not an integer or out of range"), now());
}

void* OwnerOf(const RegisteredCommand& command) { return command.owner; }

}  // namespace ketch
