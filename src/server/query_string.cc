#include "server/query_string.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <google/protobuf/descriptor.h>

#include <algorithm>
#include <cassert>
#include <charconv>
#include <utility>

#include "base/text.h"

namespace linkcast {

std::vector<std::string> QueryString::Texts(std::string_view name) {
  known_.push_back(name);
  std::vector<std::string> values;
  for (const auto& [given, value] : params_) {
    if (given != name) continue;
    if (IsUtf8(value)) {
      values.push_back(value);
    } else {
      status_.Update(InvalidArgument("{}: must be UTF-8, not {}", name, Quoted(value)));
    }
  }
  return values;
}

std::optional<std::string> QueryString::Text(std::string_view name) {
  std::vector<std::string> values = Texts(name);
  if (values.size() == 1) return std::move(values[0]);
  if (!values.empty()) status_.Update(InvalidArgument("{}: give it only once", name));
  return std::nullopt;
}

template <typename T>
std::optional<T> QueryString::Parsed(std::string_view name, std::string_view expected) {
  const std::optional<std::string> text = Text(name);
  if (!text) return std::nullopt;
  T value{};
  const char* last = text->data() + text->size();
  const auto [end, error] = std::from_chars(text->data(), last, value);
  if (error == std::errc() && end == last) return value;
  status_.Update(InvalidArgument("{}: must be {}, not {}", name, expected, Quoted(*text)));
  return std::nullopt;
}

std::optional<uint32_t> QueryString::Count(std::string_view name) {
  return Parsed<uint32_t>(name, "a whole number below 2^32");
}

std::optional<double> QueryString::Number(std::string_view name) {
  return Parsed<double>(name, "a number");
}

// Python's HTTP clients write True and False.
std::optional<bool> QueryString::Switch(std::string_view name) {
  const std::optional<std::string> text = Text(name);
  if (!text) return std::nullopt;
  if (*text == "true" || *text == "True" || *text == "1") return true;
  if (*text == "false" || *text == "False" || *text == "0") return false;
  status_.Update(InvalidArgument("{}: must be true or false, not {}", name, Quoted(*text)));
  return std::nullopt;
}

void QueryString::Fill(google::protobuf::Message& message) {
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  known_.reserve(known_.size() + type.field_count());
  for (int i = 0; i < type.field_count(); ++i) FillField(*type.field(i), message);
}

void QueryString::FillField(const google::protobuf::FieldDescriptor& field,
                            google::protobuf::Message& message) {
  using Field = google::protobuf::FieldDescriptor;
  const google::protobuf::Reflection& fields = *message.GetReflection();
  const std::string_view name = field.name();
  switch (field.cpp_type()) {
    case Field::CPPTYPE_STRING:
      if (field.is_repeated()) {
        for (std::string& text : Texts(name)) fields.AddString(&message, &field, std::move(text));
      } else if (std::optional<std::string> text = Text(name)) {
        fields.SetString(&message, &field, *std::move(text));
      }
      return;
    case Field::CPPTYPE_MESSAGE:  // A NodeList.
      for (std::string& node : Texts(name)) {
        google::protobuf::Message* list = fields.MutableMessage(&message, &field);
        list->GetReflection()->AddString(list, field.message_type()->field(0), std::move(node));
      }
      return;
    case Field::CPPTYPE_UINT32:
      if (const auto count = Count(name)) fields.SetUInt32(&message, &field, *count);
      return;
    case Field::CPPTYPE_DOUBLE:
      if (const auto number = Number(name)) fields.SetDouble(&message, &field, *number);
      return;
    case Field::CPPTYPE_BOOL:
      if (const auto on = Switch(name)) fields.SetBool(&message, &field, *on);
      return;
    default:
      assert(false && "a field of this type has no form as a parameter");
  }
}

absl::Status QueryString::Finish() const {
  RETURN_IF_ERROR(status_);
  for (const auto& [name, value] : params_) {
    if (std::ranges::find(known_, name) != known_.end()) continue;
    if (known_.empty())
      return InvalidArgument("unknown parameter {}; there are none", Quoted(name));
    return InvalidArgument("unknown parameter {}; there are {}", Quoted(name),
                           fmt::join(known_, ", "));
  }
  return absl::OkStatus();
}

}  // namespace linkcast
