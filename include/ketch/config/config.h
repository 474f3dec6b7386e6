#pragma once

#include <functional>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/config/setting.h"
#include "ketch/config/settings.h"

namespace ketch {

// The settings of a running server. Most parts read them afresh each time. A part that must act on a change subscribes.
class Config {
 public:
  struct Assignment {
    std::string_view name;
    std::string_view value;
  };

  explicit Config(Settings settings) : settings_(std::move(settings)) {}

  const Settings& settings() const { return settings_; }

  // `apply` runs after any of these settings has changed. It may refuse the change by throwing OperatorError, and then
  // runs again with the old values.
  void OnChange(std::initializer_list<std::string_view> names, std::function<void()> apply);

  // Makes all the assignments, or none and throws the CommandError that CONFIG SET replies with.
  void Set(std::span<const Assignment> assignments, bool may_set_guarded = true);

  // For a setting that a command of its own changes, as REPLICAOF does. No subscriber is told.
  template <typename T>
  void Record(T Settings::*member, T value) {
    settings_.*member = std::move(value);
  }

 private:
  struct Subscriber {
    std::vector<const Setting*> settings;
    std::function<void()> apply;
  };

  void Replace(Settings settings, std::span<const Setting* const> named);

  Settings settings_;
  std::vector<Subscriber> subscribers_;
};

}  // namespace ketch
