// Between a camera and a pinhole, which is all that the front end and the back ends know.
#pragma once

#include <Eigen/Core>

#include "ila/setup.h"
#include "kernels/backend.h"

namespace ila {

class Rectifier {
 public:
  explicit Rectifier(Camera camera);

  // Of the same size. It is wide enough to reach the middle of each edge, up to about 110 degrees.
  [[nodiscard]] const Camera& pinhole() const { return pinhole_; }

  // For a back end. Their mask also hides what the lens does not see.
  [[nodiscard]] kernels::Optics MakeOptics() const;

  // Between the camera's own pixels and the pinhole's. The first gives a place outside the image if there is none.
  [[nodiscard]] Eigen::Vector2f ToPinhole(float u_px, float v_px) const;
  [[nodiscard]] Eigen::Vector2f FromPinhole(float u_px, float v_px) const;

 private:
  [[nodiscard]] kernels::SourcePixel Find(int u_px, int v_px, double widest_ray) const;

  Camera camera_;
  Camera pinhole_;
};

}  // namespace ila
