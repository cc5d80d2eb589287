// An error-state Kalman filter that carries its own error as a p-zonotope. docs/method.md has the model.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "host/attention/robust_fit.h"
#include "host/attention/scoring.h"
#include "host/estimation/error_filter.h"
#include "host/estimation/layout.h"
#include "host/estimation/measurements.h"
#include "host/estimation/receiver_model.h"
#include "ila/reply.h"
#include "ila/setup.h"

namespace ila {

class Estimator {
 public:
  Estimator(const Options& options, Eigen::Vector3d antenna_in_body_m);

  // prediction.cc

  // Moves to `time_ns`, which must be later than the last.
  BodyStep Predict(std::int64_t time_ns, const std::optional<Motion>& motion);
  // The noise that the last Predict added.
  [[nodiscard]] const MotionSet& motion_set() const { return motion_set_; }

  // range_update.cc

  // Finds a position if there is none, and follows steps of the clock. Empty while there is no position.
  PredictedRanges PredictRanges(const Gnss& gnss);
  void UpdateRanges(const PredictedRanges& predicted, std::span<const KeptRange> kept);

  void ForgetClocks();
  // Takes back from the age of a position that the ranges found a little more than the time since the last ranges.
  // Returns that age.
  double StayYoung() { return located_s_ = std::max(0.0, located_s_ - 1.25 * since_ranges_s_); }
  // Moves by `offset_enu_m`, and forgets how well the position, heading and clocks were known.
  void Restart(const Eigen::Vector3d& offset_enu_m);

  // rate_update.cc

  void UpdateRangeRates(const Gnss& gnss);

  // vision_update.cc

  // The current pose becomes the keyframe's. Its depths are right to this share, or have no scale of their own.
  void MarkKeyframe(std::optional<double> scale_half_width);
  // Returns false, and changes nothing, if the fix lies outside what the motion allows.
  bool UpdateVision(const VisionFix& fix);

  // saved_estimator.cc

  // Saving reduces the error set, so save a copy.
  void Transfer(Archive& archive);

  // estimator.cc

  // Returns how far that moves the position, in metres.
  double SetPrior(const Prior& prior);
  // Ends an epoch: settles the heading, and keeps the state and the error set small.
  void Tidy();

  // False once input far outside any vehicle's, such as a gap of years, has made the numbers meaningless.
  [[nodiscard]] bool IsSound() const;
  [[nodiscard]] const std::optional<std::int64_t>& time_ns() const { return time_ns_; }
  [[nodiscard]] bool has_position() const { return ecef_from_enu_.has_value(); }
  [[nodiscard]] State state() const;
  [[nodiscard]] PZonotope pose_error() const;
  [[nodiscard]] Matrix6d pose_covariance() const;
  // With the best guess of the heading, if it is not known.
  [[nodiscard]] Eigen::Quaterniond enu_from_body() const;
  // The speed, if it is known well enough to give a camera its scale.
  [[nodiscard]] std::optional<double> speed_mps() const;

 private:
  // A state that comes and goes, at axis::kFixed plus its place.
  struct Slot {
    bool is_clock = false;
    SignalId id;  // Of any signal that uses it.
    std::int64_t used_ns = 0;
  };

  void Coast(double duration_s);
  void Advance(const Motion& motion, double share, double duration_s, BodyStep& step);
  void AddMotionNoise(const Motion& motion, double share, double duration_s, const Eigen::Vector3d& turn_rad,
                      const Eigen::Vector3d& shift_m);
  void RelaxTilt(double distance_m);
  void HoldToRoad(double duration_s);
  void AdvanceClocks(double duration_s);
  void AddStepNoise(Source source, int first, const PZonotope& noise, double sigma_share, double gain_share = 1);

  void Locate(const Eigen::Vector3d& antenna_ecef_m);
  void FollowClocks(PredictedRanges& predicted);
  [[nodiscard]] PredictedRange PredictRange(const Signal& signal, const Eigen::Vector3d& antenna_ecef_m,
                                            double age_s) const;
  void Loosen(const PredictedRanges& predicted, std::span<const KeptRange> kept);
  void AddRangeRow(const PredictedRanges& predicted, const KeptRange& use, int bands, Measurement& measurement);
  // What the gains assume of each satellite's bias.
  [[nodiscard]] double bias_variance_m2() const;
  void DetectStandstill(const Eigen::Vector2d& velocity_mps, double variance);
  [[nodiscard]] LinearProblem MakeRateProblem(const Gnss& gnss) const;

  [[nodiscard]] Eigen::Vector3d AntennaEcefM(double age_s) const;
  void AddAntennaRows(int row, const Eigen::MatrixXd& directions, double age_s, SparseMap& rows) const;
  void AddClockRow(int row, const SignalId& id, double age_s, SparseMap& rows) const;

  [[nodiscard]] int FindSlot(bool is_clock, const SignalId& id) const;  // Its axis, or -1.
  int AddSlot(bool is_clock, const SignalId& id);
  template <typename Predicate>
  void DropSlots(Predicate dropped);

  void Correct(const Eigen::VectorXd& correction);
  void ForgetHeading();
  // The set's bound on an axis, or what the gains' covariance says if that is less. The set's worst case is too wide to
  // steer by: it would feed on itself through the terms of second order.
  [[nodiscard]] double LikelyBound(int axis) const;
  [[nodiscard]] Eigen::VectorXd ErrorScales() const;
  void SettleHeading();
  void MoveOrigin();
  void Rotate(const Eigen::Quaterniond& rotation, std::initializer_list<int> blocks);
  // From the attitude's own level frame to east-north-up. It is not a rotation while the heading is unknown.
  [[nodiscard]] Eigen::Matrix3d HeadingMap() const;
  // How HeadingMap() * vector changes with the attitude and the heading, which are eight axes from axis::kAttitude.
  [[nodiscard]] Eigen::Matrix<double, 3, 8> TurnedVectorRows(const Eigen::Vector3d& vector) const;
  [[nodiscard]] Eigen::VectorBlock<Eigen::VectorXd, 3> Value3(int first) { return values_.segment<3>(first); }
  [[nodiscard]] Eigen::Vector3d Value3(int first) const { return values_.segment<3>(first); }

  Options options_;
  Eigen::Vector3d antenna_in_body_m_;
  double risk_sigmas_;

  std::optional<std::int64_t> time_ns_;
  std::optional<Pose> ecef_from_enu_;
  Eigen::VectorXd values_;  // Laid out like the error. The attitudes' entries are unused.
  Eigen::Quaterniond attitude_ = Eigen::Quaterniond::Identity();
  Eigen::Quaterniond keyframe_attitude_ = Eigen::Quaterniond::Identity();
  std::vector<Slot> slots_;
  ErrorFilter filter_;
  ReceiverModel receiver_;

  bool heading_known_ = false;
  bool has_keyframe_ = false;
  bool keyframe_has_position_ = false;  // Whether the keyframe's position is tied to ours by a known heading.
  bool standing_ = false;
  double unaided_s_ = 0;  // Since anything last measured the movement.
  double since_odometry_s_ = HUGE_VAL;
  double since_ranges_s_ = HUGE_VAL;
  double since_rates_s_ = HUGE_VAL;
  double located_s_ = HUGE_VAL;
  Eigen::Vector3d turn_rate_radps_ = Eigen::Vector3d::Zero();  // Odometry's last.
  Eigen::Vector2d slow_velocity_mps_ = Eigen::Vector2d::Zero();
  MotionSet motion_set_;
};

template <typename Predicate>
void Estimator::DropSlots(Predicate dropped) {
  std::vector<int> kept;
  for (int n = 0; n < values_.size(); ++n) {
    if (n < axis::kFixed || !dropped(slots_[n - axis::kFixed])) kept.push_back(n);
  }
  if (std::erase_if(slots_, dropped) == 0) return;
  values_ = values_(kept).eval();
  filter_.KeepAxes(kept);
}

}  // namespace ila
