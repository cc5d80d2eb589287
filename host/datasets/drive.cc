#include "host/datasets/drive.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "absl/strings/str_format.h"
#include "host/datasets/input_error.h"
#include "host/gnss/gps_time.h"

namespace ila {
namespace {

constexpr std::int64_t kNever = std::numeric_limits<std::int64_t>::max();
// Between epochs farther apart than this, odometry goes in packets of its own: the estimator is linear in each step.
constexpr std::int64_t kLongestStepNs = kNsPerS * 11 / 10;

struct Input {
  const char* sensor;
  TimeSpan span;
};

// The ranges first, since the others are put on their clock.
std::vector<Input> InputsOf(const Drive& drive) {
  std::vector<Input> inputs;
  if (!drive.gnss.empty()) inputs.push_back({"ranges", {drive.gnss.first_ns, drive.gnss.last_ns}});
  if (drive.footage) inputs.push_back({"frames", {drive.footage->times_ns.front(), drive.footage->times_ns.back()}});
  if (!drive.odometry.empty()) inputs.push_back({"odometry", SpanOf(drive.odometry)});
  return inputs;
}

// The last packet had to hold its newest sample. The next sample shows what that missed, and this packet makes it up.
std::optional<Motion> MotionSince(std::span<const OdometrySample> samples, std::int64_t last_ns, std::int64_t time_ns) {
  std::optional<Motion> motion = IntegrateOdometry(samples, last_ns, time_ns);
  if (!motion || motion->start_time_ns != last_ns) return motion;
  const std::int64_t held_ns = std::ranges::upper_bound(samples, last_ns, {}, &OdometrySample::time_ns)[-1].time_ns;
  const std::optional<Motion> sent = IntegrateOdometry(samples, held_ns, last_ns);
  const std::optional<Motion> whole = IntegrateOdometry(samples, held_ns, time_ns);
  if (sent && whole) motion->start_from_end = sent->start_from_end.Inverse() * whole->start_from_end;
  return motion;
}

}  // namespace

TimeSpan ReferenceSpan(const Drive& drive) {
  const std::vector<Input> inputs = InputsOf(drive);
  if (drive.gnss.live) return {drive.gnss.first_ns, drive.gnss.first_ns + kDayNs};
  return inputs.empty() ? TimeSpan() : inputs[0].span;
}

void PutOnOneClock(const TimeOffsets& offsets, Drive& drive) {
  if (const std::int64_t offset_ns = Nanoseconds(offsets.ranges_s); offset_ns != 0 && !drive.gnss.empty()) {
    drive.gnss.first_ns += offset_ns;
    drive.gnss.last_ns += offset_ns;
    drive.gnss.open = [open = drive.gnss.open, offset_ns]() -> RangeReader {
      return [read = open(), offset_ns](Gnss& gnss) {
        if (!read(gnss)) return false;
        gnss.time_ns += offset_ns;
        if (gnss.base) gnss.base->time_ns += offset_ns;
        return true;
      };
    };
  }
  if (drive.footage) {
    std::vector<std::int64_t>& times_ns = drive.footage->times_ns;
    for (std::int64_t& time_ns : times_ns) time_ns += Nanoseconds(offsets.camera_s);
    std::ranges::transform(times_ns, times_ns.begin(),
                           MatchClock("--camera", {times_ns.front(), times_ns.back()}, ReferenceSpan(drive)));
  }
  PutOnClock("--odometry", offsets.odometry_s, [&] { return ReferenceSpan(drive); }, drive.odometry);
}

void CheckOverlap(const Drive& drive) {
  const std::vector<Input> inputs = InputsOf(drive);
  for (const auto& [a, first] : inputs) {
    for (const auto& [b, second] : inputs) {
      if (first.last_ns + kNsPerS >= second.first_ns) continue;
      throw InputError(absl::StrFormat(
          "the sensors' times do not overlap: %s from %s to %s s, %s from %s to %s s. They must be on one clock; RINEX "
          "is in GPS seconds since 1980-01-06, not UTC. The configuration takes a time offset for each",
          a, FormatTime(first.first_ns), FormatTime(first.last_ns), b, FormatTime(second.first_ns),
          FormatTime(second.last_ns)));
    }
  }
}

bool PacketSequence::Next(Packet& packet) {
  if (!gnss_ && read_gnss_ && !read_gnss_(gnss_.emplace())) {
    read_gnss_ = nullptr;
    gnss_.reset();
  }
  const std::int64_t gnss_ns = gnss_ ? gnss_->time_ns : kNever;
  const bool more_frames = drive_.footage && next_frame_ < drive_.footage->times_ns.size();
  const std::int64_t frame_ns = more_frames ? drive_.footage->times_ns[next_frame_] : kNever;
  packet = {.time_ns = std::min(gnss_ns, frame_ns)};
  if (packet.time_ns == kNever) return false;

  const auto& odometry = drive_.odometry;
  const auto due = std::partition_point(odometry.begin(), odometry.end(), [&](const OdometrySample& sample) {
    return last_ns_ && sample.time_ns < *last_ns_ + kLongestStepNs;
  });
  if (due != odometry.end()) packet.time_ns = std::min(packet.time_ns, due->time_ns);

  if (last_ns_ && packet.time_ns > last_ns_) {
    packet.motion = MotionSince(odometry, *last_ns_, packet.time_ns);
  } else if (!last_ns_) {
    packet.prior = drive_.start;
  }
  last_ns_ = packet.time_ns;
  if (packet.time_ns == gnss_ns) {
    packet.gnss = std::exchange(gnss_, std::nullopt);
    ++next_gnss_;
  }
  if (drive_.footage && packet.time_ns == frame_ns) {
    if (const std::optional<Image> image = drive_.footage->load(next_frame_++)) packet.images.push_back(*image);
  }
  return true;
}

double PacketSequence::progress() const {
  const std::size_t total = drive_.gnss.count + (drive_.footage ? drive_.footage->times_ns.size() : 0);
  return total == 0 ? 1 : static_cast<double>(next_gnss_ + next_frame_) / static_cast<double>(total);
}

std::string FormatTime(std::int64_t time_ns) {
  std::string text =
      absl::StrFormat("%s%d.%09d", time_ns < 0 ? "-" : "", std::abs(time_ns / kNsPerS), std::abs(time_ns % kNsPerS));
  for (int spare = 6; spare > 0 && text.back() == '0'; --spare) text.pop_back();
  return text;
}

}  // namespace ila
