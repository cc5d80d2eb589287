// A limit that all streams share.
#pragma once

#include <atomic>
#include <cstdint>

namespace ila {

class Budget {
 public:
  explicit Budget(std::int64_t limit) : limit_(limit) {}

  [[nodiscard]] std::int64_t limit() const { return limit_; }
  [[nodiscard]] std::int64_t used() const { return used_; }

  // One stream's part, which is given back when this goes.
  class Share {
   public:
    explicit Share(Budget& budget) : budget_(budget) {}
    Share(const Share&) = delete;
    Share& operator=(const Share&) = delete;
    ~Share() { budget_.used_ -= held_; }

    [[nodiscard]] std::int64_t held() const { return held_; }

    // Returns false, and holds what it did before, if the others have too much.
    bool Hold(std::int64_t amount) {
      std::int64_t used = budget_.used_;
      do {
        if (used - held_ + amount > budget_.limit_) return false;
      } while (!budget_.used_.compare_exchange_weak(used, used - held_ + amount));
      held_ = amount;
      return true;
    }

   private:
    Budget& budget_;
    std::int64_t held_ = 0;
  };

 private:
  std::int64_t limit_;
  std::atomic<std::int64_t> used_ = 0;
};

}  // namespace ila
