#include <algorithm>
#include <cstring>
#include <utility>

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include "ketch/base/memory.h"
#include "ketch/base/operator_error.h"
#include "ketch/base/text.h"
#include "ketch/config/settings.h"
#include "ketch/net/tls.h"
#include "openssl_error.h"

namespace ketch {
namespace {

constexpr int kDemandCertificate = SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT;

// A setting's name and value, for the message if OpenSSL refuses it.
struct TlsOption {
  void Expect(bool accepted) const {
    if (!accepted) throw OperatorError(fmt::format("Cannot use {} {}: {}.", name, Quote(value), TakeOpenSslError()));
  }

  std::string_view name;
  const std::string& value;
};

// Without this OpenSSL would ask on the terminal.
int SupplyPassphrase(char* out, int room, int /*writing*/, void* passphrase) {
  if (passphrase == nullptr) return -1;
  const auto& text = *static_cast<const std::string*>(passphrase);
  return std::ssize(text) > room ? -1 : static_cast<int>(text.copy(out, text.size()));
}

void LoadIdentity(SSL_CTX* context, TlsOption certificate, TlsOption key, std::string passphrase) {
  if (certificate.value.empty() || key.value.empty())
    throw OperatorError(fmt::format("TLS needs both {} and {}.", certificate.name, key.name));
  SSL_CTX_set_default_passwd_cb(context, SupplyPassphrase);
  SSL_CTX_set_default_passwd_cb_userdata(context, &passphrase);
  certificate.Expect(SSL_CTX_use_certificate_chain_file(context, certificate.value.c_str()) == 1);
  key.Expect(SSL_CTX_use_PrivateKey_file(context, key.value.c_str(), SSL_FILETYPE_PEM) == 1 &&
             SSL_CTX_check_private_key(context) == 1);
  SSL_CTX_set_default_passwd_cb_userdata(context, nullptr);
}

void LoadAuthorities(SSL_CTX* context, const Settings& settings) {
  const TlsOption file = {"tls-ca-cert-file", settings.tls_ca_cert_file};
  const TlsOption folder = {"tls-ca-cert-dir", settings.tls_ca_cert_dir};
  const bool verifies =
      settings.tls_auth_clients != ClientCertificates::kNo || settings.tls_replication || settings.tls_cluster;
  if (verifies && file.value.empty() && folder.value.empty()) {
    throw OperatorError(
        "Set tls-ca-cert-file or tls-ca-cert-dir: tls-auth-clients, tls-replication and tls-cluster need an authority "
        "to check certificates against.");
  }
  file.Expect(file.value.empty() || SSL_CTX_load_verify_file(context, file.value.c_str()) == 1);
  folder.Expect(folder.value.empty() || SSL_CTX_load_verify_dir(context, folder.value.c_str()) == 1);
}

void ChooseProtocols(SSL_CTX* context, const std::vector<std::string>& names) {
  constexpr std::pair<std::string_view, uint64_t> kProtocols[] = {{"TLSv1", SSL_OP_NO_TLSv1},
                                                                  {"TLSv1.1", SSL_OP_NO_TLSv1_1},
                                                                  {"TLSv1.2", SSL_OP_NO_TLSv1_2},
                                                                  {"TLSv1.3", SSL_OP_NO_TLSv1_3}};
  uint64_t barred = names.empty() ? SSL_OP_NO_TLSv1 | SSL_OP_NO_TLSv1_1 : SSL_OP_NO_SSL_MASK;
  for (const std::string& name : names) {
    const auto* const protocol = std::find_if(std::begin(kProtocols), std::end(kProtocols),
                                              [&](const auto& each) { return EqualsIgnoreCase(each.first, name); });
    if (protocol == std::end(kProtocols))
      throw OperatorError(fmt::format("tls-protocols takes TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3, not {}.", Quote(name)));
    barred &= ~protocol->second;
  }
  SSL_CTX_set_options(context, barred);
}

// What both ends of a connection have in common.
std::shared_ptr<SSL_CTX> NewSslContext(const Settings& settings) {
  std::shared_ptr<SSL_CTX> owned(SSL_CTX_new(TLS_method()), SSL_CTX_free);
  SSL_CTX* const context = owned.get();
  if (context == nullptr) throw OperatorError(fmt::format("Cannot start OpenSSL: {}.", TakeOpenSslError()));
  // RESP frames its own messages, so a connection that is cut without TLS's goodbye cannot pass for a whole one.
  SSL_CTX_set_options(context, SSL_OP_NO_COMPRESSION | SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(context,
                   SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER | SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_verify(context, kDemandCertificate, nullptr);
  ChooseProtocols(context, settings.tls_protocols);
  LoadAuthorities(context, settings);

  const TlsOption ciphers = {"tls-ciphers", settings.tls_ciphers};
  const TlsOption suites = {"tls-ciphersuites", settings.tls_ciphersuites};
  ciphers.Expect(ciphers.value.empty() || SSL_CTX_set_cipher_list(context, ciphers.value.c_str()) == 1);
  suites.Expect(suites.value.empty() || SSL_CTX_set_ciphersuites(context, suites.value.c_str()) == 1);
  return owned;
}

void LoadDhParameters(SSL_CTX* context, TlsOption file) {
  if (file.value.empty()) {
    SSL_CTX_set_dh_auto(context, 1);
    return;
  }
  const std::unique_ptr<BIO, int (*)(BIO*)> input(BIO_new_file(file.value.c_str(), "r"), BIO_free);
  EVP_PKEY* const parameters = input ? PEM_read_bio_Parameters(input.get(), nullptr) : nullptr;
  const bool taken = parameters != nullptr && SSL_CTX_set0_tmp_dh_pkey(context, parameters) == 1;
  if (!taken) EVP_PKEY_free(parameters);
  file.Expect(taken);
}

void ConfigureSessionCache(SSL_CTX* context, const Settings& settings) {
  if (!settings.tls_session_caching) {
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context, 0);
    return;
  }
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_SERVER);
  SSL_CTX_sess_set_cache_size(context, settings.tls_session_cache_size);
  SSL_CTX_set_timeout(context, settings.tls_session_cache_timeout);
}

SSL* NewSsl(SSL_CTX* context, int descriptor) {
  SSL* const ssl = SSL_new(context);
  if (ssl == nullptr || SSL_set_fd(ssl, descriptor) != 1) AbortForLackOfMemory(0);
  return ssl;
}

}  // namespace

std::string TakeOpenSslError() {
  const auto code = ERR_get_error();
  ERR_clear_error();
  const char* const reason =
      ERR_SYSTEM_ERROR(code) ? std::strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
  return reason == nullptr ? "OpenSSL gives no reason" : reason;
}

void TlsContext::Configure(const Settings& settings) {
  if (settings.tls_port == 0 && !settings.tls_replication && !settings.tls_cluster) {
    *this = {};
    return;
  }
  const TlsOption certificate = {"tls-cert-file", settings.tls_cert_file};
  const TlsOption key = {"tls-key-file", settings.tls_key_file};

  std::shared_ptr<SSL_CTX> accepting = NewSslContext(settings);
  LoadIdentity(accepting.get(), certificate, key, settings.tls_key_file_pass);
  LoadDhParameters(accepting.get(), {"tls-dh-params-file", settings.tls_dh_params_file});
  ConfigureSessionCache(accepting.get(), settings);
  if (settings.tls_prefer_server_ciphers) SSL_CTX_set_options(accepting.get(), SSL_OP_CIPHER_SERVER_PREFERENCE);

  std::shared_ptr<SSL_CTX> connecting = NewSslContext(settings);
  if (settings.tls_client_cert_file.empty() && settings.tls_client_key_file.empty()) {
    LoadIdentity(connecting.get(), certificate, key, settings.tls_key_file_pass);
  } else {
    LoadIdentity(connecting.get(), {"tls-client-cert-file", settings.tls_client_cert_file},
                 {"tls-client-key-file", settings.tls_client_key_file}, settings.tls_client_key_file_pass);
  }
  ERR_clear_error();

  accepting_ = std::move(accepting);
  connecting_ = std::move(connecting);
  client_verification_ = settings.tls_auth_clients == ClientCertificates::kYes  ? kDemandCertificate
                         : settings.tls_auth_clients == ClientCertificates::kNo ? SSL_VERIFY_NONE
                                                                                : SSL_VERIFY_PEER;
}

std::unique_ptr<TlsSession> TlsContext::Accept(int descriptor, bool for_client) const {
  if (!accepting_) return nullptr;
  SSL* const ssl = NewSsl(accepting_.get(), descriptor);
  if (for_client) SSL_set_verify(ssl, client_verification_, nullptr);
  // A session that a client began without a certificate must not be resumed where one is demanded.
  const unsigned char purpose = for_client ? 'c' : 'l';
  SSL_set_session_id_context(ssl, &purpose, sizeof purpose);
  SSL_set_accept_state(ssl);
  return std::make_unique<TlsSession>(ssl);
}

std::unique_ptr<TlsSession> TlsContext::Connect(int descriptor, const std::string& server_name) const {
  if (!connecting_) return nullptr;
  SSL* const ssl = NewSsl(connecting_.get(), descriptor);
  if (!server_name.empty()) SSL_set_tlsext_host_name(ssl, server_name.c_str());
  SSL_set_connect_state(ssl);
  ERR_clear_error();
  return std::make_unique<TlsSession>(ssl);
}

}  // namespace ketch
