#include <sys/socket.h>

#include <cerrno>
#include <cstring>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "ketch/config/settings.h"
#include "ketch/net/tls.h"
#include "openssl_error.h"

namespace ketch {
namespace {

// A NUL stays in the name, so "admin\0.example" is not "admin".
void AddName(const ASN1_STRING* name, std::vector<std::string>& names) {
  unsigned char* text = nullptr;
  const int size = ASN1_STRING_to_UTF8(&text, name);
  if (size >= 0) names.emplace_back(text, text + size);
  OPENSSL_free(text);
}

void AddCommonName(const X509* certificate, std::vector<std::string>& names) {
  const X509_NAME* const subject = X509_get_subject_name(certificate);
  const int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
  if (index >= 0) AddName(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)), names);
}

void AddUris(const X509* certificate, std::vector<std::string>& names) {
  const std::unique_ptr<GENERAL_NAMES, decltype(&GENERAL_NAMES_free)> alternatives(
      static_cast<GENERAL_NAMES*>(X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)),
      GENERAL_NAMES_free);
  for (int index = 0; index < sk_GENERAL_NAME_num(alternatives.get()); ++index) {
    const GENERAL_NAME* const name = sk_GENERAL_NAME_value(alternatives.get(), index);
    if (name->type == GEN_URI) AddName(name->d.uniformResourceIdentifier, names);
  }
}

}  // namespace

TlsSession::~TlsSession() {
  if (error_.empty() && SSL_is_init_finished(ssl_) != 0) SSL_shutdown(ssl_);
  SSL_free(ssl_);
  ERR_clear_error();
}

// OpenSSL judges a call by its thread's queue of errors, so every failure must leave that empty for the next session.
TlsSession::Progress TlsSession::Explain(int result) {
  switch (SSL_get_error(ssl_, result)) {
    case SSL_ERROR_WANT_READ:
      return Progress::kNeedsInput;
    case SSL_ERROR_WANT_WRITE:
      return Progress::kNeedsRoom;
    case SSL_ERROR_ZERO_RETURN:
      ended_ = true;
      ERR_clear_error();
      return Progress::kDone;
    default:
      error_ = ERR_peek_error() == 0 ? std::strerror(errno) : TakeOpenSslError();
      return Progress::kFailed;
  }
}

TlsSession::Progress TlsSession::ContinueHandshake() {
  const int result = SSL_do_handshake(ssl_);
  if (result == 1) return Progress::kDone;
  const Progress progress = Explain(result);
  if (progress != Progress::kDone) return progress;
  error_ = "the other end closed the connection";
  return Progress::kFailed;
}

std::vector<std::string> TlsSession::PeerNames(CertificateField field) const {
  std::vector<std::string> names;
  const X509* const certificate = SSL_get0_peer_certificate(ssl_);
  if (certificate == nullptr || SSL_get_verify_result(ssl_) != X509_V_OK) return names;
  if (field == CertificateField::kCommonName) AddCommonName(certificate, names);
  if (field == CertificateField::kUri) AddUris(certificate, names);
  ERR_clear_error();
  return names;
}

ssize_t TlsSession::Read(std::span<char> buffer) {
  size_t total = 0;
  read_needs_room_ = false;
  while (!ended_ && error_.empty() && buffer.size() - total >= SSL3_RT_MAX_PLAIN_LENGTH) {
    size_t size = 0;
    if (SSL_read_ex(ssl_, buffer.data() + total, buffer.size() - total, &size) != 1) {
      read_needs_room_ = Explain(0) == Progress::kNeedsRoom;
      break;
    }
    total += size;
  }
  if (total > 0) {
    // The end is reported by the next call, and this makes the socket readable so that there is one.
    if (ended_ || !error_.empty()) shutdown(SSL_get_fd(ssl_), SHUT_RD);
    return static_cast<ssize_t>(total);
  }
  if (ended_) return 0;
  errno = error_.empty() ? EAGAIN : EPROTO;
  return -1;
}

ssize_t TlsSession::Write(std::string_view bytes) {
  size_t total = 0;
  Progress progress = error_.empty() ? Progress::kNeedsRoom : Progress::kFailed;
  while (error_.empty() && total < bytes.size()) {
    size_t size = 0;
    if (SSL_write_ex(ssl_, bytes.data() + total, bytes.size() - total, &size) != 1) {
      progress = Explain(0);
      break;
    }
    total += size;
  }
  if (total > 0) return static_cast<ssize_t>(total);
  errno = progress == Progress::kNeedsRoom ? EAGAIN : EPIPE;
  return -1;
}

}  // namespace ketch
