// Keeps lists in a compacted Kafka topic, each under its node's id.
#pragma once

#include <memory>
#include <string>

#include "kafka/source_options.h"
#include "publish/list_sink.h"

namespace linkcast {

// It asks no broker until it is used.
std::unique_ptr<ListSink> MakeKafkaSink(const std::string& brokers,
                                        const KafkaProperties& properties, std::string topic);

}  // namespace linkcast
