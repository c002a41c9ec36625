#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/container_limits.h"
#include "base/free_memory.h"
#include "base/parallel.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/input_flags.h"
#include "cli/output.h"
#include "cli/serve_signals.h"
#include "cli/text_file.h"
#include "score/spectral_search.h"
#include "server/daemon.h"
#include "server/origins.h"
#include "shard/shard_queries.h"

namespace linkcast::cli {
namespace {

constexpr char kFooter[] = R"(Once it can answer, it prints "ready grpc=HOST:PORT http=HOST:PORT".
SIGTERM or Ctrl-C saves the state and stops it.

Examples:
  linkcast serve --load graph.txt
  linkcast serve --brokers kafka:9092 --topic follows --format debezium --edges mutual
  linkcast serve --store redis://shard1:6379,shard2:6379 --brokers kafka:9092 --topic follows
  linkcast serve --config /etc/linkcast/linkcast.conf
)";

// What a daemon with --store has no use for, and why.
constexpr std::pair<std::string_view, std::string_view> kNotWithStore[] = {
    {"--state",
     "the store keeps the graph and the offsets; --dead-letter-file keeps rejected messages"},
    {"--snapshot-interval", "saving to disk is up to the store"},
    {"--memory-limit", "the daemon holds no graph; set the store's maxmemory"},
    {"--track", "tracked rows need the graph in the daemon's memory"},
    {"--row-memory", "tracked rows need the graph in the daemon's memory"},
    {"--max-watchers", "Watch needs the graph in the daemon's memory"},
    {"--eval-probe", "the random split needs the graph in the daemon's memory"},
    {"--auto-index", "nothing is tuned there, and auto stands for ra; use --default-index"},
    {"--reset-learning", "the model starts untrained in any case"},
};

void AddAddress(Flags& flags, std::string name, Address* address, std::string help) {
  flags
      .Custom(std::move(name), "HOST:PORT", std::move(help),
              [address](std::string_view text) -> absl::Status {
                ASSIGN_OR_RETURN(*address, Address::Parse(text));
                return absl::OkStatus();
              })
      .Default(address->ToString());
}

// The usual soft limit of 1,024 is there for select(), which nothing here uses.
void AllowAllFileDescriptors() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

class ServeCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.AllowConfigFile();
    AddAddress(flags, "--listen", &options_.grpc, "Address for gRPC; port 0 takes a free one");
    AddAddress(flags, "--http", &options_.http,
               "Address for the HTTP API, the dashboard, metrics and probes");
    flags.Add("--log-level", &log_level_, "Least severe lines to log")
        .Value("LEVEL")
        .OneOf({"debug", "info", "warn", "error"});
    flags.Add("--drain", &options_.drain, "After SIGTERM, answer this long while not ready");
    flags.Add("--shutdown-timeout", &options_.shutdown_timeout, "Then stop within this time");
    DeclareState(flags);
    DeclareKafka(flags);
    input_.Declare(flags);
    input_.DeclareBlocksFields(flags);
    DeclareLearning(flags);
    DeclareQueries(flags);
    DeclarePublishing(flags);
    DeclareEvaluation(flags);
    DeclareLimits(flags);
    DeclareAccess(flags);
    flags.Footer(kFooter);
  }

  absl::Status Run(const Flags& flags) override {
    StopSignals signals(options_.drain + options_.shutdown_timeout);
    RETURN_IF_ERROR(ReadFiles(flags));
    if (const absl::Status status = CheckAndComplete(flags); !status.ok())
      return AsUsageError(status);

    spdlog::set_default_logger(spdlog::stderr_color_mt("linkcast"));
    spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %^%l%$ %v", spdlog::pattern_time_type::utc);
    spdlog::set_level(spdlog::level::from_str(log_level_));

    FitToContainer(flags);
    AllowAllFileDescriptors();
    KeepLittleFreeMemory();

    const auto announce = [](const Address& grpc, const Address& http) {
      // A daemon has no need of a reader on its standard output.
      Print(fmt::format("ready grpc={} http={}\n", grpc.ToString(), http.ToString())).IgnoreError();
      Flush().IgnoreError();
    };
    const auto opened = [&] {
      signals.SetUnsaved(true);
      if (options_.service.store)
        return spdlog::info("running with --threads {}", ResolveThreads(0));
      spdlog::info("running with --threads {} --memory-limit {} --row-memory {}", ResolveThreads(0),
                   FormatSize(engine_.memory_limit_bytes), FormatSize(queries_.rows.memory_bytes));
    };
    return RunDaemon(
        options_,
        {.opened = opened, .announce = announce, .saved = [&] { signals.SetUnsaved(false); }},
        signals.token());
  }

 private:
  void DeclareState(Flags& flags) {
    engine_.state_dir = "./linkcast-data";
    flags.Group("State");
    flags.Add("--state", &engine_.state_dir, "Folder for snapshots and the log")
        .Value("DIR")
        .Overrides("--ephemeral");
    flags.Add("--ephemeral", &ephemeral_, "Keep nothing on disk").Overrides("--state");
    flags
        .Custom("--store", "URL", "Keep the graph in Redis or Valkey, at redis://HOST:PORT,...",
                [this](std::string_view url) -> absl::Status {
                  ASSIGN_OR_RETURN(options_.service.store.emplace().address,
                                   RedisAddress::Parse(url));
                  return absl::OkStatus();
                })
        .Overrides("--state");
    flags.Add("--load", &engine_.load_file, "Seed an empty state from this file").Value("FILE");
    flags.Add("--snapshot-interval", &engine_.snapshot_interval,
              "Time between snapshots; 0 takes one only at shutdown");
  }

  void DeclareKafka(Flags& flags) {
    flags.Group("Kafka (without it, events come from the Ingest call)");
    flags.Add("--brokers", &brokers_, "Bootstrap brokers").Value("HOST:PORT,...").Commas();
    flags.Add("--topic", &engine_.kafka.topics, "Topic to consume; repeat it for more")
        .Value("NAME")
        .Commas();
    flags.Add("--blocks-topic", &engine_.kafka.blocks_topics, "Topic whose rows are blocks")
        .Value("NAME")
        .Commas();
    const auto add_property = [this](std::string_view text) {
      const size_t equals = text.find('=');
      // The text may be a secret, so the error leaves it out.
      if (equals == 0 || equals == text.npos) return InvalidArgument("expected KEY=VALUE");
      engine_.kafka.properties.emplace_back(text.substr(0, equals), text.substr(equals + 1));
      return absl::OkStatus();
    };
    flags.Custom("--kafka", "KEY=VALUE", "A librdkafka property, as for TLS or SASL", add_property)
        .Repeated();
    flags.Add("--accept-gap", &engine_.kafka.accept_gap,
              "Go on when messages that were never read are gone from a topic");
    flags.AddSize("--dead-letter-limit", &engine_.dead_letter_bytes,
                  "Disk space for rejected messages; 0 keeps none");
    flags.Add("--dead-letter-file", &dead_letter_file_, "With --store, keep rejected messages here")
        .Value("FILE");
  }

  void DeclareLearning(Flags& flags) {
    LearningOptions& learning = options_.service.learning;
    flags.Group("Learning, for Recommend");
    const auto set_mode = [&learning](std::string_view name) {
      learning.mode = static_cast<LearningMode>(std::ranges::find(kLearningModeNames, name) -
                                                kLearningModeNames.begin());
      return absl::OkStatus();
    };
    flags.Custom("--learning", "MODE", "frozen keeps the model as it is; off forgets it", set_mode)
        .OneOf({kLearningModeNames.begin(), kLearningModeNames.end()})
        .Default("on");
    flags.Add("--reset-learning", &learning.reset, "Start with an untrained model");
    flags.Add("--learn-cpu", &learning.cores, "Share of one core for learning and the hit rates")
        .Value("SHARE")
        .Range(0.01, 1);
  }

  void DeclareQueries(Flags& flags) {
    flags.Group("Queries");
    flags.Add("--default-index", &queries_.default_index, "Index for requests that name none")
        .Value("NAME");
    flags.Custom("--auto-index", "NAME", "Pin what auto stands for, so that replicas agree",
                 [this](std::string_view name) -> absl::Status {
                   ASSIGN_OR_RETURN(monitor_.pinned, Index::Parse(name));
                   return CheckFitsEveryVersion(*monitor_.pinned);
                 });
    flags.Add("--track", &track_, "Keep these nodes' rows up to date: a file of ids, or all")
        .Value("FILE|all");
    flags.AddSize("--row-memory", &queries_.rows.memory_bytes, "Memory for tracked rows");
    flags.Add("--work-budget", &queries_.work_budget, "Edge visits beyond which a query samples")
        .Range(1000);
  }

  void DeclarePublishing(Flags& flags) {
    flags.Group("Publishing a list for every user");
    flags.Add("--publish-topic", &publish_.topic, "Keep the lists in this compacted topic")
        .Value("NAME");
    flags.Custom("--publish-redis", "URL", "Keep them in Redis or Valkey, at redis://HOST:PORT",
                 [this](std::string_view url) -> absl::Status {
                   ASSIGN_OR_RETURN(publish_.redis, RedisAddress::Parse(url));
                   return absl::OkStatus();
                 });
    flags.Add("--publish-index", &publish_.index, "Publish this index, and not recommendations")
        .Value("NAME");
    flags.Add("--publish-k", &publish_.k, "Links in a list").Range(1, 1000);
    flags.Add("--publish-interval", &publish_.sweep_interval,
              "Least time between sweeps through all users");
    flags.Add("--publish-group", &publish_.group, "Consumer group that shares out the users")
        .Value("NAME");
  }

  void DeclareEvaluation(Flags& flags) {
    flags.Group("Evaluation");
    flags.Add("--eval-interval", &options_.service.eval_interval,
              "Time between evaluations; 0 turns them off");
    flags.Add("--eval-index", &eval_indices_, "Indices to evaluate, auto and paper included")
        .Value("A,B")
        .Default("the default index, scf-ra, ra")
        .Commas();
    flags.Add("--eval-probe", &monitor_.probe, "Share of the edges that the random split hides")
        .Range(0.001, 0.9);
    flags.Add("--eval-k", &monitor_.k, "Length of the lists behind recall@k").Range(1, 1000);
    flags.Add("--eval-cpu", &eval_cpu_, "CPU time that a round may take");
    flags.Add("--eval-samples", &monitor_.max_samples, "Held-out edges that a round may score")
        .Range(100);
    flags.Add("--drift-min-effect", &monitor_.drift.min_effect, "Least fall in AUC that is drift")
        .Range(0, 1);
  }

  void DeclareLimits(Flags& flags) {
    flags.Group("Limits");
    flags.Add("--threads", &threads_, "Threads that score at once")
        .Range(1, 4096)
        .Default("the CPUs that the container may use");
    flags
        .AddSize("--memory-limit", &engine_.memory_limit_bytes,
                 "Pause ingest while the graph and scratch space take this much; 0 is no limit")
        .Default("3/4 of the container's memory, or 0");
    flags.Add("--max-k", &queries_.limits.max_k, "Longest list").Range(10, 1'000'000);
    flags.Add("--max-batch", &queries_.limits.max_batch, "Lists or pairs in one call").Range(1);
    flags.Add("--max-queries", &options_.service.max_queries, "Queries in flight; more are shed")
        .Range(1);
    flags.Add("--max-watchers", &options_.service.max_watched_lists,
              "Watched lists, over all Watch calls");
  }

  void DeclareAccess(Flags& flags) {
    Access& access = options_.access;
    flags.Group("Access");
    flags.Add("--tls-cert", &access.cert_file, "Serve gRPC and HTTP over TLS with this PEM chain")
        .Value("FILE");
    flags.Add("--tls-key", &access.key_file, "The certificate's key").Value("FILE");
    flags.Add("--tls-client-ca", &access.client_ca_file, "Require client certificates of this CA")
        .Value("FILE");
    flags.Add("--read-token-file", &access.read_token_file, "Bearer tokens for queries, one a line")
        .Value("FILE");
    flags.Add("--write-token-file", &access.write_token_file, "Bearer tokens for Ingest")
        .Value("FILE");
    const auto add_origin = [&access](std::string_view text) -> absl::Status {
      ASSIGN_OR_RETURN(access.origins.emplace_back(), ParseOrigin(text));
      return absl::OkStatus();
    };
    flags
        .Custom("--allow-origin", "URL", "Let web pages of this origin call the HTTP API",
                add_origin)
        .Commas();
    flags.Add("--allow-insecure", &access.allow_insecure,
              "Listen beyond loopback without TLS and authentication");
  }

  absl::Status ReadFiles(const Flags& flags) {
    ASSIGN_OR_RETURN(options_.tokens, Tokens::Read(options_.access));
    queries_.tracked.all = track_ == "all";
    if (flags.Given("--track") && !queries_.tracked.all) {
      ASSIGN_OR_RETURN(queries_.tracked.names, ReadNodeList(track_));
    }
    return absl::OkStatus();
  }

  // Checks the flags against each other and completes the options.
  absl::Status CheckAndComplete(const Flags& flags) {
    RETURN_IF_ERROR(CompleteSource(flags));
    RETURN_IF_ERROR(CompleteIndices());
    RETURN_IF_ERROR(CheckPublishing(flags));
    RETURN_IF_ERROR(CompleteStore(flags));
    if (options_.shutdown_timeout < std::chrono::seconds(1)) {
      return InvalidArgument("--shutdown-timeout must be at least 1s");
    }
    if (eval_cpu_.count() == 0) {
      return InvalidArgument("--eval-cpu must be above 0; --eval-interval 0 turns evaluation off");
    }
    if (flags.Given("--drift-min-effect")) {
      options_.service.learning.drift_min_effect = monitor_.drift.min_effect;
    }
    monitor_.cpu_seconds = std::chrono::duration<double>(eval_cpu_).count();
    if (flags.Given("--track") && queries_.rows.memory_bytes == 0) {
      return InvalidArgument("--track needs a --row-memory above 0");
    }

    const Access& access = options_.access;
    const bool any_tls =
        flags.Given("--tls-cert") || flags.Given("--tls-key") || flags.Given("--tls-client-ca");
    if (any_tls && (access.cert_file.empty() || access.key_file.empty())) {
      return InvalidArgument("TLS needs both --tls-cert and --tls-key");
    }
    if (flags.Given("--tls-client-ca") && !access.mutual_tls()) {
      return InvalidArgument("--tls-client-ca needs a file");
    }
    RETURN_IF_ERROR(access.CheckExposure("--listen", options_.grpc));
    return access.CheckExposure("--http", options_.http);
  }

  // The eighth of the container's memory that neither limit covers is for requests, Kafka's buffers
  // and the versions that snapshots and evaluation hold.
  void FitToContainer(const Flags& flags) {
    if (threads_ > 0) SetDefaultThreads(threads_);
    if (const std::optional<uint64_t> memory = ContainerLimits::Read().memory_bytes) {
      if (!flags.Given("--memory-limit")) engine_.memory_limit_bytes = *memory / 4 * 3;
      if (!flags.Given("--row-memory")) {
        queries_.rows.memory_bytes = std::min<uint64_t>(queries_.rows.memory_bytes, *memory / 8);
      }
      if (engine_.memory_limit_bytes > *memory) {
        spdlog::warn(
            "--memory-limit is above the container's {}, so the kernel will end the "
            "daemon before ingest pauses",
            FormatSize(*memory));
      }
    }
  }

  absl::Status CompleteSource(const Flags& flags) {
    if (ephemeral_ && flags.Given("--state")) {
      return InvalidArgument("give --state or --ephemeral, not both");
    }
    if (engine_.state_dir.empty()) return InvalidArgument("--state needs a folder");
    if (ephemeral_) engine_.state_dir.clear();
    engine_.input = input_.options;

    KafkaSourceOptions& kafka = engine_.kafka;
    if (brokers_.empty() && !publish_.topic.empty()) {
      return InvalidArgument("--publish-topic needs --brokers");
    }
    if (brokers_.empty() != (kafka.topics.empty() && publish_.topic.empty())) {
      return InvalidArgument("--brokers and --topic go together");
    }
    if ((brokers_.empty() && !kafka.properties.empty()) ||
        (kafka.topics.empty() && kafka.accept_gap)) {
      return InvalidArgument("--kafka and --accept-gap need --brokers and --topic");
    }
    if (kafka.topics.empty() && !kafka.blocks_topics.empty()) {
      return InvalidArgument("--blocks-topic needs a --topic of follows");
    }
    for (const std::string& broker : brokers_) {
      kafka.brokers += (kafka.brokers.empty() ? "" : ",") + broker;
    }
    return absl::OkStatus();
  }

  absl::Status CompleteStore(const Flags& flags) {
    std::optional<SharedStoreOptions>& store = options_.service.store;
    if (!store) {
      if (dead_letter_file_.empty()) return absl::OkStatus();
      return InvalidArgument(
          "--dead-letter-file needs --store; rejected messages go to the --state folder");
    }
    for (const auto& [flag, reason] : kNotWithStore) {
      if (flags.Given(flag))
        return InvalidArgument("{} does not go with --store: {}", flag, reason);
    }
    store->adopts_edge_mode = !flags.Given("--edges");
    store->dead_letter_file = dead_letter_file_;
    std::vector<std::pair<std::string_view, std::string>> indices = {
        {"--default-index", queries_.default_index}, {"--publish-index", publish_.index}};
    for (const IndexChoice& choice : monitor_.indices)
      indices.emplace_back("--eval-index", ChoiceName(choice));
    for (const auto& [flag, index] : indices) {
      const absl::Status fits = index.empty() ? absl::OkStatus() : ShardQueries::CheckIndex(index);
      if (!fits.ok()) return InvalidArgument("{}: {}", flag, Message(fits));
    }
    return absl::OkStatus();
  }

  absl::Status CheckPublishing(const Flags& flags) const {
    for (const char* flag :
         {"--publish-index", "--publish-k", "--publish-interval", "--publish-group"}) {
      if (flags.Given(flag) && publish_.topic.empty() && !publish_.redis) {
        return InvalidArgument("{} needs --publish-topic or --publish-redis", flag);
      }
    }
    if (!publish_.group.empty() && brokers_.empty()) {
      return InvalidArgument("--publish-group needs Kafka, with --topic or --publish-topic");
    }
    if (std::ranges::count(engine_.kafka.AllTopics(), publish_.topic) > 0) {
      return InvalidArgument("--publish-topic {} is a topic that the daemon reads; name another",
                             Quoted(publish_.topic));
    }
    if (publish_.index.empty() || publish_.index == kAutoIndexName) return absl::OkStatus();
    const absl::StatusOr<Index> index = Index::Parse(publish_.index);
    const absl::Status fits = index.ok() ? CheckFitsEveryVersion(*index) : index.status();
    return fits.ok() ? fits : InvalidArgument("--publish-index: {}", Message(fits));
  }

  absl::Status CompleteIndices() {
    if (queries_.default_index != kAutoIndexName) {
      const absl::StatusOr<Index> index = Index::Parse(queries_.default_index);
      const absl::Status fits = index.ok() ? CheckFitsLiveGraph(*index) : index.status();
      if (!fits.ok()) return InvalidArgument("--default-index: {}", Message(fits));
      queries_.default_index = index->Name();
    }
    if (eval_indices_.empty()) eval_indices_ = {queries_.default_index, "scf-ra", "ra"};
    absl::StatusOr<std::vector<IndexChoice>> choices = ParseIndexChoices(eval_indices_);
    if (!choices.ok()) return InvalidArgument("--eval-index: {}", Message(choices.status()));
    for (const IndexChoice& choice : *choices) {
      const absl::Status fits = CheckFitsLiveGraph(choice.value_or(Index{}));
      if (!fits.ok()) return InvalidArgument("--eval-index: {}", Message(fits));
    }
    monitor_.indices = *std::move(choices);
    queries_.live_graph = true;
    return absl::OkStatus();
  }

  DaemonOptions options_;
  EngineOptions& engine_ = options_.service.engine;
  Queries::Options& queries_ = options_.service.queries;
  PublishOptions& publish_ = options_.service.publish;
  MonitorOptions& monitor_ = options_.service.monitor;

  InputFlags input_;
  std::string log_level_ = "info";
  bool ephemeral_ = false;
  std::vector<std::string> brokers_;
  std::string dead_letter_file_;
  std::string track_;
  std::vector<std::string> eval_indices_;
  std::chrono::milliseconds eval_cpu_{static_cast<int64_t>(monitor_.cpu_seconds * 1000)};
  int threads_ = 0;
};

}  // namespace

std::unique_ptr<Command> MakeServeCommand() { return std::make_unique<ServeCommand>(); }

}  // namespace linkcast::cli
