// The lens models. A ray (x, y) stands for the direction (x, y, 1) in the camera's frame.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "ila/setup.h"

namespace ila {

// Whether the lens's model takes this many coefficients.
bool TakesCoefficients(LensModel lens, std::size_t count);

Eigen::Vector2d PixelOfRay(const Camera& camera, const Eigen::Vector2d& ray);

// Nothing if no ray in front of the camera lands there.
std::optional<Eigen::Vector2d> RayOfPixel(const Camera& camera, const Eigen::Vector2d& pixel_px);

}  // namespace ila
