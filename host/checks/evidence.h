// What the checks of a sensor gather: for and against it.
#pragma once

#include <algorithm>
#include <cstdint>

namespace ila {

// Slower than this, a vehicle may be standing.
inline constexpr double kMovingMps = 0.5;

enum class Mismatch : std::uint8_t { kNone, kSpeed, kTurn, kFrozen };

// Page's cumulative sum of a misfit, either way. At one it has lasted too long for chance.
class Accumulator {
 public:
  // Both are in units of that limit. The misfit counts for what it has beyond the allowance, up to `most`.
  void Add(double misfit, double allowance, double most) {
    above_ = std::clamp(above_ + std::min(misfit - allowance, most), 0.0, 1.0);
    below_ = std::clamp(below_ + std::min(-misfit - allowance, most), 0.0, 1.0);
  }
  // For a misfit that is plain, whichever way it goes.
  void Raise(double by) { above_ = below_ = std::min(1.0, level() + by); }
  [[nodiscard]] double level() const { return std::max(above_, below_); }

 private:
  double above_ = 0;
  double below_ = 0;
};

// How much movement two sensors have agreed on, since they last disagreed.
struct Agreement {
  double moving_s = 0;
  double turned_rad = 0;
};

// A check's state after each sample.
struct Finding {
  Mismatch mismatch = Mismatch::kNone;  // Set while a sum is at its limit.
  double suspicion = 0;                 // From 0 to 1: the largest sum.
  std::int64_t clear_ns = 0;            // When there last was none.
  Agreement agreement;

  void Update(std::int64_t time_ns, const Accumulator& speed, const Accumulator& turn) {
    mismatch = speed.level() == 1 ? Mismatch::kSpeed : (turn.level() == 1 ? Mismatch::kTurn : Mismatch::kNone);
    suspicion = std::max(speed.level(), turn.level());
    if (suspicion == 0) clear_ns = time_ns;
    if (mismatch != Mismatch::kNone) agreement = {};
  }
};

}  // namespace ila
