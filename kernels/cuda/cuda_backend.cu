// The CUDA back end, and the plug-in's entry point. It uses the first visible device.
#include "kernels/cuda/normal_equations.cuh"
#include "kernels/cuda/plugin.h"
#include "kernels/cuda/selector.cuh"

namespace ila::kernels::cuda {
namespace {

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(std::string device)
      : device_(std::move(device)), pixels_(stream_), selector_(stream_), equations_(stream_) {}

  [[nodiscard]] const absl::Status& status() const { return stream_.status(); }
  [[nodiscard]] std::string Name() const override { return "cuda (" + device_ + ")"; }

  absl::Status LoadFrame(const GreyView& frame) override {
    pixels_.LoadFrame(frame);
    return status();
  }

  absl::Status AdoptKeyframe(const Keyframe& keyframe) override {
    pixels_.AdoptKeyframe(keyframe);
    return status();
  }

  absl::Status Linearize(const AlignmentStep& step, NormalSums& sums) override {
    pixels_.Align(step);
    return equations_.Sum(pixels_, sums);
  }

  absl::Status ScorePixels(const PixelScoring& scoring) override {
    pixels_.Score(scoring);
    return status();
  }

  absl::Status Select(const SelectionProblem& problem, Selection& selection) override {
    return selector_.Select(pixels_, problem, selection);
  }

  absl::Status OverridePixels(std::span<const Choice> choices) override {
    pixels_.Override(choices);
    return status();
  }

  absl::Status FitRegions(RegionFit& fit) override { return equations_.Fit(pixels_, fit); }
  absl::Status ReadPixels(PixelReport& report) override { return pixels_.Read(report); }

 private:
  std::string device_;
  Stream stream_;
  Pixels pixels_;
  Selector selector_;
  NormalEquations equations_;
};

absl::StatusOr<std::vector<std::string>> ListDevices() {
  int count = 0;  // With no driver, the call leaves it unwritten.
  cudaError_t error = cudaGetDeviceCount(&count);
  std::vector<std::string> devices;
  for (int device = 0; device < count && error == cudaSuccess; ++device) {
    cudaDeviceProp properties{};
    error = cudaGetDeviceProperties(&properties, device);
    devices.push_back(std::string(properties.name) + ", sm_" +
                      std::to_string(10 * properties.major + properties.minor) + ", " +
                      std::to_string(properties.totalGlobalMem >> 20) + " MiB");
  }
  if (error != cudaSuccess)
    return absl::UnavailableError(std::string("no CUDA device can be used: ") + cudaGetErrorString(error));
  if (devices.empty()) return absl::UnavailableError("there is no CUDA device");
  return devices;
}

absl::StatusOr<std::unique_ptr<Backend>> MakeBackend() {
  const absl::StatusOr<std::vector<std::string>> devices = ListDevices();
  if (!devices.ok()) return devices.status();
  auto backend = std::make_unique<CudaBackend>(devices->front().substr(0, devices->front().find(',')));
  if (!backend->status().ok()) return backend->status();
  return std::unique_ptr<Backend>(std::move(backend));
}

constexpr CudaPlugin kPlugin{ILA_VERSION, ListDevices, MakeBackend};

}  // namespace
}  // namespace ila::kernels::cuda

const ila::kernels::CudaPlugin* IlaCudaPlugin() { return &ila::kernels::cuda::kPlugin; }
