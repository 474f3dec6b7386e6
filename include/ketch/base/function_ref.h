#pragma once

#include <type_traits>
#include <utility>

namespace ketch {

template <typename Signature>
class FunctionRef;

// A borrowed callable, for callbacks that end with the call that they are passed to. It never allocates.
template <typename Result, typename... Parameters>
class FunctionRef<Result(Parameters...)> {
 public:
  template <typename Callable,
            typename = std::enable_if_t<std::is_invocable_r_v<Result, const Callable&, Parameters...>>>
  FunctionRef(const Callable& callable)  // NOLINT(google-explicit-constructor)
      : callable_(&callable), invoke_([](const void* target, Parameters... parameters) -> Result {
          return static_cast<Result>((*static_cast<const Callable*>(target))(std::forward<Parameters>(parameters)...));
        }) {}

  Result operator()(Parameters... parameters) const {
    return invoke_(callable_, std::forward<Parameters>(parameters)...);
  }

 private:
  const void* callable_;
  Result (*invoke_)(const void*, Parameters...);
};

}  // namespace ketch
