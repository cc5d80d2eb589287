#include "kernels/choice/auto_backend.h"

#include <optional>
#include <utility>

#include "kernels/status.h"

namespace ila::kernels {
namespace {

struct OwnedFrame {
  explicit OwnedFrame(const RawFrame& given) : bytes(given.bytes, given.bytes + given.size_bytes()), frame(given) {
    frame.bytes = bytes.data();
  }

  std::vector<std::uint8_t> bytes;
  RawFrame frame;
};

// It keeps each step's arguments since the keyframe, so that the other side can do them again.
class AutoBackend final : public Backend {
 public:
  AutoBackend(std::unique_ptr<Backend> device, std::unique_ptr<Backend> host, int least_pixels,
              std::function<void(const absl::Status&)> on_failure)
      : device_(std::move(device)),
        host_(std::move(host)),
        least_pixels_(least_pixels),
        on_failure_(std::move(on_failure)) {}

  [[nodiscard]] std::string Name() const override {
    return device_ ? device_->Name() + " from " + std::to_string(least_pixels_) + " pixels, else " + host_->Name()
                   : host_->Name();
  }

  absl::Status SetOptics(Optics optics) override {
    optics_ = optics;
    return host_->SetOptics(std::move(optics));
  }

  absl::Status LoadFrame(const RawFrame& frame) override {
    ILA_RETURN_IF_ERROR(Run([&](Backend& backend) { return backend.LoadFrame(frame); }));
    previous_ = std::exchange(frame_, device_ ? std::make_shared<const OwnedFrame>(frame) : nullptr);
    ForgetFrame();
    return absl::OkStatus();
  }

  absl::Status PickCandidates(int count) override {
    ILA_RETURN_IF_ERROR(MoveFor(2 * count / kCandidatesForTwo));
    return RunAndKeep([count](Backend& backend) { return backend.PickCandidates(count); });
  }

  absl::Status ReadCandidates(std::vector<Candidate>& candidates) override {
    return Run([&](Backend& backend) { return backend.ReadCandidates(candidates); });
  }

  absl::Status MatchAgainst(const EarlierFrame& earlier) override {
    return RunAndKeep([earlier](Backend& backend) { return backend.MatchAgainst(earlier); });
  }

  absl::Status EstimateDepths(const DepthProblem& problem, Depths& depths) override {
    ILA_RETURN_IF_ERROR(Run([&](Backend& backend) { return backend.EstimateDepths(problem, depths); }));
    depth_problem_ = problem;
    pixels_with_depth_ = depths.pixels;
    return absl::OkStatus();
  }

  absl::Status AdoptKeyframe(const Keyframe& keyframe) override {
    ILA_RETURN_IF_ERROR(MoveFor(static_cast<int>(keyframe.pixels.size())));
    ILA_RETURN_IF_ERROR(Run([&](Backend& backend) { return backend.AdoptKeyframe(keyframe); }));
    KeepKeyframe(keyframe.lens, {keyframe.pixels.begin(), keyframe.pixels.end()}, keyframe.history_length);
    return absl::OkStatus();
  }

  // The other side's rounding may give a few pixels more or fewer, and the caller has counted on this number.
  absl::Status AdoptCandidates(const OwnKeyframe& keyframe) override {
    std::vector<KeyPixel> pixels;
    ILA_RETURN_IF_ERROR(Run([&](Backend& backend) {
      OwnKeyframe own = keyframe;
      if (own.guessed_inverse_depth_per_m == 0) own.count = pixels_with_depth_;
      ILA_RETURN_IF_ERROR(backend.AdoptCandidates(own));
      ILA_RETURN_IF_ERROR(backend.ReadKeyPixels(pixels));
      if (own.count == keyframe.count) return absl::OkStatus();
      pixels.resize(keyframe.count);  // Any that this adds are at the image's corner, and so never in view.
      return backend.AdoptKeyframe({keyframe.lens, pixels, keyframe.history_length});
    }));
    KeepKeyframe(keyframe.lens, std::move(pixels), keyframe.history_length);
    return absl::OkStatus();
  }

  absl::Status ReadKeyPixels(std::vector<KeyPixel>& pixels) override {
    pixels = pixels_;
    return absl::OkStatus();
  }

  absl::Status Align(const AlignmentProblem& problem, Alignment& alignment) override {
    return Run([&](Backend& backend) { return backend.Align(problem, alignment); });
  }

  absl::Status ScorePixels(const PixelScoring& scoring) override {
    ForgetFrame();
    return RunAndKeep([scoring](Backend& backend) { return backend.ScorePixels(scoring); });
  }

  absl::Status Select(const SelectionProblem& problem, Selection& selection) override {
    if (!problem.with_pixels) return host_->Select(problem, selection);
    ILA_RETURN_IF_ERROR(Run([&](Backend& backend) { return backend.Select(problem, selection); }));
    steps_.emplace_back(
        [box = problem.box,
         satellites = std::vector(problem.satellite_reach_m.begin(), problem.satellite_reach_m.end()),
         features = std::vector(problem.feature_reach_m.begin(), problem.feature_reach_m.end())](Backend& backend) {
          Selection repeated;
          return backend.Select({box, satellites, features, true}, repeated);
        });
    return absl::OkStatus();
  }

  absl::Status OverridePixels(std::span<const Choice> choices) override {
    return RunAndKeep(
        [own = std::vector(choices.begin(), choices.end())](Backend& backend) { return backend.OverridePixels(own); });
  }

  absl::Status FitRegions(RegionFit& fit) override {
    return Run([&](Backend& backend) { return backend.FitRegions(fit); });
  }

  absl::Status ReadPixels(bool with_rows, PixelReport& report) override {
    return Run([&](Backend& backend) { return backend.ReadPixels(with_rows, report); });
  }

 private:
  using Step = std::function<absl::Status(Backend&)>;

  absl::Status Run(const Step& step) {
    if (on_device_) {
      const absl::Status status = step(*device_);
      if (status.ok()) return absl::OkStatus();
      ILA_RETURN_IF_ERROR(GiveUpDevice(status));
    }
    return step(*host_);
  }

  absl::Status RunAndKeep(Step step) {
    ILA_RETURN_IF_ERROR(Run(step));
    steps_.push_back(std::move(step));
    return absl::OkStatus();
  }

  absl::Status GiveUpDevice(const absl::Status& why) {
    on_failure_(why);
    device_.reset();
    return std::exchange(on_device_, false) ? CatchUp(*host_) : absl::OkStatus();
  }

  absl::Status MoveFor(int pixels) {
    const bool wanted = device_ && pixels >= least_pixels_;
    if (wanted == on_device_) return absl::OkStatus();
    if (!wanted) {
      on_device_ = false;
      return CatchUp(*host_);
    }
    absl::Status status = optics_ ? device_->SetOptics(*std::exchange(optics_, std::nullopt)) : absl::OkStatus();
    if (status.ok()) status = CatchUp(*device_);
    on_device_ = status.ok();
    return on_device_ ? absl::OkStatus() : GiveUpDevice(status);
  }

  absl::Status CatchUp(Backend& backend) {
    if (keyframe_frame_) {
      ILA_RETURN_IF_ERROR(backend.LoadFrame(keyframe_frame_->frame));
      ILA_RETURN_IF_ERROR(backend.AdoptKeyframe(keyframe_));
    }
    for (const auto& kept : {previous_, frame_}) {
      if (kept) ILA_RETURN_IF_ERROR(backend.LoadFrame(kept->frame));
    }
    for (const Step& step : steps_) ILA_RETURN_IF_ERROR(step(backend));
    if (!depth_problem_) return absl::OkStatus();
    Depths depths;
    ILA_RETURN_IF_ERROR(backend.EstimateDepths(*depth_problem_, depths));
    pixels_with_depth_ = depths.pixels;
    return absl::OkStatus();
  }

  void KeepKeyframe(const Pinhole& lens, std::vector<KeyPixel> pixels, int history_length) {
    keyframe_frame_ = frame_;
    pixels_ = std::move(pixels);
    keyframe_ = {lens, pixels_, history_length};
    ForgetFrame();
  }

  void ForgetFrame() {
    steps_.clear();
    depth_problem_.reset();
  }

  std::unique_ptr<Backend> device_;
  std::unique_ptr<Backend> host_;
  int least_pixels_;
  std::function<void(const absl::Status&)> on_failure_;
  bool on_device_ = false;

  std::optional<Optics> optics_;  // Until the device has them.
  std::shared_ptr<const OwnedFrame> frame_;
  std::shared_ptr<const OwnedFrame> previous_;
  std::shared_ptr<const OwnedFrame> keyframe_frame_;
  std::vector<KeyPixel> pixels_;
  Keyframe keyframe_;
  std::vector<Step> steps_;  // On the current frame.
  std::optional<DepthProblem> depth_problem_;
  int pixels_with_depth_ = 0;
};

}  // namespace

std::unique_ptr<Backend> MakeAutoBackend(std::unique_ptr<Backend> device, std::unique_ptr<Backend> host,
                                         int least_pixels, std::function<void(const absl::Status&)> on_failure) {
  return std::make_unique<AutoBackend>(std::move(device), std::move(host), least_pixels, std::move(on_failure));
}

}  // namespace ila::kernels
