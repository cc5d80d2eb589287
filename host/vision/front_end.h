// Tracks one camera: keeps a keyframe in the back end, aligns each frame with it, and replaces it when it is worn.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "host/estimation/measurements.h"
#include "host/vision/frame_pose.h"
#include "host/vision/rectifier.h"
#include "ila/reply.h"
#include "ila/setup.h"

namespace ila {

// What outlasts a keyframe, and so goes into a checkpoint.
struct KeyframeSource {
  bool is_client = false;
  std::uint64_t next_id = 0;
};

class FrontEnd {
 public:
  FrontEnd(Camera camera, const Options& options, kernels::Backend& backend);

  // Carries the prediction along. Call it at every epoch. Where there is no odometry, `speed_mps` gives the scale.
  void Move(const BodyStep& step, std::optional<double> speed_mps);

  // Loads the image, and aligns it with the keyframe if there is one.
  absl::Status Track(const Image& image);

  [[nodiscard]] bool has_keyframe() const { return count_ > 0; }
  [[nodiscard]] kernels::Warp warp() const { return pose_.ToWarp(); }
  [[nodiscard]] const Pose& body_from_camera() const { return camera_.body_from_camera; }
  [[nodiscard]] int count() const { return count_; }
  // Of the key pixel that was given `n`th: its id, and its place in the back end.
  [[nodiscard]] std::uint64_t IdOf(int n) const { return ids_.empty() ? first_id_ + n : ids_[n]; }
  [[nodiscard]] int PlaceOf(int n) const { return places_.empty() ? n : places_[n]; }
  [[nodiscard]] const Rectifier& rectifier() const { return rectifier_; }

  // kUsed if the scored pixels can give a fix.
  absl::StatusOr<VisionStatus> Assess(const kernels::Selection& selection);
  [[nodiscard]] std::optional<VisionFix> MakeFix(const kernels::RegionFit& fit) const;

  // Ends the frame. It becomes the keyframe if the client says so, or if the old one is worn. Returns whether it did.
  absl::StatusOr<bool> Finish(const std::optional<Keyframe>& given, VisionStatus status, int pixels_in_view);

  // The share by which the keyframe's depths may all be off, or nothing if they took their scale from our motion.
  [[nodiscard]] std::optional<double> scale_half_width() const { return scale_half_width_; }

  void DropKeyframe() { count_ = 0; }
  // For when the steps that it was told were wrong, since its depths and its guess of the next step came from them.
  void ForgetMovement() {
    brief_step_ = {};
    if (!source_.is_client) DropKeyframe();
  }
  [[nodiscard]] KeyframeSource& source() { return source_; }
  [[nodiscard]] const KeyframeSource& source() const { return source_; }

 private:
  struct Frame {
    std::optional<double> exposure_s;
    FramePose pose;
    double since_s = 0;    // How long ago it was taken.
    Pose frame_from_body;  // The body's movement since then, by the prediction alone.
  };

  [[nodiscard]] kernels::Pinhole lens() const { return {camera_.fx_px, camera_.fy_px, camera_.cx_px, camera_.cy_px}; }
  [[nodiscard]] Pose ToCamera(const Pose& body_step) const;
  [[nodiscard]] Pose ToBody(const Pose& camera_step) const;
  [[nodiscard]] bool Worn(VisionStatus status, int pixels_in_view) const;
  absl::Status PickCandidates();
  absl::StatusOr<int> CountCandidates();
  absl::Status FindDepths(VisionStatus status, kernels::Depths& depths);
  absl::Status TryStraightAhead(const Frame& earlier, const Pose& aligned, kernels::Depths& depths);
  absl::StatusOr<bool> AdoptOwn(VisionStatus status);
  absl::Status AdoptGiven(const Keyframe& given);
  void StartKeyframe(int count, double median_inverse_depth_per_m);

  Rectifier rectifier_;
  const Camera& camera_ = rectifier_.pinhole();
  kernels::PixelNoise noise_;
  int key_pixel_count_;
  int history_length_;
  kernels::Backend& backend_;

  bool has_optics_ = false;

  Frame current_;
  Frame previous_;
  Frame keyframe_;
  int median_grey_ = 0;
  FramePose pose_;         // The current frame's, or between frames the prediction.
  Pose brief_step_;        // The body's last movement, for when nothing measures it.
  bool metric_ = false;    // Whether the prediction since the last frame has a true scale.
  bool measured_ = false;  // Whether odometry gave it.

  int count_ = 0;
  std::uint64_t first_id_ = 0;
  std::vector<std::uint64_t> ids_;  // These two are empty unless the client gave them.
  std::vector<int> places_;
  KeyframeSource source_;

  bool has_depth_ = false;
  double median_depth_m_ = 0;
  std::optional<double> scale_half_width_;
};

}  // namespace ila
