#include "ketch/statistics/command_meter.h"

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/resp/encoding.h"

namespace ketch {

void CommandMeter::Switch(bool on) {
  listeners_.SetAttached(*this, on);
  measured_ = nullptr;
}

void CommandMeter::BeforeCommand(const Call& call) {
  if (measured_ != nullptr || call.client.transport == nullptr) return;
  keys_ = call.command.KeysOf(call.args.words());
  if (keys_.empty()) return;
  measured_ = &call;
  began_ = clock_.SteadyNow();
}

void CommandMeter::AfterCommand(const Call& call, bool /*failed*/) {
  if (measured_ != &call) return;
  measured_ = nullptr;
  const Words words = call.args.words();
  report_(words, keys_,
          {.time = clock_.SteadyNow() - began_,
           .bytes_in = call.origin == Origin::kWakeUp ? 0 : RequestSize(words),
           .bytes_out = call.reply_size()});
}

}  // namespace ketch
