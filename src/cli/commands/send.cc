// linkcast send: a file's events to the daemon, or to a Kafka topic.
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "base/text.h"
#include "cli/client.h"
#include "cli/command.h"
#include "cli/input_flags.h"
#include "cli/output.h"
#include "files/file_reader.h"
#include "kafka/producer.h"

namespace linkcast::cli {
namespace {

// Such as ": 12 added, 1 rejected".
std::string CountsInWords(const EventCounts& counts) {
  const std::pair<uint64_t, const char*> parts[] = {
      {counts.added, "added"},          {counts.removed, "removed"},
      {counts.duplicates, "duplicate"}, {counts.absent, "absent"},
      {counts.self_loops, "self-loop"}, {counts.unknown_keys, "with an unknown key"},
      {counts.ignored, "ignored"},      {counts.rejected, "rejected"}};
  std::string text;
  for (const auto& [count, label] : parts) {
    if (count > 0)
      text += fmt::format("{} {} {}", text.empty() ? ":" : ",", WithCommas(count), label);
  }
  return text;
}

class SendCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("FILE", &path_, "The events, or - for standard input").Required();
    flags.Add("--history", &history_, "These edges are old: evaluation must not count them as new");
    flags.AllowConfigFile();
    flags.Group("To the daemon");
    connection_.Declare(flags);
    flags.Group("To Kafka");
    flags.Add("--brokers", &brokers_, "Comma-separated HOST:PORT").Value("LIST");
    flags.Add("--topic", &topic_, "The topic to write to").Value("NAME");
    flags
        .Custom("--kafka", "KEY=VALUE", "A librdkafka property, such as security.protocol=ssl",
                [this](std::string_view text) { return AddProperty(text); })
        .Repeated();
    input_.Declare(flags);
    flags.Footer(
        "With --server it returns once the events are durable and visible to queries; with\n"
        "--brokers, once Kafka has acknowledged them. Give Kafka the daemon's --edges: it sets "
        "the\n"
        "message keys. Good lines are sent even if others are bad, and sending again is safe.\n\n"
        "Examples:\n"
        "  echo 'alice bob' | linkcast send - --server 127.0.0.1:50051\n"
        "  linkcast send follows.csv.gz --brokers 127.0.0.1:9092 --topic follows --edges mutual");
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(connection_.Check(flags));
    const bool to_kafka = !brokers_.empty() || !topic_.empty() || !properties_.empty();
    if (to_kafka == !connection_.server.empty()) {
      return UsageError("give either --server ADDR, or --brokers LIST and --topic NAME");
    }
    if (to_kafka && (brokers_.empty() || topic_.empty())) {
      return UsageError("sending to Kafka needs both --brokers and --topic");
    }
    input_.options.live = true;
    return to_kafka ? SendToKafka() : SendToServer(flags.Given("--edges"));
  }

 private:
  absl::Status AddProperty(std::string_view text) {
    const size_t equals = text.find('=');
    // The text is not repeated: it may be a secret.
    if (equals == 0 || equals == text.npos) return InvalidArgument("expected KEY=VALUE");
    properties_.emplace_back(text.substr(0, equals), text.substr(equals + 1));
    return absl::OkStatus();
  }

  absl::Status SendToServer(bool edges_given) {
    ASSIGN_OR_RETURN(Client client, Client::Connect(connection_));
    RETURN_IF_ERROR(AgreeWithDaemon(client, edges_given));
    const absl::Status status = Read([&](std::span<const Event> events) -> absl::Status {
      ASSIGN_OR_RETURN(const Receipt receipt, client.Ingest(events));
      counts_ += receipt.counts;
      if (receipt.rejections.empty()) return absl::OkStatus();
      return InvalidArgument("the daemon rejected an event: {}",
                             Printable(receipt.rejections[0].reason));
    });
    return Finish(status, Printable(connection_.server));
  }

  // The daemon decides what follows mean, so another --edges here would mislead.
  absl::Status AgreeWithDaemon(Client& client, bool given) {
    const absl::StatusOr<DaemonStatus> daemon = client.GetStatus();
    if (!daemon.ok()) return absl::OkStatus();  // A token may allow only writing.
    const EdgeMode mode = ParseEdgeMode(daemon->edge_mode).value_or(input_.options.edges);
    if (given && mode != input_.options.edges) {
      return Error(absl::StatusCode::kFailedPrecondition,
                   "the daemon runs with --edges {}, not {}; leave --edges out, or start a daemon "
                   "with it",
                   Name(mode), Name(input_.options.edges));
    }
    input_.options.edges = mode;
    // Rows sent without their keys could not be removed by key. A column's number fits one layout
    // only, so it is not taken over.
    const std::string& key = daemon->key_field;
    if (input_.options.key_field.empty() && key.find_first_not_of("0123456789") != key.npos) {
      input_.options.key_field = key;
      input_.options.key_is_optional = true;
    }
    return absl::OkStatus();
  }

  absl::Status SendToKafka() {
    // librdkafka's notices would otherwise go to standard output.
    spdlog::set_default_logger(spdlog::stderr_logger_mt("linkcast"));
    spdlog::set_pattern("%n: %v");
    ASSIGN_OR_RETURN(const std::unique_ptr<KafkaProducer> producer,
                     KafkaProducer::Open(brokers_, topic_, properties_, input_.options.edges));
    const absl::Status status =
        Read([&](std::span<const Event> events) { return producer->Send(events); });
    RETURN_IF_ERROR(producer->Flush());
    return Finish(status, "the topic " + Quoted(topic_));
  }

  template <typename Send>
  absl::Status Read(Send send) {
    std::vector<Event> events;
    const auto sink = [&](EventBatch& batch) {
      counts_ += batch.skipped();
      if (batch.empty()) return absl::OkStatus();
      events.assign(batch.events().begin(), batch.events().end());
      for (Event& event : events) event.history |= history_ && event.op == Op::kAdd;
      RETURN_IF_ERROR(send(events));
      sent_ += events.size();
      return absl::OkStatus();
    };
    return ReadEvents(path_, input_.options, sink, TerminalObserver("Sending"));
  }

  // After a failure too, the user needs to know how much went through.
  absl::Status Finish(absl::Status status, std::string_view destination) const {
    if (status.ok() || sent_ > 0) {
      const absl::Status printed =
          Print(fmt::format("Sent {} event{} to {}{}\n", WithCommas(sent_), sent_ == 1 ? "" : "s",
                            destination, CountsInWords(counts_)));
      status.Update(printed);
    }
    return status;
  }

  std::string path_;
  bool history_ = false;
  ConnectionFlags connection_;
  std::string brokers_;
  std::string topic_;
  KafkaProperties properties_;
  InputFlags input_;

  uint64_t sent_ = 0;
  EventCounts counts_;
};

}  // namespace

std::unique_ptr<Command> MakeSendCommand() { return std::make_unique<SendCommand>(); }

}  // namespace linkcast::cli
