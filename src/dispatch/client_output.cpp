// The dispatcher's dealings with the reply of a command: keeping it below a ceiling, and muting it.

#include <utility>

#include "ketch/dispatch/dispatcher.h"

namespace ketch {
namespace {

// Whether stopping the command at any point leaves nothing half done.
bool OnlyReads(const RegisteredCommand& command) {
  return (command.flags & (kReadOnly | kMayReplicate | kNoScript)) == kReadOnly;
}

}  // namespace

void Dispatcher::RunBelowCeiling(Call& call) {
  const bool muted = call.client.replies != Client::Replies::kOn && call.origin != Origin::kTransaction;
  muted ? RunMuted(call) : RunUntilRefused(call);
  if (call.client.output.overflowed()) clients_.EnforceOutputLimit(call.client);
}

// A reply that will not be sent is built apart from the output, and so may be refused at no cost to the client.
void Dispatcher::RunMuted(Call& call) {
  ByteBuffer& output = call.client.output;
  ByteBuffer earlier = std::exchange(output, {});
  output.set_ceiling(earlier.ceiling());
  try {
    RunUntilRefused(call);
  } catch (const CommandError&) {
    output = std::move(earlier);
    throw;
  }
  const ByteBuffer reply = std::exchange(output, std::move(earlier));
  output.set_ceiling(reply.ceiling());
  if (call.client.replies != Client::Replies::kOn) return;
  reply.overflowed() ? output.Overflow() : output.Append(reply.view());  // The command has turned replies on.
}

// A read ends where its reply is refused, and the later reads of its transaction never begin. All else runs to its end.
void Dispatcher::RunUntilRefused(Call& call) {
  ByteBuffer& output = call.client.output;
  if (!OnlyReads(call.command)) {
    call.command.run(call);
    // Only these can change the limits, or the kind of client that this is.
    if (call.command.Has(kAdmin | kNoScript)) output.set_ceiling(clients_.OutputCeiling(call.client));
  } else if (!output.overflowed()) {
    output.set_interrupting(true);
    try {
      call.command.run(call);
    } catch (const ByteBuffer::Interruption&) {  // The output stays overflowed.
    } catch (const CommandError&) {
      output.set_interrupting(false);
      throw;
    }
    output.set_interrupting(false);
  }
}

void Dispatcher::FinishReply(Client& client, ReplyWriter::Mark start) {
  using Replies = Client::Replies;
  if (client.replies != Replies::kOn) client.reply.Rewind(start);
  if (client.replies == Replies::kSkipThis) client.replies = Replies::kOn;
  if (client.replies == Replies::kSkipNext) client.replies = Replies::kSkipThis;
  client.output.Append(client.deferred_pushes.view());
  client.deferred_pushes = ByteBuffer();
}

}  // namespace ketch
