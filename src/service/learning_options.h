// What an operator decides about learning.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace linkcast {

enum class LearningMode : uint8_t {
  kOn,
  kFrozen,  // The model stays as it is. Activity, the hit rates and the choice of ranker go on.
  kOff,     // Nothing is kept, and Recommend serves the tuned index.
};
// In the enum's order.
inline constexpr std::array<std::string_view, 3> kLearningModeNames = {"on", "frozen", "off"};

struct LearningOptions {
  LearningMode mode = LearningMode::kOn;
  bool reset = false;  // Forgets the model, the verdicts and the activity of the state folder.
  double cores = 0.1;  // The share of one core that it may use over time.
  std::optional<double> drift_min_effect;  // In place of kStreamDrift's.
};

}  // namespace linkcast
