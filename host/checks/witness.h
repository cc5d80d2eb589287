// Gathers what odometry, the camera and the ranges say of each other's movement.
#pragma once

#include "host/checks/camera_check.h"
#include "host/checks/ranges_check.h"
#include "host/solutions/solution.h"

namespace ila {

// What the front end made of a packet's image.
struct Sight {
  std::optional<Pose> keyframe_from_body;  // If it gave a fix.
  bool repeated = false;  // It is the last frame again, and not merely blank.
  // What had been found of its mount and its delay before this fix, and after it. The change is no movement.
  Pose body_from_seen;
  Pose next_body_from_seen;
};

class SensorWitness {
 public:
  // Call it at every epoch, after `ranges_alone` has had the packet.
  void Add(const Packet& packet, const Sight& sight, const Solution& ranges_alone, const Options& options,
           double odometry_delay_s);
  // The last image has become the keyframe.
  void MarkKeyframe() { last_fix_ = Pose(); }
  void ForgetAgreements(Sensor sensor);

  [[nodiscard]] const MotionLog& log() const { return log_; }
  [[nodiscard]] const Finding& odometry_by_ranges() const { return odometry_by_ranges_.finding(); }
  [[nodiscard]] const Finding& camera_by_ranges() const { return camera_by_ranges_.finding(); }
  [[nodiscard]] const Finding& camera_by_odometry() const { return camera_by_odometry_.finding(); }
  // The camera has sent one frame again and again, while the vehicle moved.
  [[nodiscard]] bool frozen() const;

  // Whether there lately have been: enough ranges to check by, a camera's fix, odometry.
  [[nodiscard]] bool has_ranges() const;
  [[nodiscard]] bool has_fixes() const;
  [[nodiscard]] bool has_odometry() const;
  // Odometry's, in all.
  [[nodiscard]] double travelled_m() const { return travelled_m_; }

 private:
  void AddOdometry(const Packet& packet, double since_s);
  void AddFrame(const Packet& packet, const Sight& sight, const Options& options);

  MotionLog log_;
  RangesCheck odometry_by_ranges_;
  RangesCheck camera_by_ranges_;
  CameraCheck camera_by_odometry_;

  std::optional<std::int64_t> time_ns_;
  double since_ranges_s_ = HUGE_VAL;
  double since_fix_s_ = HUGE_VAL;
  double since_odometry_s_ = HUGE_VAL;
  double travelled_m_ = 0;

  // Since the last frame.
  double since_frame_s_ = 0;
  std::optional<Pose> by_odometry_;  // Nothing if it has a gap.
  std::optional<Pose> last_fix_;
  Pose body_from_seen_;
  double frozen_s_ = 0;
};

}  // namespace ila
