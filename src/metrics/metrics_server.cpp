#include "ketch/metrics/metrics_server.h"

#include <array>
#include <utility>

#include "http.h"
#include "ketch/base/log.h"
#include "ketch/base/text.h"
#include "ketch/metrics/prometheus.h"
#include "page_files.h"

namespace ketch {
namespace {

constexpr size_t kMostVisits = 16;
constexpr size_t kLongestRequest = size_t{16} << 10;
constexpr Seconds kSweepPeriod(5);  // A visit ends at its second sweep.

HttpResponse ReportHealth(const Info& info) {
  constexpr std::pair<std::string_view, std::string_view> kAilments[] = {
      {"\nloading:1", "The data is loading.\n"},
      {"\naof_last_write_status:err", "The AOF cannot be written.\n"},
      {"\nrdb_last_bgsave_status:err", "The last snapshot could not be saved.\n"},
      {"\nmaster_link_status:down", "The link to the primary is down.\n"}};
  const std::string fields = info.Render(std::array<std::string_view, 2>{"persistence", "replication"});
  std::string findings;
  for (const auto& [sign, finding] : kAilments) {
    if (fields.find(sign) != std::string::npos) findings += finding;
  }
  return findings.empty() ? HttpResponse{"200 OK", "OK\n"} : HttpResponse{"503 Service Unavailable", findings};
}

}  // namespace

class MetricsServer::Visit final : public LinkHandler {
 public:
  Visit(MetricsServer& server, std::unique_ptr<Link> link) : server_(server), link_(std::move(link)) {
    link_->set_handler(*this);
  }

  bool NoteSweep() { return std::exchange(swept_, true); }

 private:
  void OnBytes(std::string_view bytes) override {
    request_ += bytes;
    const bool whole = request_.find("\r\n\r\n") != std::string::npos || request_.find("\n\n") != std::string::npos;
    if (!whole && request_.size() <= kLongestRequest) return;
    link_->set_reading(false);
    link_->Send(whole ? server_.Answer(Trim(std::string_view(request_).substr(0, request_.find('\n'))))
                      : HttpResponse{"431 Request Header Fields Too Large", "The request is too long.\n"}.Encode());
    if (link_->queued_size() == 0) Leave();
  }

  void OnDrained() override { Leave(); }
  void OnClosed(std::string_view /*reason*/) override { Leave(); }

  void Leave() {
    server_.visits_.remove_if([self = this](const Visit& visit) { return &visit == self; });
  }

  MetricsServer& server_;
  std::unique_ptr<Link> link_;
  std::string request_;
  bool swept_ = false;
};

MetricsServer::MetricsServer(Config& config, Network& network, Timers& timers, const Info& info, StatusSource& status)
    : settings_(config.settings()), network_(network), info_(info), status_(status), sweeper_(timers, [this] {
        CloseOverdue();
      }) {
  Listen();
  config.OnChange({"metrics-port", "bind"}, [this] { Listen(); });
}

MetricsServer::~MetricsServer() = default;

void MetricsServer::Listen() {
  acceptor_.reset();
  if (settings_.metrics_port == 0) return;
  acceptor_ = network_.Listen(settings_.metrics_port, Security::kPlain,
                              [this](std::unique_ptr<Link> link) { Admit(std::move(link)); });
  LogNotice("Ketch serves its status page and metrics on port {}.", settings_.metrics_port);
}

// The oldest gives way, so that connections which say nothing cannot keep a scraper out.
void MetricsServer::Admit(std::unique_ptr<Link> link) {
  if (visits_.size() == kMostVisits) visits_.pop_front();
  visits_.emplace_back(*this, std::move(link));
  if (!sweeper_.pending()) sweeper_.RunAfter(kSweepPeriod);
}

void MetricsServer::CloseOverdue() {
  visits_.remove_if([](Visit& visit) { return visit.NoteSweep(); });
  if (!visits_.empty()) sweeper_.RunAfter(kSweepPeriod);
}

std::string MetricsServer::Answer(std::string_view request_line) const {
  const std::optional<HttpRequest> request = HttpRequest::Parse(request_line);
  if (!request) return HttpResponse{"400 Bad Request", "This port speaks HTTP.\n"}.Encode();
  const bool with_body = request->method == "GET";
  if (!with_body && request->method != "HEAD") return HttpResponse{"405 Method Not Allowed", "Use GET.\n"}.Encode();
  return Get(*request).Encode(with_body);
}

HttpResponse MetricsServer::Get(const HttpRequest& request) const {
  if (request.path == "/health") return ReportHealth(info_);
  if (request.path == "/metrics") {
    constexpr std::string_view kSections[] = {"default", "commandstats", "latencystats"};
    return {"200 OK", ToPrometheus(Concat({info_.Render(kSections), "# Cluster\r\n", status_.ClusterHealth()})),
            "text/plain; version=0.0.4; charset=utf-8"};
  }
  if (request.path == "/status.json")
    return {"200 OK", status_.RenderStatus(request.Parameter("layout")), "application/json"};
  if (const PageFile* const file = FindPageFile(request.path))
    return {"200 OK", Join(file->pieces, "\n"), file->media_type};
  return {"404 Not Found", "There are /, /metrics and /health.\n"};
}

}  // namespace ketch
