// Scores the client's own linearised landmarks.
#pragma once

#include <vector>

#include "host/attention/scoring.h"
#include "host/geometry/frames.h"
#include "ila/packet.h"

namespace ila {

class FeatureAttention {
 public:
  // `pose_covariance` says how much of the innovations a common error of the pose may explain.
  void Score(const Landmarks& landmarks, const Options& options, const MotionSet& motion,
             const Matrix6d& pose_covariance, std::int64_t time_ns);

  [[nodiscard]] std::span<const kernels::Axes> reach_m() const { return reach_m_; }

  // Those that are not faulty, and say something.
  [[nodiscard]] std::vector<int> Sound() const;
  // Leaves `budget` of those selected.
  void Spend(const Landmarks& landmarks, int budget, std::span<kernels::Choice> choices) const;

  [[nodiscard]] std::vector<Verdict> Verdicts(std::span<const kernels::Choice> choices) const;

 private:
  FaultHistory history_;
  std::vector<Scored> scored_;
  std::vector<kernels::Axes> reach_m_;
};

}  // namespace ila
