#pragma once

#include <cstdint>
#include <string_view>

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/request.h"

namespace ketch {

// A check before a command, which a feature puts up only while it may refuse something.
class Gate {
 public:
  // Gates are asked in this order, which decides the error that a command with several faults gets.
  enum class Stage : uint8_t {
    kAccess,
    kRouting,
    kMemory,
    kDisk,
    kReplica,
    kSubscriber,
    kLoading,
    kBusy,
    kPause,
    kSnapshot
  };

  struct Verdict {
    enum class Kind : uint8_t { kPass, kRefuse, kPostpone };
    Kind kind = Kind::kPass;
    std::string_view error;  // It must last until the gate is asked again.
  };
  static Verdict Pass() { return {}; }
  static Verdict Refuse(std::string_view error) { return {Verdict::Kind::kRefuse, error}; }

  // The client waits, and asks again after Gates::RetryPostponed. Only Origin::kClient can be postponed.
  static Verdict Postpone() { return {Verdict::Kind::kPostpone}; }

  explicit Gate(Stage stage) : stage_(stage) {}
  Stage stage() const { return stage_; }

  // Whether its answer to a transaction or script holds for all of it. See Admission.
  bool judges_whole_units() const { return stage_ >= Stage::kMemory && stage_ <= Stage::kReplica; }

  // The request's command is known and its arity is right. A queued command is checked when it is sent, and unless the
  // gate judges whole units, once more with Origin::kTransaction when EXEC runs it.
  virtual Verdict Check(Client& client, const Request& request, Origin origin) = 0;

 protected:
  ~Gate() = default;

 private:
  Stage stage_;
};

// The flags that a gate should judge a request by. EXEC stands for the commands in its queue, and a script has
// those that it declares.
struct EffectiveFlags {
  EffectiveFlags(const Client& client, const Request& request);

  bool AnyHas(CommandFlags flags) const { return (any & flags) != 0; }
  bool AllHave(CommandFlags flag) const { return (all & flag) != 0; }

  CommandFlags any;
  CommandFlags all;
};

}  // namespace ketch
