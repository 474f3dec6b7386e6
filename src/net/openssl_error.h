#pragma once

#include <string>

namespace ketch {

// The first cause in this thread's queue of OpenSSL errors, which is emptied.
std::string TakeOpenSslError();

}  // namespace ketch
