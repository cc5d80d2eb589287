#include "host/receivers/own_fixes.h"

#include <algorithm>
#include <utility>

#include "host/checkpoint/fields.h"
#include "host/gnss/gps_time.h"

namespace ila {
namespace {

constexpr std::size_t kHeldFixes = 3;
// NMEA rounds its time to this, so a fix that comes in two formats may differ by as much.
constexpr std::int64_t kSameFixNs = kNsPerS / 100;
constexpr std::size_t kMostSentenceBytes = 1024;  // Of one epoch.
constexpr std::int64_t kLatestMidnightNs = 6200 * kWeekNs;

}  // namespace

bool OwnFixes::AddSentence(std::string_view text, std::int64_t near_ns) {
  const Sentence sentence = ParseSentence(text);
  if (!sentence.wrong_field.empty()) return false;
  if (!sentence.time_of_day_ns) return true;
  if (sentence.time_of_day_ns != open_.time_of_day_ns) {
    EndEpoch();
    if (open_.time_of_day_ns) ending_kind_ = last_kind_;
    open_ = {.time_of_day_ns = sentence.time_of_day_ns};
    open_is_done_ = false;
    midnight_ns_ = std::clamp<std::int64_t>(
        DaysToNs(*sentence.time_of_day_ns, midnight_ns_ ? *midnight_ns_ + time_of_day_ns_ : near_ns), 0,
        kLatestMidnightNs);
    time_of_day_ns_ = *sentence.time_of_day_ns;
  }
  last_kind_ = sentence.kind;
  if (sentence.day_ns) midnight_ns_ = sentence.day_ns;
  dated_ |= sentence.day_ns.has_value();
  if (open_is_done_) return true;

  if (sentences_.size() < kMostSentenceBytes) sentences_.append(text).append("\n");
  if (sentence.fix && (!open_.fix || sentence.kind < open_.kind)) {
    open_.kind = sentence.kind;
    open_.fix = sentence.fix;
  }
  open_.measured &= sentence.measured;
  open_.sigma_m = std::max(open_.sigma_m, sentence.sigma_m);
  open_.vertical_sigma_m = std::max(open_.vertical_sigma_m, sentence.vertical_sigma_m);
  if (sentence.kind == ending_kind_ && open_.fix) EndEpoch();
  return true;
}

void OwnFixes::EndEpoch() {
  sentences_.clear();
  if (std::exchange(open_is_done_, true) || !open_.fix || !open_.measured) return;
  Fix fix = *open_.fix;
  fix.sigma_m = open_.sigma_m;
  fix.vertical_sigma_m = std::max(fix.vertical_sigma_m, open_.vertical_sigma_m);
  Add(GpsFromUtc(midnight_ns_.value_or(0) + time_of_day_ns_, std::nullopt), fix);
}

// Some receivers say that they have a fix, at latitude and longitude zero, before they have one.
void OwnFixes::Add(std::int64_t time_ns, const Fix& fix) {
  if (last_ns_ && std::abs(time_ns - *last_ns_) < kSameFixNs) return;
  if (fix.position.latitude_deg == 0 && fix.position.longitude_deg == 0) return;
  last_ns_ = time_ns;
  ready_.push_back({.time_ns = time_ns, .fix = fix});
}

bool OwnFixes::Next(bool ended, ObservationEpoch& epoch) {
  flowing_ |= ready_.size() >= kHeldFixes;
  if (ready_.empty() || !(flowing_ || ended)) return false;
  epoch = std::move(ready_.front());
  ready_.pop_front();
  return true;
}

void OwnFixes::Save(saved::OwnFixes& out) const {
  if (midnight_ns_) out.set_utc_ns(*midnight_ns_ + time_of_day_ns_);
  out.set_dated(dated_);
  out.set_ending_kind(static_cast<int>(ending_kind_));
  out.set_flowing(flowing_);
  if (last_ns_) out.set_last_ns(*last_ns_);
}

void OwnFixes::Restore(const saved::OwnFixes& in) {
  if (in.has_utc_ns()) {
    saved::Require(in.utc_ns() >= 0 && in.utc_ns() < 2 * kLatestMidnightNs);
    time_of_day_ns_ = in.utc_ns() % kDayNs;
    midnight_ns_ = in.utc_ns() - time_of_day_ns_;
  }
  dated_ = in.dated();
  ending_kind_ =
      static_cast<Sentence::Kind>(saved::Number(in.ending_kind(), 0, static_cast<int>(Sentence::Kind::kGst)));
  flowing_ = in.flowing();
  if (in.has_last_ns()) last_ns_ = saved::TimeNs(in.last_ns());
}

}  // namespace ila
