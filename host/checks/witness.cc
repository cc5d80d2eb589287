#include "host/checks/witness.h"

#include <utility>

#include "host/checks/evidence.h"

namespace ila {
namespace {

constexpr double kLatelyS = 2.5;
// Over this long a vehicle's force is mostly gravity's.
constexpr double kUpTimeS = 10;

}  // namespace

void Witness::Hear(Sensor sensor) { heard_s_.at(IndexOf(sensor)) = kLatelyS; }
bool Witness::Hears(Sensor sensor) const { return heard_s_.at(IndexOf(sensor)) > 0; }

SensorSet Witness::IfHeard(SensorSet sensors) const {
  return std::ranges::all_of(kSensors, [&](Sensor sensor) { return !sensors.Has(sensor) || Hears(sensor); })
             ? sensors
             : SensorSet();
}

bool Witness::IsMoving() const {
  constexpr double kSureSigmas = 4;
  const std::optional<GroundVelocity> ranges = log_.samples().empty() ? std::nullopt : log_.samples().back().ranges;
  return ranges && ranges->velocity_mps.norm() > kMovingMps + kSureSigmas * ranges->sigma_mps;
}

void Witness::AddOdometry(const Packet& packet, double since_s) {
  const double motion_s = packet.motion ? Seconds(packet.time_ns - packet.motion->start_time_ns) : 0;
  if (motion_s < 0.999 * since_s) by_odometry_.reset();
  if (!(packet.motion && motion_s > 0 && since_s > 0)) return;
  const Pose& whole = packet.motion->start_from_end;
  const Pose step = motion_s > since_s ? PartOf(whole, since_s / motion_s) : whole;
  log_.Add(Sensor::kOdometry, step, std::min(motion_s, since_s));
  if (by_odometry_) by_odometry_ = *by_odometry_ * step;
  travelled_m_ += step.translation_m.norm();
  Hear(Sensor::kOdometry);
}

// Its turn about the vertical needs no mount.
void Witness::AddImu(const Packet& packet) {
  for (const ImuSample& sample : packet.imu) {
    if (!IsPossible(sample, packet.time_ns) || sample.time_ns <= imu_ns_) continue;
    const double t = std::min(Seconds(sample.time_ns - std::exchange(imu_ns_, sample.time_ns)), kLongestImuGapS);
    imu_up_ += t / kUpTimeS * (sample.force_mps2 - imu_up_);
    log_.AddTurn(Sensor::kImu, t * sample.turn_radps.dot(imu_up_.normalized()), t);
    Hear(Sensor::kImu);
  }
}

void Witness::AddFrame(const Sight& sight) {
  Frame& frame =
      frame_.emplace(Frame{sight, std::exchange(since_frame_s_, 0), {}, std::exchange(by_odometry_, Pose())});
  const std::optional<Pose> last_fix = std::exchange(last_fix_, sight.keyframe_from_body);
  if (!sight.keyframe_from_body) return;
  Hear(Sensor::kCamera);
  const Pose last_body_from_seen = std::exchange(body_from_seen_, sight.next_body_from_seen);
  if (!last_fix || frame.duration_s == 0) return;
  frame.by_camera =
      last_body_from_seen * last_fix->Inverse() * *sight.keyframe_from_body * sight.body_from_seen.Inverse();
  log_.Add(Sensor::kCamera, *frame.by_camera, frame.duration_s);
}

void Witness::Add(const Packet& packet, const Sight& sight, const Solution& ranges_alone) {
  const double since_s = Seconds(packet.time_ns - time_ns_.value_or(packet.time_ns));
  time_ns_ = packet.time_ns;
  for (double& heard_s : heard_s_) heard_s = std::max(0.0, heard_s - since_s);
  since_frame_s_ += since_s;
  AddOdometry(packet, since_s);
  AddImu(packet);
  frame_.reset();
  if (!packet.images.empty()) AddFrame(sight);

  std::optional<GroundVelocity> ranges;
  if (const Vehicle& vehicle = ranges_alone.vehicle(); packet.gnss && ranges_alone.ranges.fixes_position()) {
    Hear(Sensor::kGnss);
    ranges = {vehicle.Value3(axis::kVelocity).head<2>(), vehicle.VelocitySigmaMps(),
              static_cast<int>(ranges_alone.ranges.reach_m().size())};
  }
  closed_ = log_.Close(packet.time_ns, ranges);
}

}  // namespace ila
