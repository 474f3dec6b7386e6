#pragma once

#include <sys/types.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

struct ssl_st;
struct ssl_ctx_st;

namespace ketch {

enum class CertificateField;
struct Settings;

// TLS over a non-blocking socket. Destroy it before the socket is closed, so that it can say goodbye.
class TlsSession {
 public:
  enum class Progress : uint8_t { kDone, kNeedsInput, kNeedsRoom, kFailed };

  explicit TlsSession(ssl_st* ssl) : ssl_(ssl) {}
  ~TlsSession();
  TlsSession(const TlsSession&) = delete;
  TlsSession& operator=(const TlsSession&) = delete;

  Progress ContinueHandshake();

  // These answer as recv and send do. Read holds back no whole record, so the socket is readable whenever there is
  // more; it needs a buffer of 16 KiB at least. After a short Write, the next must begin with the bytes that were left.
  ssize_t Read(std::span<char> buffer);
  ssize_t Write(std::string_view bytes);

  // The last Read stopped because TLS itself has something to send.
  bool read_needs_room() const { return read_needs_room_; }

  // From the other end's certificate. There are none unless the handshake has verified one.
  std::vector<std::string> PeerNames(CertificateField field) const;

  // Empty unless the session has failed.
  const std::string& error() const { return error_; }

 private:
  Progress Explain(int result);

  ssl_st* ssl_;
  std::string error_;
  bool ended_ = false;  // The other end has said that it sends no more.
  bool read_needs_room_ = false;
};

// The certificates and rules that the tls-* settings give. A session keeps those that it began with.
class TlsContext {
 public:
  // Reads the files, if any use of TLS is switched on. Throws OperatorError, and then changes nothing.
  void Configure(const Settings& settings);

  // Both return null if TLS is off.
  std::unique_ptr<TlsSession> Accept(int descriptor, bool for_client) const;
  std::unique_ptr<TlsSession> Connect(int descriptor, const std::string& server_name) const;

 private:
  std::shared_ptr<ssl_ctx_st> accepting_;
  std::shared_ptr<ssl_ctx_st> connecting_;
  int client_verification_ = 0;
};

}  // namespace ketch
