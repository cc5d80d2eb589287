// Finds a keyframe's pixels in an earlier frame.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "host/vision/grey_image.h"

namespace ila {

struct Match {
  Eigen::Vector2f at_px;        // In the earlier frame.
  Eigen::Matrix2f information;  // Of at_px. Along an edge it is nearly zero.
};

class PatchMatcher {
 public:
  // The images must outlive the matching. The keyframe's grey levels are about gain * the earlier frame's + offset.
  void SetImages(const GreyImage& keyframe, const GreyImage& earlier, double gain, double offset_grey);

  // Searches at half size along the line from `from_px` for `length_px`, then refines in two dimensions at full size.
  // The pixel must be kKeyPixelMarginPx inside the keyframe. Gives nothing if no place, or more than one, fits.
  [[nodiscard]] std::optional<Match> Find(int u_px, int v_px, const Eigen::Vector2f& from_px,
                                          const Eigen::Vector2f& direction, float length_px) const;

 private:
  [[nodiscard]] std::optional<Eigen::Vector2f> Search(int u_px, int v_px, const Eigen::Vector2f& from_px,
                                                      const Eigen::Vector2f& direction, float length_px) const;
  [[nodiscard]] std::optional<Match> Refine(int u_px, int v_px, Eigen::Vector2f at_px) const;

  const GreyImage* keyframe_ = nullptr;
  const GreyImage* earlier_ = nullptr;
  GreyImage half_;
  GreyImage paired_keyframe_;  // Both at half size.
  GreyImage paired_earlier_;   // At the keyframe's brightness.
  float gain_ = 1;
};

}  // namespace ila
