#include "host/vision/grey_image.h"

#include "kernels/cpu/vision_steps.h"

namespace ila {

int BytesPerPixel(PixelFormat format) {
  if (format == PixelFormat::kMono8) return 1;
  return format == PixelFormat::kMono16 ? 2 : 3;
}

kernels::RawFrame ToRawFrame(const Image& image) {
  static_assert(static_cast<int>(PixelFormat::kBgr8) == static_cast<int>(kernels::PixelLayout::kBgr8));
  return {image.data.data(), image.width_px, image.height_px,
          image.stride_bytes > 0 ? image.stride_bytes : image.width_px * BytesPerPixel(image.format),
          static_cast<kernels::PixelLayout>(image.format)};
}

void GreyConverter::Convert(const Image& image, GreyImage& grey) {
  grey.Resize(image.width_px, image.height_px);
  kernels::SupportedVisionSteps().front().convert(ToRawFrame(image), seen_bits_, grey.pixels.data());
}

void Halve(const GreyImage& from, GreyImage& to) {
  to.Resize(from.width / 2, from.height / 2);
  kernels::SupportedVisionSteps().front().halve(from.view(), to.pixels.data());
}

}  // namespace ila
