// A place beside an immutable object for what readers have worked out from it, so that the work is
// done once and freed with the object. Thread-safe. A copy starts empty, since it may be changed.
#pragma once

#include <memory>
#include <mutex>
#include <typeindex>
#include <utility>
#include <vector>

namespace linkcast {

class Memo {
 public:
  Memo() = default;
  Memo(const Memo& /*other*/) {}
  Memo& operator=(const Memo&) = delete;

  // The one T, made on first use. T must do its own locking.
  template <typename T>
  T& Get() const {
    const std::lock_guard lock(mutex_);
    for (const auto& [type, value] : values_) {
      if (type == typeid(T)) return *static_cast<T*>(value.get());
    }
    return *static_cast<T*>(values_.emplace_back(typeid(T), std::make_shared<T>()).second.get());
  }

 private:
  mutable std::mutex mutex_;
  mutable std::vector<std::pair<std::type_index, std::shared_ptr<void>>> values_;
};

}  // namespace linkcast
