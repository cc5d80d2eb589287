// The steps over images and landmarks that the algorithm is written over.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "kernels/vision_types.h"

namespace ila::kernels {

// What turns a camera's frames into a pinhole's. Each list is empty, or has an entry for every pixel.
struct Optics {
  std::vector<SourcePixel> sources;
  std::vector<std::uint8_t> mask;  // Zero hides the pinhole's pixel. With sources, it is zero where they are hidden.
};

struct Keyframe {
  Pinhole lens;
  std::span<const KeyPixel> pixels;
  int history_length = 0;
};

// Landmarks that the host has scored come as their reach along each axis. An infinite reach marks one that may not be
// selected. Features join the pixels in the vision group, after them.
struct SelectionProblem {
  BoxProblem box;
  std::span<const Axes> satellite_reach_m;
  std::span<const Axes> feature_reach_m;
  bool with_pixels = false;  // Those of the last ScorePixels.
};

struct Choice {
  float weight = 0;  // The relaxed q.
  bool selected = false;
};

struct Selection {
  BoxSolution relaxed;
  Axes rounded_box_m{};  // Encloses the floor and the selected landmarks.
  std::vector<Choice> satellites;
  std::vector<Choice> features;
  int pixels_in_view = 0;
  int pixels_faulty = 0;
  int pixels_selected = 0;
};

// One entry a key pixel, in the keyframe's order.
struct PixelReport {
  std::vector<PixelState> state;
  std::vector<float> score;
  std::vector<Choice> choice;
  std::vector<float> u_px;  // In the frame; meaningless when out of view.
  std::vector<float> v_px;
  // On request: the rows of FitRegions without their innovations, one unknown's after another.
  std::vector<float> rows;
};

// Holds one vehicle's frame, keyframe and pixel history. Not thread-safe. Arguments are copied, and outputs are
// overwritten; their memory is reused. Only a device's failure gives an error.
class Backend {
 public:
  virtual ~Backend() = default;

  [[nodiscard]] virtual std::string Name() const = 0;

  // Before the first frame, if at all.
  virtual absl::Status SetOptics(Optics optics) = 0;

  // Makes `frame` the current one: grey, rectified, masked with zeros, and with its pyramid. The last one is kept.
  virtual absl::Status LoadFrame(const RawFrame& frame) = 0;

  // The steepest pixel of each cell of a grid, if it is steep enough and not near the mask: `count` at most, the
  // steepest first.
  virtual absl::Status PickCandidates(int count) = 0;
  virtual absl::Status ReadCandidates(std::vector<Candidate>& candidates) = 0;

  virtual absl::Status MatchAgainst(const EarlierFrame& earlier) = 0;

  // Matches the candidates in order along their epipolar lines, refines the pose from the matches, and triangulates.
  virtual absl::Status EstimateDepths(const DepthProblem& problem, Depths& depths) = 0;

  // Each makes the current frame the keyframe, whose pixels start with no history. The back end puts its own pixels
  // in RegionOrder.
  virtual absl::Status AdoptKeyframe(const Keyframe& keyframe) = 0;
  virtual absl::Status AdoptCandidates(const OwnKeyframe& keyframe) = 0;
  virtual absl::Status ReadKeyPixels(std::vector<KeyPixel>& pixels) = 0;

  virtual absl::Status Align(const AlignmentProblem& problem, Alignment& alignment) = 0;

  // For each key pixel: its innovation e and row h; the score u = max(0, |e| - R)^2 / 2V, which enters its history;
  // the scale s = exp(mean u); and its reach s |h[n]| / |h|^2 (|e| + r + gamma sqrt(v)) along each axis.
  virtual absl::Status ScorePixels(const PixelScoring& scoring) = 0;

  // Solves the relaxation, keeps q >= keep_weight, and tops each group up to its minimum in order of q, then of index.
  virtual absl::Status Select(const SelectionProblem& problem, Selection& selection) = 0;

  // Replaces what the last Select chose among the pixels. There is one choice a key pixel.
  virtual absl::Status OverridePixels(std::span<const Choice> choices) = 0;

  // Fits the pixels of the last Select with the weights 1 / (s v).
  virtual absl::Status FitRegions(RegionFit& fit) = 0;

  // What the last ScorePixels and Select made of each pixel.
  virtual absl::Status ReadPixels(bool with_rows, PixelReport& report) = 0;
};

}  // namespace ila::kernels
