// One epoch's attention step, ready to be repeated: for benchmarks, and for comparing back ends.
#pragma once

#include <vector>

#include "absl/status/status.h"
#include "host/attention/range_attention.h"
#include "host/vision/grey_image.h"
#include "kernels/backend.h"

namespace ila {

// Those that a keyframe of this image would start from.
std::vector<kernels::Candidate> SteepestPixels(const GreyImage& image, int count);

struct AttentionWorkload {
  Options options;
  kernels::Pinhole lens;
  GreyImage keyframe;
  GreyImage frame;
  std::vector<kernels::KeyPixel> pixels;
  kernels::Warp warp;  // The frame's aligned pose.
  MotionSet motion;
  PredictedRanges ranges;

  // Takes `count` pixels from `found`, in the order of the regions. Past their number they are used again, each time at
  // another fraction of a pixel.
  void SetPixels(const std::vector<kernels::KeyPixel>& found, int count);
  // Gives the back end the keyframe and the frame.
  absl::Status Load(kernels::Backend& backend) const;

  [[nodiscard]] kernels::PixelScoring scoring() const;
};

// Eight satellites, two of them reflected, and a step's motion noise.
AttentionWorkload SatelliteWorkload(const Options& options);

// The same with two rendered frames, between which a van crosses the view, and this many key pixels.
AttentionWorkload RenderedWorkload(const Options& options, int pixels);

// Everything from the aligned pose to the selected set and its box.
class AttentionStep {
 public:
  // The workload must be loaded in the back end. Both must outlive this.
  AttentionStep(const AttentionWorkload& workload, kernels::Backend& backend);

  absl::Status Run();

  [[nodiscard]] const kernels::Selection& selection() const { return selection_; }
  [[nodiscard]] kernels::SelectionProblem problem() const;

 private:
  const AttentionWorkload& workload_;
  kernels::Backend& backend_;
  RangeAttention ranges_;
  kernels::Selection selection_;
};

}  // namespace ila
