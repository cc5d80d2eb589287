// The receiver's clock, which is no stiffer than it has shown itself to be.
#pragma once

#include <optional>

#include "host/estimation/gnss/sky_view.h"

namespace ila {

namespace saved {
class Clock;
}

// The carrier's clock in metres, its drift, and what the code's clock has beyond it: phones and receivers that steer
// their clock move one without the other.
inline constexpr BlockType kClockBlock{"clock", 3, {0.2, 1, 0.2}};
// What one constellation's band has beyond that, by ClockKey.
inline constexpr BlockType kClockOffsetBlock{"clock_offset", 1, {0.2}, Quantity::kPlain, 60, true};

class ReceiverClock {
 public:
  enum Part : std::uint8_t { kCarrier, kDrift, kCode };

  // An estimate and its variance, before an update.
  struct Reading {
    double value = 0;
    double variance = 0;
  };

  [[nodiscard]] static bool IsRunning(const Filter& filter) { return filter.Axis(kClockBlock) >= 0; }
  static void Forget(Filter& filter);

  void Advance(double duration_s, Vehicle& vehicle) const;

  // Starts the clocks that are new, follows steps of whole milliseconds, and restarts a clock that has jumped far.
  static void Follow(const SkyView& view, Vehicle& vehicle);
  // Follows any other step.
  static void Jump(Part part, const CommonStep& step, Filter& filter);

  // What the clock added `age_s` ago to a phase, or to a range on this signal, and the row of that.
  [[nodiscard]] static double CarrierM(const Filter& filter, double age_s);
  [[nodiscard]] static double CodeM(const Filter& filter, const SignalId& id, double age_s);
  static void AddCarrierRow(const Filter& filter, int row, double age_s, SparseMap& map);
  static void AddCodeRow(const Filter& filter, int row, const SignalId& id, double age_s, SparseMap& map);

  // How far the code's clock may have strayed from its prediction in this time.
  [[nodiscard]] double StraySigmaM(const Filter& filter, double duration_s) const;

  // Learn makes the part looser if updates have moved it by more than its variance promised, and stiffer if by less.
  [[nodiscard]] static Reading Read(Part part, const Filter& filter);
  void Learn(Part part, const Reading& before, double duration_s, const Filter& filter);

  static void Report(const Filter& filter, State& state);

  void Save(saved::Clock& out) const;
  void Restore(const saved::Clock& in);

 private:
  // How fast each part's variance grows, a second. They start loose: nothing has been shown yet.
  std::array<double, 3> noise_ = {0.01, 0.25, 0.25};
};

}  // namespace ila
