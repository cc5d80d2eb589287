#include "kernels/choice/auto_backend.h"

#include <optional>

#include "kernels/status.h"

namespace ila::kernels {
namespace {

struct OwnedImage {
  std::vector<std::uint8_t> pixels;
  int width = 0;
  int height = 0;

  [[nodiscard]] GreyView view() const { return {pixels.data(), width, height}; }
};

// It keeps each step's arguments since the keyframe, so that the host can do them again.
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

  absl::Status LoadFrame(const GreyView& frame) override {
    frame_.pixels.assign(frame.pixels, frame.pixels + std::ptrdiff_t{frame.width} * frame.height);
    frame_.width = frame.width;
    frame_.height = frame.height;
    ForgetScores();
    return Run([&](Backend& backend) { return backend.LoadFrame(frame); });
  }

  absl::Status AdoptKeyframe(const Keyframe& keyframe) override {
    keyframe_image_ = frame_;
    pixels_.assign(keyframe.pixels.begin(), keyframe.pixels.end());
    keyframe_ = {keyframe.lens, pixels_, keyframe.history_length};
    ForgetScores();
    const bool wanted = device_ && std::ssize(pixels_) >= least_pixels_;
    const bool moves = std::exchange(on_device_, wanted) != wanted;
    return Run([&](Backend& backend) {
      if (moves) ILA_RETURN_IF_ERROR(backend.LoadFrame(frame_.view()));
      return backend.AdoptKeyframe(keyframe);
    });
  }

  absl::Status Linearize(const AlignmentStep& step, NormalSums& sums) override {
    return Run([&](Backend& backend) { return backend.Linearize(step, sums); });
  }

  absl::Status ScorePixels(const PixelScoring& scoring) override {
    ForgetScores();
    const absl::Status status = Run([&](Backend& backend) { return backend.ScorePixels(scoring); });
    scoring_ = scoring;
    return status;
  }

  absl::Status Select(const SelectionProblem& problem, Selection& selection) override {
    if (!problem.with_pixels) return host_->Select(problem, selection);
    const absl::Status status = Run([&](Backend& backend) { return backend.Select(problem, selection); });
    satellites_.assign(problem.satellite_reach_m.begin(), problem.satellite_reach_m.end());
    features_.assign(problem.feature_reach_m.begin(), problem.feature_reach_m.end());
    problem_ = {problem.box, satellites_, features_, true};
    return status;
  }

  absl::Status OverridePixels(std::span<const Choice> choices) override {
    overridden_.assign(choices.begin(), choices.end());
    return Run([&](Backend& backend) { return backend.OverridePixels(choices); });
  }

  absl::Status FitRegions(RegionFit& fit) override {
    return Run([&](Backend& backend) { return backend.FitRegions(fit); });
  }

  absl::Status ReadPixels(PixelReport& report) override {
    return Run([&](Backend& backend) { return backend.ReadPixels(report); });
  }

 private:
  template <typename Step>
  absl::Status Run(Step step) {
    if (on_device_) {
      const absl::Status status = step(*device_);
      if (status.ok()) return absl::OkStatus();
      on_failure_(status);
      on_device_ = false;
      device_.reset();
      ILA_RETURN_IF_ERROR(CatchUp());
    }
    return step(*host_);
  }

  absl::Status CatchUp() {
    ILA_RETURN_IF_ERROR(host_->LoadFrame(keyframe_image_.view()));
    ILA_RETURN_IF_ERROR(host_->AdoptKeyframe(keyframe_));
    ILA_RETURN_IF_ERROR(host_->LoadFrame(frame_.view()));
    if (scoring_) ILA_RETURN_IF_ERROR(host_->ScorePixels(*scoring_));
    Selection repeated;
    if (problem_) ILA_RETURN_IF_ERROR(host_->Select(*problem_, repeated));
    return overridden_.empty() ? absl::OkStatus() : host_->OverridePixels(overridden_);
  }

  void ForgetScores() {
    scoring_.reset();
    problem_.reset();
    overridden_.clear();
  }

  std::unique_ptr<Backend> device_;
  std::unique_ptr<Backend> host_;
  int least_pixels_;
  std::function<void(const absl::Status&)> on_failure_;
  bool on_device_ = false;

  OwnedImage frame_;
  OwnedImage keyframe_image_;
  std::vector<KeyPixel> pixels_;
  Keyframe keyframe_;
  std::optional<PixelScoring> scoring_;
  std::vector<Axes> satellites_;
  std::vector<Axes> features_;
  std::optional<SelectionProblem> problem_;
  std::vector<Choice> overridden_;
};

}  // namespace

std::unique_ptr<Backend> MakeAutoBackend(std::unique_ptr<Backend> device, std::unique_ptr<Backend> host,
                                         int least_pixels, std::function<void(const absl::Status&)> on_failure) {
  return std::make_unique<AutoBackend>(std::move(device), std::move(host), least_pixels, std::move(on_failure));
}

}  // namespace ila::kernels
