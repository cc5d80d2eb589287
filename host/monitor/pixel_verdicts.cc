#include "host/monitor/pixel_verdicts.h"

#include <utility>

#include "host/attention/budget.h"
#include "host/attention/scoring.h"

namespace ila {

void ListPixels(const kernels::PixelReport& report, std::span<const kernels::KeyPixel> keys, const FrontEnd& front_end,
                PixelDetail detail, PixelVerdicts& out) {
  using kernels::PixelState;
  for (int n = 0; n < front_end.count(); ++n) {
    const int i = front_end.PlaceOf(n);
    if (detail == PixelDetail::kSelected && !report.choice[i].selected) continue;
    const PixelState state = report.state[i];
    Verdict verdict = MakeVerdict(report.score[i], state == PixelState::kFaulty, report.choice[i]);
    if (state == PixelState::kOutOfView) verdict.outcome = Outcome::kOutOfView;
    if (state == PixelState::kClipped) verdict.outcome = Outcome::kClipped;
    if (state == PixelState::kFlat) verdict.outcome = Outcome::kFlat;
    out.ids.push_back(front_end.IdOf(n));
    out.verdicts.push_back(verdict);
    const Eigen::Vector2f at_px = state == PixelState::kOutOfView
                                      ? Eigen::Vector2f::Zero()
                                      : front_end.rectifier().FromPinhole(report.u_px[i], report.v_px[i]);
    out.u_px.push_back(at_px.x());
    out.v_px.push_back(at_px.y());
    if (keys.empty()) continue;
    const Eigen::Vector2f key_px = front_end.rectifier().FromPinhole(keys[i].u_px, keys[i].v_px);
    out.keyframe.u_px.push_back(key_px.x());
    out.keyframe.v_px.push_back(key_px.y());
    out.keyframe.inverse_depth_per_m.push_back(keys[i].inverse_depth_per_m);
    out.keyframe.inverse_depth_half_width_per_m.push_back(keys[i].inverse_depth_half_width_per_m);
    out.keyframe.inverse_depth_sigma_per_m.push_back(keys[i].inverse_depth_sigma_per_m);
  }
}

int SpendOnPixels(int budget, kernels::PixelReport& report) {
  const auto count = static_cast<int>(report.state.size());
  std::vector<int> candidates;
  for (int i = 0; i < count; ++i) {
    report.choice[i].selected = false;
    if (report.state[i] == kernels::PixelState::kPassed) candidates.push_back(i);
  }
  const RowMatrix rows = Eigen::MatrixXf::Map(report.rows.data(), count, kernels::kUnknowns).cast<double>();
  candidates = ChooseMostInformative(rows, 1, std::move(candidates), budget);
  for (const int i : candidates) report.choice[i].selected = true;
  return static_cast<int>(candidates.size());
}

void RejectPixels(PixelDetail detail, PixelVerdicts& pixels) {
  pixels.faulty += std::exchange(pixels.selected, 0);
  if (detail == PixelDetail::kSelected) pixels = {pixels.total, pixels.in_view, pixels.faulty};
  for (Verdict& verdict : pixels.verdicts) {
    if (verdict.outcome == Outcome::kSelected) verdict = {Outcome::kFaulty, 0, 1};
  }
}

}  // namespace ila
