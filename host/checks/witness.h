// Keeps what each sensor alone says of the movement, for the checks to compare.
#pragma once

#include "host/checks/motion_log.h"
#include "host/solutions/solution.h"

namespace ila {

// What the front end made of a packet's image.
struct Sight {
  std::optional<Pose> keyframe_from_body;  // If it gave a fix.
  bool used = false;                       // By the main estimate.
  bool repeated = false;                   // It is the last frame again, and not merely blank.
  // What had been found of its mount and its delay before this fix, and after it. The change is no movement.
  Pose body_from_seen;
  Pose next_body_from_seen;
};

class Witness {
 public:
  // The body's step from the last frame to this one, by each sensor that has all of it.
  struct Frame {
    Sight sight;
    double duration_s;
    std::optional<Pose> by_camera;
    std::optional<Pose> by_odometry;
  };

  // Call it at every packet, after `ranges_alone` has had it.
  void Add(const Packet& packet, const Sight& sight, const Solution& ranges_alone);
  // The last image has become the keyframe.
  void MarkKeyframe() { last_fix_ = Pose(); }

  [[nodiscard]] const MotionLog& log() const { return log_; }
  void ForgetBefore(std::int64_t time_ns) { log_.ForgetBefore(time_ns); }
  // What this packet has ended, if anything.
  [[nodiscard]] const MotionSample* sample() const { return closed_ ? &log_.samples().back() : nullptr; }
  [[nodiscard]] const std::optional<Frame>& frame() const { return frame_; }

  // Whether it has lately told of the movement. For GNSS, that takes enough ranges for a position.
  [[nodiscard]] bool Hears(Sensor sensor) const;
  // These sensors if it hears them all, and otherwise none.
  [[nodiscard]] SensorSet IfHeard(SensorSet sensors) const;
  // Whether the ranges show that the vehicle moves.
  [[nodiscard]] bool IsMoving() const;
  // Odometry's, in all.
  [[nodiscard]] double travelled_m() const { return travelled_m_; }

  // A checkpoint has no keyframe, so what lies between frames is left out.
  void Transfer(saved::Archive& archive) { archive(time_ns_, heard_s_, travelled_m_, imu_ns_, imu_up_, log_); }

 private:
  void Hear(Sensor sensor);
  void AddOdometry(const Packet& packet, double since_s);
  void AddImu(const Packet& packet);
  void AddFrame(const Sight& sight);

  MotionLog log_;
  bool closed_ = false;
  std::optional<std::int64_t> time_ns_;
  std::array<double, kSensors.size()> heard_s_{};  // How much longer each counts as heard.
  double travelled_m_ = 0;
  std::int64_t imu_ns_ = 0;
  Eigen::Vector3d imu_up_ = Eigen::Vector3d::Zero();  // The mean force.

  std::optional<Frame> frame_;
  // Since the last frame.
  double since_frame_s_ = 0;
  std::optional<Pose> by_odometry_;  // Nothing if it has a gap.
  std::optional<Pose> last_fix_;
  Pose body_from_seen_;
};

}  // namespace ila
