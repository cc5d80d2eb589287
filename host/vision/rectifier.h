// Turns a camera's frames into those of a pinhole, which is all that the front end and the back ends know.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "host/vision/grey_image.h"
#include "ila/setup.h"

namespace ila {

class Rectifier {
 public:
  explicit Rectifier(Camera camera);

  // Of the same size. It is wide enough to reach the middle of each edge, up to about 110 degrees, and its mask hides
  // what the lens does not see.
  [[nodiscard]] const Camera& pinhole() const { return pinhole_; }

  // `image` must be valid.
  void Rectify(const Image& image, GreyImage& rectified);

  // Between the camera's own pixels and the pinhole's. The first gives a place outside the image if there is none.
  [[nodiscard]] Eigen::Vector2f ToPinhole(float u_px, float v_px) const;
  [[nodiscard]] Eigen::Vector2f FromPinhole(float u_px, float v_px) const;

 private:
  // Where a pixel comes from: the first of four, and the way to the others in 256ths. The index is negative if hidden.
  struct Source {
    std::int32_t index = -1;
    std::uint8_t across = 0;
    std::uint8_t down = 0;
  };

  [[nodiscard]] Source Find(int u_px, int v_px, double widest_ray) const;

  Camera camera_;
  Camera pinhole_;
  std::vector<Source> sources_;  // Empty for a camera that is a pinhole already.
  GreyConverter converter_;
  GreyImage raw_;
};

}  // namespace ila
