#include <algorithm>

#include "kernels/cuda/frames.cuh"
#include "kernels/cuda/lanes.cuh"

namespace ila::kernels::cuda {
namespace {

__global__ void ForgetKernel(FrameStatistics* statistics) {
  if (ThreadIndex() == 0) *statistics = {};
}

// In the next four kernels, a thread is a pixel of the result. After the first frames hardly any has a new bit.
__global__ void SeenBitsKernel(RawFrame frame, FrameStatistics* statistics) {
  if (ThreadIndex() >= frame.width * frame.height) return;
  const unsigned bits =
      Mono16(frame.bytes + ThreadIndex() / frame.width * frame.row_bytes, ThreadIndex() % frame.width);
  if ((bits & ~statistics->seen_bits) != 0) atomicOr(&statistics->seen_bits, bits);
}

template <PixelLayout kLayout>
__global__ void ConvertKernel(RawFrame frame, const FrameStatistics* statistics, const std::uint8_t* mask,
                              std::uint8_t* to) {
  const int index = ThreadIndex();
  if (index >= frame.width * frame.height) return;
  const std::uint8_t grey = GreyOf<kLayout>(frame.bytes + index / frame.width * frame.row_bytes, index % frame.width,
                                            ShiftFor(statistics->seen_bits));
  to[index] = mask == nullptr || mask[index] != 0 ? grey : 0;
}

__global__ void RectifyKernel(GreyView raw, const SourcePixel* sources, std::uint8_t* to) {
  if (ThreadIndex() < raw.width * raw.height) to[ThreadIndex()] = Rectified(raw, sources[ThreadIndex()]);
}

__global__ void HalveKernel(GreyView from, std::uint8_t* to) {
  const int index = ThreadIndex();
  const int width = from.width / 2;
  if (index >= width * (from.height / 2)) return;
  const std::uint8_t* upper = from.pixels + 2 * std::ptrdiff_t{index / width} * from.width;
  to[index] = Halved(upper, upper + from.width, index % width);
}

// One block, since the sample is of about 8,000 pixels at most.
__global__ void MedianKernel(GreyView image, FrameStatistics* statistics) {
  __shared__ std::array<int, kBlockThreads> histogram;
  const int size = image.width * image.height;
  const int step = MedianStep(size);
  histogram[threadIdx.x] = 0;
  __syncthreads();
  for (int i = ThreadIndex() * step; i < size; i += kBlockThreads * step) atomicAdd(&histogram[image.pixels[i]], 1);
  __syncthreads();
  if (threadIdx.x > 0) return;
  statistics->last_median_grey = statistics->median_grey;
  statistics->median_grey = MedianOf(histogram, DivideUp(size, step));
}

template <typename Value>
void SendOnce(const std::vector<Value>& values, Buffer<Value>& to, Stream& stream) {
  if (values.empty()) return;
  Upload<Value> upload;
  Value* on_device = to.Reserve(values.size(), stream);
  if (Value* staged = upload.Stage(values.size(), stream)) std::copy(values.begin(), values.end(), staged);
  upload.Send(on_device, stream);
  stream.Synchronize().IgnoreError();  // The stream keeps it.
}

}  // namespace

void Frames::SetOptics(const Optics& optics) {
  SendOnce(optics.sources, sources_, stream_);
  SendOnce(optics.mask, mask_, stream_);
}

void Frames::Convert(const RawFrame& frame, std::uint8_t* to) {
  const std::uint8_t* mask = sources_.get() == nullptr ? mask_.get() : nullptr;
  const bool plain = frame.layout == PixelLayout::kMono8 && frame.row_bytes == frame.width && mask == nullptr;
  std::uint8_t* bytes = plain ? to : raw_.Reserve(frame.size_bytes(), stream_);
  if (std::uint8_t* staged = upload_.Stage(frame.size_bytes(), stream_))
    std::copy_n(frame.bytes, frame.size_bytes(), staged);
  upload_.Send(bytes, stream_);
  if (plain) return;
  RawFrame raw = frame;
  raw.bytes = bytes;
  const std::array kernels = {ConvertKernel<PixelLayout::kMono8>, ConvertKernel<PixelLayout::kMono16>,
                              ConvertKernel<PixelLayout::kRgb8>, ConvertKernel<PixelLayout::kBgr8>};
  if (frame.layout == PixelLayout::kMono16)
    stream_.LaunchOver(width_ * height_, SeenBitsKernel, raw, statistics_.get());
  stream_.LaunchOver(width_ * height_, kernels[static_cast<int>(frame.layout) - 1], raw, statistics(), mask, to);
}

void Frames::Load(const RawFrame& frame) {
  width_ = frame.width;
  height_ = frame.height;
  const int levels = StoredLevels(width_, height_);
  if (statistics_.get() == nullptr) stream_.Launch(ForgetKernel, dim3(1), statistics_.Reserve(1, stream_));
  slots_.Advance();
  std::uint8_t* pixels = pyramids_[slots_.current].Reserve(LevelOffset(width_, height_, levels), stream_);
  const bool rectifies = sources_.get() != nullptr;
  Convert(frame, rectifies ? distorted_.Reserve(LevelOffset(width_, height_, 1), stream_) : pixels);
  if (!stream_.ok()) return;
  if (rectifies)
    stream_.LaunchOver(width_ * height_, RectifyKernel, GreyView{distorted_.get(), width_, height_}, sources_.get(),
                       pixels);
  for (int level = 1; level < levels; ++level) {
    stream_.LaunchOver((width_ >> level) * (height_ >> level), HalveKernel, current().Level(level - 1),
                       pixels + LevelOffset(width_, height_, level));
  }
  stream_.Launch(MedianKernel, dim3(1), current().image, statistics_.get());
}

}  // namespace ila::kernels::cuda
