#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace ketch {

// The first line of a request, which is all of it that this port heeds. It borrows from that line.
struct HttpRequest {
  // Returns nothing unless it is HTTP/1.
  static std::optional<HttpRequest> Parse(std::string_view line);

  // A value in the query, as it was sent. Empty if there is none of that name.
  std::string_view Parameter(std::string_view name) const;

  std::string_view method;
  std::string_view path;
  std::string_view query;
};

// The last response of its connection.
struct HttpResponse {
  std::string Encode(bool with_body = true) const;

  std::string_view status;
  std::string body;
  std::string_view media_type = "text/plain; charset=utf-8";
};

}  // namespace ketch
