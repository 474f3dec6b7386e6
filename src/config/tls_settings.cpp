#include "setting_types.h"

namespace ketch::setting_types {

std::vector<Setting> TlsSettings() {
  const auto file = [](std::string_view name, std::string Settings::*member, std::string_view help) {
    return Setting{.name = name, .type = Text(member), .initial = "", .reloads = true, .help = help};
  };
  const auto passphrase = [](std::string_view name, std::string Settings::*member, std::string_view help) {
    return Setting{.name = name, .type = Text(member), .initial = "", .secret = true, .help = help};
  };
  return {
      {.name = "tls-port",
       .type = Number(&Settings::tls_port, 0, 65535),
       .initial = "0",
       .help = "The TCP port for clients that use TLS, or 0 for none."},
      file(
          "tls-cert-file", &Settings::tls_cert_file,
          "The server's certificate chain, in PEM. Setting it again, even to the same name, reads all TLS files anew."),
      file("tls-key-file", &Settings::tls_key_file, "The private key of `tls-cert-file`, in PEM."),
      passphrase("tls-key-file-pass", &Settings::tls_key_file_pass, "The passphrase of `tls-key-file`."),
      file("tls-client-cert-file", &Settings::tls_client_cert_file,
           "The certificate chain for connections that this server makes, if not `tls-cert-file`."),
      file("tls-client-key-file", &Settings::tls_client_key_file, "The private key of `tls-client-cert-file`."),
      passphrase("tls-client-key-file-pass", &Settings::tls_client_key_file_pass,
                 "The passphrase of `tls-client-key-file`."),
      file("tls-dh-params-file", &Settings::tls_dh_params_file, "Diffie-Hellman parameters, in place of OpenSSL's."),
      file("tls-ca-cert-file", &Settings::tls_ca_cert_file,
           "The authorities that the certificates of clients and other servers are checked against, in PEM."),
      file("tls-ca-cert-dir", &Settings::tls_ca_cert_dir, "A folder of such authorities, named by `openssl rehash`."),
      {.name = "tls-auth-clients",
       .type = Choice(&Settings::tls_auth_clients, {"no", "yes", "optional"}),
       .initial = "yes",
       .help = "Whether a client needs a certificate. With `optional`, one that it shows must be valid."},
      {.name = "tls-auth-clients-user",
       .type = Choice(&Settings::tls_auth_clients_user, {"CN", "URI", "off"}),
       .initial = "off",
       .help = "Logs a client in as the user that its certificate names: by its common name, or by a URI among its "
               "alternative names."},
      {.name = "tls-replication",
       .type = YesOrNo(&Settings::tls_replication),
       .initial = "no",
       .help = "Whether a replica reaches its primary over TLS."},
      {.name = "tls-cluster",
       .type = YesOrNo(&Settings::tls_cluster),
       .initial = "no",
       .help = "Whether the cluster bus and MIGRATE use TLS."},
      {.name = "tls-protocols",
       .type = WrittenAsOne(WordList(&Settings::tls_protocols)),
       .initial = "",
       .help = "The versions allowed, of TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3. None means the last two."},
      {.name = "tls-ciphers",
       .type = Text(&Settings::tls_ciphers),
       .initial = "",
       .help = "The ciphers for TLSv1.2 and older, as OpenSSL spells them."},
      {.name = "tls-ciphersuites",
       .type = Text(&Settings::tls_ciphersuites),
       .initial = "",
       .help = "The cipher suites for TLSv1.3, as OpenSSL spells them."},
      {.name = "tls-prefer-server-ciphers",
       .type = YesOrNo(&Settings::tls_prefer_server_ciphers),
       .initial = "no",
       .help = "Whether the server's order of ciphers counts, and not the client's."},
      {.name = "tls-session-caching",
       .type = YesOrNo(&Settings::tls_session_caching),
       .initial = "yes",
       .help = "Whether a client may resume a session, which is cheaper than a new handshake."},
      {.name = "tls-session-cache-size",
       .type = Number(&Settings::tls_session_cache_size, 0, kInt32Maximum),
       .initial = "20480",
       .help = "How many sessions are kept for that, or 0 for no limit."},
      {.name = "tls-session-cache-timeout",
       .type = Number(&Settings::tls_session_cache_timeout, 0, kInt32Maximum),
       .initial = "300",
       .help = "The seconds for which a session can be resumed."},
  };
}

}  // namespace ketch::setting_types
