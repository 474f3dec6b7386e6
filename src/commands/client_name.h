#pragma once

#include <algorithm>

#include "ketch/dispatch/arguments.h"

namespace ketch {

// What CLIENT LIST shows of a client must not be able to break its lines and fields.
inline Bytes TakeClientName(Arguments& args, std::string_view what = "Client names") {
  const Bytes name = args.Take<Bytes>();
  if (!std::all_of(name.begin(), name.end(), [](char c) { return c > ' ' && c <= '~'; })) {
    Fail(Concat({"ERR ", what, " cannot contain spaces, newlines or special characters."}));
  }
  return name;
}

}  // namespace ketch
