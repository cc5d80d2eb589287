#include "host/checks/witness.h"

#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr double kLatelyS = 2.5;
constexpr double kFrozenS = 0.5;

}  // namespace

bool SensorWitness::frozen() const { return frozen_s_ > kFrozenS; }
bool SensorWitness::has_ranges() const { return since_ranges_s_ < kLatelyS; }
bool SensorWitness::has_fixes() const { return since_fix_s_ < kLatelyS; }
bool SensorWitness::has_odometry() const { return since_odometry_s_ < kLatelyS; }

void SensorWitness::ForgetAgreements(Sensor sensor) {
  (sensor == Sensor::kOdometry ? odometry_by_ranges_ : camera_by_ranges_).ForgetAgreement();
  camera_by_odometry_.ForgetAgreement();
}

void SensorWitness::AddOdometry(const Packet& packet, double since_s) {
  const double motion_s = packet.motion ? Seconds(packet.time_ns - packet.motion->start_time_ns) : 0;
  if (motion_s < 0.999 * since_s) by_odometry_.reset();
  if (!(motion_s > 0 && since_s > 0)) return;
  const Pose& whole = packet.motion->start_from_end;
  const Pose step = motion_s > since_s ? PartOf(whole, since_s / motion_s) : whole;
  log_.AddOdometry(step, std::min(motion_s, since_s));
  if (by_odometry_) by_odometry_ = *by_odometry_ * step;
  travelled_m_ += step.translation_m.norm();
  since_odometry_s_ = 0;
}

void SensorWitness::AddFrame(const Packet& packet, const Sight& sight, const Options& options) {
  const double duration_s = std::exchange(since_frame_s_, 0);
  const std::optional<Pose> by_odometry = std::exchange(by_odometry_, Pose());
  const std::optional<Pose> last_fix = std::exchange(last_fix_, sight.keyframe_from_body);
  if (sight.keyframe_from_body) since_fix_s_ = 0;
  const Pose last_body_from_seen = body_from_seen_;
  if (sight.keyframe_from_body) body_from_seen_ = sight.next_body_from_seen;

  const std::optional<GroundVelocity> ranges = log_.samples().empty() ? std::nullopt : log_.samples().back().ranges;
  const bool moving = (by_odometry && by_odometry->translation_m.norm() > kMovingMps * duration_s) ||
                      (ranges && ranges->velocity_mps.norm() > kMovingMps + 4 * ranges->sigma_mps);
  frozen_s_ = sight.repeated ? frozen_s_ + (moving ? std::min(duration_s, kFrozenS / 2) : 0) : 0;

  if (!last_fix || !sight.keyframe_from_body || duration_s == 0)
    return camera_by_odometry_.Skip(packet.time_ns, duration_s);
  const Pose by_camera =
      last_body_from_seen * last_fix->Inverse() * *sight.keyframe_from_body * sight.body_from_seen.Inverse();
  log_.AddCamera(by_camera, duration_s);
  if (!by_odometry) return camera_by_odometry_.Skip(packet.time_ns, duration_s);
  camera_by_odometry_.Add(packet.time_ns, by_camera, *by_odometry, duration_s, options);
}

void SensorWitness::Add(const Packet& packet, const Sight& sight, const Solution& ranges_alone, const Options& options,
                        double odometry_delay_s) {
  const double since_s = Seconds(packet.time_ns - time_ns_.value_or(packet.time_ns));
  time_ns_ = packet.time_ns;
  for (double* age_s : {&since_ranges_s_, &since_fix_s_, &since_odometry_s_, &since_frame_s_}) *age_s += since_s;
  AddOdometry(packet, since_s);
  if (!packet.images.empty()) AddFrame(packet, sight, options);

  std::optional<GroundVelocity> ranges;
  if (const Vehicle& vehicle = ranges_alone.vehicle(); packet.gnss && ranges_alone.ranges.fixes_position()) {
    since_ranges_s_ = 0;
    const Eigen::Matrix2d covariance = vehicle.filter().covariance().block<2, 2>(axis::kVelocity, axis::kVelocity);
    ranges = {vehicle.Value3(axis::kVelocity).head<2>(), std::sqrt(std::abs(LargestEigenvalue(covariance))),
              static_cast<int>(ranges_alone.ranges.reach_m().size())};
  }
  if (!log_.Close(packet.time_ns, ranges)) return;
  const MotionSample& sample = log_.samples().back();
  odometry_by_ranges_.Add(sample, sample.odometry, true, odometry_delay_s, options);
  camera_by_ranges_.Add(sample, sample.camera, false, 0, options);
}

}  // namespace ila
