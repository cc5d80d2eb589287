#include "host/monitor/pixel_verdicts.h"

#include "host/attention/scoring.h"

namespace ila {

void ListPixels(const kernels::PixelReport& report, std::span<const std::uint64_t> ids, std::span<const int> places,
                PixelDetail detail, PixelVerdicts& out) {
  using kernels::PixelState;
  for (const int i : places) {
    if (detail == PixelDetail::kSelected && !report.choice[i].selected) continue;
    const PixelState state = report.state[i];
    Verdict verdict = MakeVerdict(report.score[i], state == PixelState::kFaulty, report.choice[i]);
    if (state == PixelState::kOutOfView) verdict.outcome = Outcome::kOutOfView;
    if (state == PixelState::kClipped) verdict.outcome = Outcome::kClipped;
    if (state == PixelState::kFlat) verdict.outcome = Outcome::kFlat;
    out.ids.push_back(ids[i]);
    out.verdicts.push_back(verdict);
    out.u_px.push_back(state == PixelState::kOutOfView ? 0 : report.u_px[i]);
    out.v_px.push_back(state == PixelState::kOutOfView ? 0 : report.v_px[i]);
  }
}

}  // namespace ila
