#include "bench/daemon.h"

#include <fcntl.h>
#include <grpcpp/create_channel.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <ctime>
#include <fstream>
#include <utility>

#include "bench/harness.h"

namespace linkcast::bench {
namespace {

pid_t Spawn(std::vector<std::string>& words, int output, const std::string& log_path) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  const pid_t process = fork();
  Require(process >= 0, "a process can be started");
  if (process > 0) return process;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  dup2(output, STDOUT_FILENO);
  dup2(open(log_path.c_str(), O_WRONLY | O_CREAT | O_APPEND, 0600), STDERR_FILENO);
  execv(arguments[0], arguments.data());
  _exit(1);
}

std::string ReadLine(int file) {
  std::string line;
  for (char byte = 0; read(file, &byte, 1) == 1 && byte != '\n';) line += byte;
  return line;
}

}  // namespace

Daemon::Daemon(const std::string& program, std::vector<std::string> flags,
               const std::string& log_path) {
  flags.insert(flags.begin(), {program, "serve", "--listen=127.0.0.1:0", "--http=127.0.0.1:0"});
  std::array<int, 2> ends{};
  Require(pipe2(ends.data(), O_CLOEXEC) == 0, "a pipe can be made");
  process_ = Spawn(flags, ends[1], log_path);
  close(ends[1]);
  const std::string line = ReadLine(ends[0]);
  close(ends[0]);

  constexpr std::string_view kStart = "ready grpc=";
  Require(line.starts_with(kStart), fmt::format("{} starts; see {}", program, log_path));
  const std::string address = line.substr(kStart.size(), line.find(" http=") - kStart.size());
  grpc::ChannelArguments direct;
  direct.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  stub_ = v1::LinkPredictor::NewStub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), direct));
}

Daemon::~Daemon() {
  if (process_ == 0) return;
  kill(process_, SIGKILL);
  waitpid(process_, nullptr, 0);
}

v1::GetStatusResponse Daemon::Status() {
  grpc::ClientContext context;
  v1::GetStatusResponse status;
  Require(stub_->GetStatus(&context, {}, &status).ok(), "the daemon gives its status");
  return status;
}

double Daemon::ResidentBytes() const {
  size_t total = 0;
  size_t resident = 0;
  std::ifstream(fmt::format("/proc/{}/statm", process_)) >> total >> resident;
  return static_cast<double>(resident * sysconf(_SC_PAGESIZE));
}

double Daemon::CpuSeconds() const {
  clockid_t clock{};
  timespec used{};
  Require(clock_getcpuclockid(process_, &clock) == 0 && clock_gettime(clock, &used) == 0,
          "the daemon's CPU time can be read");
  return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) * 1e-9;
}

void Daemon::Stop() {
  int status = 0;
  kill(process_, SIGTERM);
  waitpid(std::exchange(process_, 0), &status, 0);
  Require(status == 0, "the daemon stops cleanly");
}

}  // namespace linkcast::bench
