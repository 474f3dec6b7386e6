#pragma once

#include "ketch/dispatch/call.h"

namespace ketch {

class Engine;

// CONFIG and INFO.
class AdminCommands {
 public:
  explicit AdminCommands(Engine& engine);

 private:
  void ConfigGet(Call& call);
  void ConfigSet(Call& call);
  void ConfigResetStatistics(Call& call);
  void ConfigRewrite(Call& call);
  void ShowInfo(Call& call);

  Engine& engine_;
};

}  // namespace ketch
