#include "ketch/server/process.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <clocale>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "crash_report.h"
#include "ketch/base/file_system.h"
#include "ketch/base/log.h"
#include "ketch/base/log_format.h"
#include "ketch/base/memory.h"
#include "ketch/hashing/key.h"
#include "ketch/server/startup_log.h"

namespace ketch {
namespace {

// The new name is synced, since all that is acknowledged will rest on it.
void CreateFolder(const std::string& folder) {
  try {
    RealFileSystem().CreateDirectory(folder);
    RealFileSystem().SyncDirectory(JoinPath(folder, ".."));
  } catch (const FileError& error) {
    throw OperatorError(fmt::format(
        "Cannot create the data folder {}: {}. Start Ketch in a folder that it may write to, or choose one with --dir.",
        std::filesystem::absolute(folder).string(), error.cause()));
  }
}

// Returns whether it has created the folder.
bool EnterDataFolder(Settings& settings) {
  const bool create = settings.create_dir && !settings.dir.empty() && access(settings.dir.c_str(), F_OK) != 0;
  if (create) CreateFolder(settings.dir);
  if (chdir(settings.dir.c_str()) != 0) {
    const char* const cause = std::strerror(errno);
    throw OperatorError(fmt::format("Cannot use the folder {}: {}. Create it, or choose another with --dir.",
                                    (std::filesystem::path(settings.start_folder) / settings.dir).string(), cause));
  }
  settings.dir = std::filesystem::current_path();
  return create;
}

void OpenLogs(const Settings& settings) {
  constexpr std::array kFacilities = {LOG_USER,   LOG_LOCAL0, LOG_LOCAL1, LOG_LOCAL2, LOG_LOCAL3,
                                      LOG_LOCAL4, LOG_LOCAL5, LOG_LOCAL6, LOG_LOCAL7};
  SetLogLevel(settings.loglevel);
  SetLogFormat(settings.log_format, settings.log_timestamp_format);
  SetLogRole(settings.replicaof.has_value());
  if (!settings.logfile.empty()) LogToFile(settings.logfile);
  if (settings.syslog_enabled)
    LogToSyslog(settings.syslog_ident, kFacilities[static_cast<size_t>(settings.syslog_facility)]);
}

// Unlike in Redis, the environment has no say, so that a primary and its replicas sort alike.
void SetCollation(const Settings& settings) {
  std::setlocale(LC_COLLATE, settings.locale_collate.empty() ? "C" : settings.locale_collate.c_str());
}

bool IsUnderUpstart(Supervisor supervised) {
  return (supervised == Supervisor::kUpstart || supervised == Supervisor::kDetect) &&
         std::getenv("UPSTART_JOB") != nullptr;
}

std::string FindSupervisor(Supervisor supervised) {
  const bool wanted = supervised == Supervisor::kSystemd || supervised == Supervisor::kDetect;
  const char* const address = wanted ? std::getenv("NOTIFY_SOCKET") : nullptr;
  if (address == nullptr && supervised == Supervisor::kSystemd) {
    LogWarning(
        "supervised is systemd, but NOTIFY_SOCKET is not set, so nobody is notified. The unit needs Type=notify.");
  }
  return address == nullptr ? "" : address;
}

}  // namespace

Process::Process(Settings& settings)
    : pid_file_(settings.pidfile), under_upstart_(IsUnderUpstart(settings.supervised)) {
  for (const int signal : {SIGPIPE, SIGHUP, SIGXFSZ}) std::signal(signal, SIG_IGN);
  const bool created = EnterDataFolder(settings);
  OpenLogs(settings);
  LogConfigAndStorage(settings);
  if (created) LogNotice("The data folder was missing, and has been created.");
  SetCollation(settings);
  SetCrashReports(settings.crash_log_enabled);
  SelectHashFunction(settings.hash_function);
  supervisor_ = FindSupervisor(settings.supervised);
  if (settings.daemonize && supervisor_.empty() && !under_upstart_) Daemonize();
}

Process::~Process() {
  if (pid_file_written_) unlink(pid_file_.c_str());
}

void Process::Follow(Config& config) {
  config.OnChange({"loglevel"}, [&config] { SetLogLevel(config.settings().loglevel); });
  config.OnChange({"log-format", "log-timestamp-format"},
                  [&config] { SetLogFormat(config.settings().log_format, config.settings().log_timestamp_format); });
  config.OnChange({"locale-collate"}, [&config] { SetCollation(config.settings()); });
  config.OnChange({"crash-log-enabled"}, [&config] { SetCrashReports(config.settings().crash_log_enabled); });
}

// The parent stays until the child has started, so that its exit status says whether that worked.
void Process::Daemonize() {
  std::array<int, 2> ends = {};
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0) throw OperatorError(fmt::format("Cannot go to the background: {}.", std::strerror(errno)));
  close(ends[child == 0 ? 0 : 1]);
  if (child > 0) {
    char started = 0;
    _exit(read(ends[0], &started, 1) == 1 ? EXIT_SUCCESS : EXIT_FAILURE);
  }
  waiting_parent_ = ends[1];
  setsid();
  ResumeAllocatorAfterFork();
}

void Process::Started() {
  if (!pid_file_.empty()) WritePidFile();
  if (under_upstart_) raise(SIGSTOP);  // It takes that for readiness, and lets the process go on.
  if (waiting_parent_ < 0) return;
  const int nowhere = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
  close(nowhere);
  [[maybe_unused]] const ssize_t written = write(waiting_parent_, "+", 1);  // It may have been interrupted meanwhile.
  close(waiting_parent_);
}

void Process::WritePidFile() {
  try {
    RealFileSystem().Open(pid_file_, OpenMode::kReplace)->Write(0, {fmt::format("{}\n", getpid())});
    pid_file_written_ = true;
  } catch (const FileError& error) {
    LogWarning("There is no pid file. {}.", error.what());
  }
}

void Process::Notify(std::string_view state) const {
  if (supervisor_.empty()) return;
  sockaddr_un address = {.sun_family = AF_UNIX};
  const size_t length = supervisor_.copy(address.sun_path, sizeof address.sun_path);
  if (address.sun_path[0] == '@') address.sun_path[0] = '\0';  // An abstract name.
  const int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (sendto(descriptor, state.data(), state.size(), MSG_DONTWAIT, reinterpret_cast<const sockaddr*>(&address),
             static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + length)) < 0) {
    LogWarning("Cannot notify systemd at {}: {}.", supervisor_, std::strerror(errno));
  }
  close(descriptor);
}

}  // namespace ketch
