// A back end that uses a device while that pays and works, and the host otherwise.
#pragma once

#include <functional>
#include <memory>

#include "kernels/backend.h"

namespace ila::kernels {

// A keyframe with `least_pixels` or more goes to the device. If the device fails, `on_failure` is told why, and the
// host takes over in the same call, for good. It keeps the keyframe; only the pixels' fault history starts again.
std::unique_ptr<Backend> MakeAutoBackend(std::unique_ptr<Backend> device, std::unique_ptr<Backend> host,
                                         int least_pixels, std::function<void(const absl::Status&)> on_failure);

}  // namespace ila::kernels
