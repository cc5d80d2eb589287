// A camera's fixes, which are relative to a clone of the keyframe's pose.
#pragma once

#include <optional>

#include "host/estimation/dual.h"
#include "host/estimation/trail.h"
#include "host/estimation/vehicle.h"

namespace ila {

inline constexpr BlockType kKeyframePositionBlock{"keyframe_position", 3, {0.2, 0.2, 0.2}, Quantity::kPoint};
inline constexpr BlockType kKeyframeAttitudeBlock{"keyframe_attitude", 3, {10, 10, 10}, Quantity::kAttitude};
// What the keyframe's depth errors do to a fix, for each metre from the keyframe: a shift, then a turn.
inline constexpr BlockType kKeyframeBiasBlock{"keyframe_bias", 6, {1, 1, 1, 100, 100, 100}};
inline constexpr BlockType kKeyframeScaleBlock{"keyframe_scale", 1, {0.2}};
// A constant turn a metre, in the body frame. Bounded, never estimated.
inline constexpr BlockType kCameraDriftBlock{"camera_drift", 3, {10'000, 10'000, 10'000}};

// What is wrong with the configured mount: a turn about the camera's centre, in the body frame.
inline constexpr BlockType kCameraMountBlock{"camera_mount", 3, {10, 30, 100}, Quantity::kMount};
inline constexpr BlockType kCameraDelayBlock{"camera_delay", 1, {5}};
// The share by which the camera overstates the yaw, as it does if its focal length is off.
inline constexpr BlockType kCameraTurnScaleBlock{"camera_turn_scale", 1, {100}};

// The camera's fixes are of the body that its configured mount implies, at the frame's true time: the "seen" body.
class CameraModel {
 public:
  // A checkpoint holds no keyframe.
  static constexpr std::array kBlocks = {&kCameraMountBlock, &kCameraDelayBlock, &kCameraTurnScaleBlock};
  static constexpr std::array kKeyframeBlocks = {&kKeyframePositionBlock, &kKeyframeAttitudeBlock, &kKeyframeBiasBlock,
                                                 &kKeyframeScaleBlock, &kCameraDriftBlock};

  // Call it with each of the body's steps. It turns the step into that of the seen body.
  void Follow(BodyStep& step, const Vehicle& vehicle);
  // The seen body in the frame of the true one, for a frame that is stamped now.
  [[nodiscard]] Pose BodyFromSeen(const Vehicle& vehicle) const;
  // What is plainly beyond the mount and the delay that can be followed, in a few words. Otherwise null.
  [[nodiscard]] static const char* FindExcess(const Vehicle& vehicle);
  static void Report(const Vehicle& vehicle, std::vector<Mount>& mounts);

  // The current pose becomes the keyframe's. Its depths are right to this share, or have no scale of their own.
  void MarkKeyframe(std::optional<double> scale_half_width, Vehicle& vehicle);
  // Returns false, and changes nothing, if the fix lies outside what the motion allows. `measured` says that
  // odometry has moved the pose.
  bool Update(VisionFix fix, bool measured, Vehicle& vehicle) const;

  void ForgetKeyframe() { has_keyframe_ = false; }
  [[nodiscard]] bool has_keyframe() const { return has_keyframe_; }

 private:
  struct Seen {
    DualVector position_m;
    DualRotation attitude;
    // What those rows leave out, in the body's frame: a body rocks too fast for its turn to be linear in the delay.
    Eigen::Vector3d bend_rad;
  };
  [[nodiscard]] Seen SeenPose(const Vehicle& vehicle) const;

  Trail trail_;            // Of the body's measured twists.
  double measured_s_ = 0;  // Since it last coasted.
  // Whether the trail reached far enough back at the keyframe. If not, that and its fixes are all taken at their
  // stamps.
  bool timed_ = false;
  bool has_keyframe_ = false;
  bool borrowed_scale_ = false;
  // Vehicle::breaks() at the keyframe, if a known heading tied its position to ours.
  std::optional<int> tied_at_;
};

}  // namespace ila
