// An upper bound on the sums of a tracked row's outsiders: the nodes that could be links and are
// not among its leaders.
//
// It is a ceiling, which no outsider passed when the row was built, plus what each may have gained
// since. Losses are ignored. Gains are noted in cells, each shared by the nodes whose ids are equal
// modulo the number of cells, or as drift, which counts for every node. So for an outsider y,
//
//   sum(y) <= ceiling + cell(y) + drift
#pragma once

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/types.h"

namespace linkcast {

// A place in a list. It keeps a name because the node's id may come to mean another.
struct Standing {
  // Whether it would be listed before a node of equal score, as by GraphVersion::NameLess.
  bool WinsTieWith(std::string_view other) const {
    return name.size() != other.size() ? name.size() < other.size() : name <= other;
  }

  int64_t sum = 0;
  std::string name;  // If empty, it wins every tie.
};

class OutsiderBound {
 public:
  // `cells` is a power of two. `slack` is about how much can be gained before the bound is useless.
  void Reset(Standing ceiling, size_t cells, int64_t slack) {
    assert(std::has_single_bit(cells) && slack >= 0);
    ceiling_ = std::move(ceiling);
    cells_.assign(cells, 0);
    shift_ = std::max(0, static_cast<int>(std::bit_width<uint64_t>(slack)) - kSlackBits);
    greatest_cell_ = 0;
    drift_ = 0;
  }

  // Covers an outsider whose sum is known.
  void Cover(int64_t sum, std::string_view name) {
    if (sum > ceiling_.sum || (sum == ceiling_.sum && !ceiling_.WinsTieWith(name))) {
      ceiling_ = {sum, std::string(name)};
    }
  }

  void NoteGain(NodeId node, int64_t gain) {
    NoteGain({&node, 1}, gain, [](NodeId) { return true; });
  }
  // Each outsider among these nodes gains at most `gain`. is_outsider(node) is asked only where the
  // answer matters, since Most() would rise.
  template <typename IsOutsider>
  void NoteGain(std::span<const NodeId> nodes, int64_t gain, IsOutsider&& is_outsider) {
    assert(gain >= 0);
    const auto units = static_cast<uint32_t>(
        std::min<int64_t>((gain + (int64_t{1} << shift_) - 1) >> shift_, kFullCell));
    const size_t mask = cells_.size() - 1;
    uint32_t greatest = greatest_cell_;
    for (const NodeId node : nodes) {
      uint16_t& cell = cells_[node & mask];
      const uint32_t sum = std::min(cell + units, kFullCell);
      if (sum > greatest) [[unlikely]] {
        if (!is_outsider(node)) continue;
        greatest = sum;
      }
      cell = sum;
    }
    greatest_cell_ = greatest;
  }
  // The same for distinct nodes that each gain gains[node]. A cell rises only by its greatest.
  template <typename Gains>
  void NoteGains(std::span<const NodeId> nodes, const Gains& gains) {
    std::vector<int64_t> greatest(cells_.size());
    for (const NodeId node : nodes) {
      int64_t& of_cell = greatest[node & (cells_.size() - 1)];
      of_cell = std::max(of_cell, gains[node]);
    }
    for (NodeId cell = 0; cell < cells_.size(); ++cell) NoteGain(cell, greatest[cell]);
  }
  void NoteGainOfAll(int64_t gain) { drift_ = std::min(drift_ + gain, kUnbounded); }

  // The most that this outsider's sum can be, and that any can be.
  int64_t MostFor(NodeId node) const { return With(cells_[node & (cells_.size() - 1)]); }
  int64_t Most() const { return With(greatest_cell_); }
  // Whether an outsider whose sum is Most() might be listed before a node of equal score.
  bool MayWinTieWith(std::string_view name) const {
    return Most() > ceiling_.sum || ceiling_.WinsTieWith(name);
  }

  int64_t ceiling() const { return ceiling_.sum; }
  size_t MemoryBytes() const {
    return cells_.capacity() * sizeof(cells_[0]) + ceiling_.name.capacity();
  }

 private:
  // A cell has room for at least twice the slack. Once full, it stands for any gain.
  static constexpr int kSlackBits = 15;
  static constexpr uint32_t kFullCell = UINT16_MAX;
  static constexpr int64_t kUnbounded = int64_t{1} << 61;

  int64_t With(uint32_t cell) const {
    return ceiling_.sum + drift_ + (cell == kFullCell ? kUnbounded : int64_t{cell} << shift_);
  }

  Standing ceiling_;
  std::vector<uint16_t> cells_;
  int shift_ = 0;  // A cell counts units of 2^shift_, and gains are rounded up to them.
  uint32_t greatest_cell_ = 0;
  int64_t drift_ = 0;
};

}  // namespace linkcast
