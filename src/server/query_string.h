// Reads the parameters of an HTTP request. Take each that the route knows, then call Finish(),
// which reports the first bad value, or else a parameter that nobody took.
#pragma once

#include <google/protobuf/message.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "server/http_message.h"

namespace linkcast {

class QueryString {
 public:
  // `params`, and each name that is taken, must outlive it.
  explicit QueryString(const HttpFields& params) : params_(params) {}

  // These give nothing for a parameter that is absent or bad.
  std::optional<std::string> Text(std::string_view name);
  std::optional<uint32_t> Count(std::string_view name);
  std::optional<double> Number(std::string_view name);
  std::optional<bool> Switch(std::string_view name);
  // Of a parameter that may be repeated.
  std::vector<std::string> Texts(std::string_view name);

  // Takes a parameter for each field of a request of the gRPC API, so that a new field is in the
  // HTTP API too. A field whose parameter is absent keeps its value.
  void Fill(google::protobuf::Message& message);

  absl::Status Finish() const;

 private:
  template <typename T>
  std::optional<T> Parsed(std::string_view name, std::string_view expected);
  void FillField(const google::protobuf::FieldDescriptor& field,
                 google::protobuf::Message& message);

  const HttpFields& params_;
  std::vector<std::string_view> known_;
  absl::Status status_;
};

}  // namespace linkcast
