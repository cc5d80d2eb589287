// A vehicle's own estimator, which uses the attention set. It sends its own keyframe and its own prediction.
//
// The scene is simulated: a camera slides along a wall 10 m away, and a van covers the left of the view.
//
//   own_estimator [HOST:PORT]     Without an address, the monitor runs in this process.
#include <ila/client.h>

#include <cmath>
#include <cstdio>

namespace {

constexpr int kWidth = 320;
constexpr int kHeight = 240;
constexpr double kFocalPx = 300;
constexpr double kWallM = 10;
constexpr double kMetresPerDegree = 110'574;  // Of latitude, at the equator.

// The camera looks east, so moving north slides the wall to the right.
double Wall(double u, double v, double north_m) {
  const double x = u - kFocalPx * north_m / kWallM;
  return 128 + 60 * std::sin(0.21 * x + 0.08 * v) + 50 * std::sin(0.05 * x - 0.26 * v);
}

std::vector<std::uint8_t> Photograph(double north_m) {
  std::vector<std::uint8_t> frame;
  for (int v = 0; v < kHeight; ++v) {
    for (int u = 0; u < kWidth; ++u)
      frame.push_back(
          static_cast<std::uint8_t>(north_m > 0 && u < 90 ? Wall(v, u, -7 * north_m) : Wall(u, v, north_m)));
  }
  return frame;
}

ila::Keyframe PickKeyPixels() {
  ila::Keyframe keyframe;
  for (int v = 20; v < 220; v += 5) {
    for (int u = 20; u < 280; u += 5) {
      keyframe.u_px.push_back(static_cast<float>(u));
      keyframe.v_px.push_back(static_cast<float>(v));
      keyframe.inverse_depth_per_m.push_back(1 / kWallM);
      keyframe.inverse_depth_sigma_per_m.push_back(0.001F);
    }
  }
  return keyframe;
}

// Our update: one Gauss-Newton step on the trusted pixels, and only those.
double Correction(const ila::Keyframe& keyframe, const std::vector<std::uint64_t>& trusted,
                  const std::vector<std::uint8_t>& frame, double north_m) {
  double evidence = 0;
  double information = 1e-9;
  for (const std::uint64_t id : trusted) {
    const double u = keyframe.u_px[id] + kFocalPx * north_m / kWallM;
    const std::uint8_t* at = &frame[static_cast<int>(keyframe.v_px[id]) * kWidth + static_cast<int>(u)];
    const double slope = (at[1] - at[0]) * kFocalPx / kWallM;
    evidence += slope * (Wall(keyframe.u_px[id], keyframe.v_px[id], 0) - std::lerp(at[0], at[1], u - std::floor(u)));
    information += slope * slope;
  }
  return evidence / information;
}

int Fail(const absl::Status& status) {
  std::fprintf(stderr, "%s\n", status.ToString().c_str());
  return 1;
}

}  // namespace

int main(int argc, char** argv) {
  const ila::Setup setup{.cameras = {{.width_px = kWidth,
                                      .height_px = kHeight,
                                      .fx_px = kFocalPx,
                                      .fy_px = kFocalPx,
                                      .cx_px = 160,
                                      .cy_px = 120}}};
  const absl::StatusOr<std::unique_ptr<ila::Attender>> monitor =
      argc > 1 ? ila::Connect(setup, {.address = argv[1]}) : ila::Monitor::Create(setup);
  if (!monitor.ok()) return Fail(monitor.status());

  const ila::Keyframe keyframe = PickKeyPixels();
  double north_m = 0;
  for (std::int64_t step = 0; step < 8; ++step) {
    const double true_north_m = 0.1 * static_cast<double>(step);
    north_m += step > 0 ? 0.11 : 0;  // Our prediction, from odometry that is 10% off.
    const std::vector<std::uint8_t> frame = Photograph(true_north_m);
    ila::Packet packet{.time_ns = step * 100'000'000,
                       .images = {{.width_px = kWidth, .height_px = kHeight, .data = frame}},
                       .prior = ila::Prior{.position = {.latitude_deg = north_m / kMetresPerDegree}},
                       .pixel_detail = ila::PixelDetail::kSelected};
    if (step == 0) packet.keyframe = keyframe;

    const absl::StatusOr<ila::Reply> reply = (*monitor)->Attend(packet);
    if (!reply.ok()) return Fail(reply.status());
    if (reply->pixels.ids.empty()) continue;
    north_m += Correction(keyframe, reply->pixels.ids, frame, north_m);
    std::printf("step %d: %d pixels trusted, %d faulty; our error is %.3f m\n", static_cast<int>(step),
                reply->pixels.selected, reply->pixels.faulty, std::abs(north_m - true_north_m));
  }
}
