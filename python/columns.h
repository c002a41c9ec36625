// Columns between Python and the core. Everything here needs the GIL, unless it says otherwise.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <pybind11/pybind11.h>

#include <array>
#include <charconv>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "query/recommendations.h"
#include "query/requests.h"

namespace linkcast::python {

namespace py = pybind11;

// The numbers of a memoryview, which must outlive them. None has none.
inline std::span<const int64_t> NumbersOf(const py::object& column) {
  if (column.is_none()) return {};
  const py::buffer_info info = py::buffer(column).request();
  if (info.ndim != 1 || info.itemsize != sizeof(int64_t) || info.strides[0] != info.itemsize) {
    throw py::type_error("expected a contiguous column of 64-bit integers");
  }
  return {static_cast<const int64_t*>(info.ptr), static_cast<size_t>(info.size)};
}

// Ids from a list of str, or from a memoryview of integers. That must outlive this, unchanged.
class IdColumn {
 public:
  using Digits = std::array<char, 20>;

  explicit IdColumn(const py::object& column) {
    if (!py::isinstance<py::list>(column)) {
      numbers_ = NumbersOf(column);
      return;
    }
    texts_.reserve(py::len(column));
    for (const py::handle text : column) texts_.push_back(text.cast<std::string_view>());
  }

  // These two need no GIL. An integer is written into `room`.
  size_t size() const { return texts_.size() + numbers_.size(); }
  std::string_view At(size_t position, Digits& room) const {
    if (numbers_.empty()) return texts_[position];
    return {room.data(),
            std::to_chars(room.data(), room.data() + room.size(), numbers_[position]).ptr};
  }

 private:
  std::vector<std::string_view> texts_;
  std::span<const int64_t> numbers_;
};

// Builds a Batch of _predictor.py. The lists that it is given must outlive it.
class BatchBuilder {
 public:
  void Add(const NamedList& list) {
    headings_.append(py::make_tuple(Text(list.node), Text(list.index), list.version, list.known,
                                    list.exact, list.links.size()));
    for (const NamedLink& link : list.links) AddLink(link, "", link.path);
  }
  void Add(const RecommendedList& list) {
    headings_.append(py::make_tuple(Text(list.node), Text(list.ranker), list.version, list.known,
                                    /*exact=*/true, list.links.size()));
    for (const NamedRecommendation& link : list.links) AddLink(link, link.reason, {});
  }

  py::tuple Finish() const {
    return py::make_tuple(
        headings_, py::make_tuple(nodes_, scores_, reasons_, mutual_counts_, mutuals_, paths_));
  }

 private:
  template <typename Link>
  void AddLink(const Link& link, std::string_view reason, std::span<const std::string> path) {
    nodes_.append(Text(link.node));
    scores_.append(link.score);
    reasons_.append(Text(reason));
    mutual_counts_.append(link.mutual_count);
    mutuals_.append(Texts(link.mutual));
    paths_.append(Texts(path));
  }

  // Popular nodes are in most lists, so each name becomes one str.
  py::object Text(std::string_view text) {
    py::object& object = texts_[text];
    if (!object) object = py::str(text.data(), text.size());
    return object;
  }
  py::tuple Texts(std::span<const std::string> texts) {
    py::tuple tuple(texts.size());
    for (size_t i = 0; i < texts.size(); ++i) tuple[i] = Text(texts[i]);
    return tuple;
  }

  absl::flat_hash_map<std::string_view, py::object> texts_;
  py::list headings_;
  py::list nodes_;
  py::list scores_;
  py::list reasons_;
  py::list mutual_counts_;
  py::list mutuals_;
  py::list paths_;
};

}  // namespace linkcast::python
