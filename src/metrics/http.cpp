#include "http.h"

#include <vector>

#include <fmt/core.h>

#include "ketch/base/text.h"

namespace ketch {
namespace {

// A browser then loads nothing from elsewhere, runs no inline script, and refuses to parse a string as markup.
constexpr std::string_view kContentSecurityPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

}  // namespace

std::optional<HttpRequest> HttpRequest::Parse(std::string_view line) {
  const std::vector<std::string_view> parts = Split(line, ' ');
  if (parts.size() != 3 || !parts[2].starts_with("HTTP/1.")) return std::nullopt;
  const size_t mark = parts[1].find('?');
  return HttpRequest{.method = parts[0],
                     .path = parts[1].substr(0, mark),
                     .query = mark == std::string_view::npos ? "" : parts[1].substr(mark + 1)};
}

std::string_view HttpRequest::Parameter(std::string_view name) const {
  const std::string prefix = Concat({name, "="});
  for (const std::string_view pair : Split(query, '&')) {
    if (pair.starts_with(prefix)) return pair.substr(prefix.size());
  }
  return {};
}

std::string HttpResponse::Encode(bool with_body) const {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nContent-Security-Policy: {}\r\n"
      "X-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n{}",
      status, media_type, body.size(), kContentSecurityPolicy, with_body ? std::string_view(body) : "");
}

}  // namespace ketch
