#include "ketch/hashing/sha.h"

// OpenSSL prefers its EVP calls. But those read openssl.cnf, load a provider at their first use, allocate for each
// digest and can fail. These run the same code, and do none of that.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

namespace ketch {
namespace {

template <size_t kSize, typename Context>
std::array<char, kSize> Digest(std::string_view bytes, int (*begin)(Context*),
                               int (*add)(Context*, const void*, size_t), int (*end)(unsigned char*, Context*)) {
  Context context;
  std::array<char, kSize> digest;
  begin(&context);
  add(&context, bytes.data(), bytes.size());
  end(reinterpret_cast<unsigned char*>(digest.data()), &context);
  return digest;
}

}  // namespace

Sha1Digest Sha1(std::string_view bytes) { return Digest<SHA_DIGEST_LENGTH>(bytes, SHA1_Init, SHA1_Update, SHA1_Final); }

std::string Sha256Hex(std::string_view bytes) {
  return ToHex(Digest<SHA256_DIGEST_LENGTH>(bytes, SHA256_Init, SHA256_Update, SHA256_Final));
}

std::string ToHex(std::span<const char> digest) {
  std::string text;
  for (const char byte : digest) {
    for (const int shift : {4, 0}) text += "0123456789abcdef"[(byte >> shift) & 0xf];
  }
  return text;
}

}  // namespace ketch
