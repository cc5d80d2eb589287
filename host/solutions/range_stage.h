// An epoch's ranges on their way through the monitor: predicted, checked as a whole, scored, and then used.
#pragma once

#include <optional>

#include "host/attention/consistency.h"
#include "host/attention/range_attention.h"
#include "host/estimation/estimator.h"
#include "host/solutions/sensors.h"

namespace ila {

namespace saved {
class RangeStage;
}

class RangeStage {
 public:
  // May restart the estimator, if the ranges have contradicted it for long enough.
  void Score(const Packet& packet, SensorSet uses, Estimator& estimator);

  // Forgets that the ranges have confirmed the position, after something else has moved it.
  void Doubt() { confirmed_ns_.reset(); }

  [[nodiscard]] std::span<const kernels::Axes> reach_m() const { return attention_.reach_m(); }

  void Redraw(Random& random, std::vector<kernels::Choice>& choices) { attention_.Redraw(predicted_, random, choices); }
  void Update(const Packet& packet, std::span<const kernels::Choice> choices, Estimator& estimator) const;

  [[nodiscard]] std::vector<SignalVerdict> Verdicts(const Packet& packet, const Estimator& estimator,
                                                    std::span<const kernels::Choice> choices) const;

  // Set from when the ranges rule out the carried position until they agree with it, or it is restarted.
  [[nodiscard]] const std::optional<Consistency>& contradiction() const { return contradiction_; }

  // Of this epoch: whether it restarted the estimator after a contradiction, and whether the ranges that passed the
  // gate are enough for a position.
  [[nodiscard]] bool gave_up() const { return gave_up_; }
  [[nodiscard]] bool fixes_position() const { return std::ssize(reach_m()) >= 4 || fix_; }

  void Save(saved::RangeStage& out) const;
  void Restore(const saved::RangeStage& in);

 private:
  // Returns whether it changed the estimator.
  bool Reconcile(const Consistency& found, std::int64_t time_ns, Estimator& estimator);

  RangeAttention attention_;
  PredictedRanges predicted_;
  std::optional<PredictedFix> fix_;  // In place of ranges.
  std::optional<Consistency> contradiction_;
  std::int64_t contradicted_since_ns_ = 0;
  std::int64_t contradicted_last_ns_ = 0;
  std::optional<std::int64_t> confirmed_ns_;
  bool gave_up_ = false;
  bool used_ = false;  // Whether the estimator has seen this epoch's signals.
};

}  // namespace ila
