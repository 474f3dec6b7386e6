#include "ketch/config/config.h"

#include <algorithm>
#include <utility>

#include "ketch/base/assert.h"
#include "ketch/base/command_error.h"
#include "ketch/base/log.h"
#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

[[noreturn]] void FailToSet(std::string_view name, std::string_view reason) {
  Fail(Concat({"ERR CONFIG SET failed (possibly related to argument '", name, "') - ", reason}));
}

}  // namespace

void Config::OnChange(std::initializer_list<std::string_view> names, std::function<void()> apply) {
  Subscriber& subscriber = subscribers_.emplace_back(Subscriber{{}, std::move(apply)});
  for (const std::string_view name : names) {
    subscriber.settings.push_back(FindSetting(name));
    KETCH_ASSERT(subscriber.settings.back() != nullptr);
  }
}

void Config::Set(std::span<const Assignment> assignments, bool may_set_guarded) {
  std::vector<const Setting*> named;
  for (const auto& [name, value] : assignments) {
    const Setting* const setting = FindSetting(name);
    if (setting == nullptr) Fail(Concat({"ERR Unknown option or number of arguments for CONFIG SET - '", name, "'"}));
    if (setting->guarded && !may_set_guarded) FailToSet(name, "can't set protected config");
    if (setting->fixed) FailToSet(name, "can't set immutable config");
    if (std::find(named.begin(), named.end(), setting) != named.end()) FailToSet(name, "duplicate parameter");
    named.push_back(setting);
  }
  Settings changed = settings_;
  for (size_t i = 0; i < named.size(); ++i) {
    try {
      named[i]->type.parse(changed, assignments[i].value);
    } catch (const OperatorError& error) {
      FailToSet(named[i]->name, error.what());
    }
  }
  Replace(std::move(changed), named);
  for (const Setting* setting : named) {
    if (!setting->effective) LogWarning("{} is stored, but has no effect. {}", setting->name, setting->help);
  }
}

void Config::Replace(Settings settings, std::span<const Setting* const> named) {
  const Settings old = std::exchange(settings_, std::move(settings));
  const auto differs = [&](const Setting* setting) {
    if (setting->reloads && std::find(named.begin(), named.end(), setting) != named.end()) return true;
    return setting->type.format(old) != setting->type.format(settings_);
  };
  // A new password replaces others that the old settings could not bring back, so it waits for all who might refuse.
  std::vector<std::reference_wrapper<const Subscriber>> in_order(subscribers_.begin(), subscribers_.end());
  std::stable_partition(in_order.begin(), in_order.end(),
                        [](const Subscriber& subscriber) { return !subscriber.settings.front()->secret; });
  std::vector<const Subscriber*> told;
  for (const Subscriber& subscriber : in_order) {
    const auto changed = std::find_if(subscriber.settings.begin(), subscriber.settings.end(), differs);
    if (changed == subscriber.settings.end()) continue;
    told.push_back(&subscriber);
    try {
      subscriber.apply();
    } catch (const OperatorError& refusal) {
      settings_ = old;
      for (const Subscriber* earlier : told) {
        try {
          earlier->apply();
        } catch (const OperatorError& error) {
          LogWarning("Could not return to the old settings after a refused CONFIG SET: {}", error.what());
        }
      }
      FailToSet((*changed)->name, refusal.what());
    }
  }
}

}  // namespace ketch
