#include "ila/monitor.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "host/attention/feature_attention.h"
#include "host/attention/random_choice.h"
#include "host/attention/selection.h"
#include "host/checkpoint/envelope.h"
#include "host/checkpoint/fields.h"
#include "host/judge/sensor_judge.h"
#include "host/monitor/backends.h"
#include "host/monitor/pixel_verdicts.h"
#include "host/monitor/timeline.h"
#include "host/monitor/tuned_monitor.h"
#include "host/monitor/validation.h"
#include "host/receivers/receiver_feed.h"
#include "host/vision/front_end.h"
#include "kernels/cpu/chunks.h"
#include "kernels/status.h"

namespace ila {
namespace {

// The pose's error goes out with at most this many generators beyond the configured number.
constexpr int kSavedSpareGenerators = 32;

class Stopwatch {
 public:
  // The time since the last call.
  double LapS() {
    const auto now = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(now - std::exchange(last_, now)).count();
  }

 private:
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
};

Settings SettingsOf(const Setup& setup, const Tuning& tuning) {
  Settings settings{setup.options, setup.antenna_in_body_m, tuning, setup.body_from_imu, setup.imu_in_body_m};
  if (!setup.cameras.empty()) settings.body_from_camera = setup.cameras[0].body_from_camera;
  settings.body_from_camera.rotation.normalize();
  return settings;
}

// All that a packet with a wrong time can spoil.
struct Belief {
  SolutionBank bank;
  SensorJudge judge;
};

class EpochMonitor final : public Monitor {
 public:
  EpochMonitor(Setup setup, const Tuning& tuning, std::unique_ptr<kernels::Backend> backend, int threads)
      : setup_(std::move(setup)),
        backend_(std::move(backend)),
        workers_(threads),
        belief_{SolutionBank(SettingsOf(setup_, tuning))} {
    if (setup_.cameras.empty()) return;
    setup_.cameras[0].body_from_camera.rotation.normalize();
    if (options_.policy != Policy::kGnssOnly)
      front_end_ = std::make_unique<FrontEnd>(setup_.cameras[0], options_, *backend_);
  }

  [[nodiscard]] std::string backend_name() const override { return backend_->Name(); }

  absl::StatusOr<Reply> Attend(const Packet& packet) override {
    ILA_RETURN_IF_ERROR(ValidatePacket(packet, setup_));
    absl::StatusOr<Reply> reply = packet.has_bytes() ? AnswerBytes(packet) : Answer(packet);
    if (reply.ok() && packet.want_checkpoint) reply->checkpoint = Save();
    return reply;
  }

  absl::Status Resume() {
    if (setup_.checkpoint.empty()) return absl::OkStatus();
    saved::Checkpoint checkpoint;
    try {
      saved::Open(setup_.checkpoint, checkpoint);
      bank_.Restore(checkpoint);
      judge_.Restore(checkpoint);
      timeline_.Restore(checkpoint.timeline(), estimator().time_ns());
      if (checkpoint.has_feed()) (feed_ = std::make_unique<ReceiverFeed>(setup_))->Restore(checkpoint.feed());
    } catch (const std::runtime_error& error) {
      return FieldError("checkpoint", error.what());
    }
    // The stream may have gone on for a while after its checkpoint, and those ids must not come again.
    if (front_end_)
      front_end_->source() = {checkpoint.client_keyframes(), checkpoint.next_pixel_id() + (std::uint64_t{1} << 32)};
    return absl::OkStatus();
  }

 private:
  [[nodiscard]] Estimator& estimator() { return bank_.main().estimator; }
  [[nodiscard]] RangeStage& ranges() { return bank_.main().ranges; }
  [[nodiscard]] const Vehicle& vehicle() const { return bank_.main().vehicle(); }

  absl::StatusOr<Reply> AnswerBytes(const Packet& packet) {
    if (!feed_) feed_ = std::make_unique<ReceiverFeed>(setup_);
    feed_->Feed(packet);
    Reply reply{.hpl_m = HUGE_VAL, .vpl_m = HUGE_VAL, .fault_tolerant_hpl_m = HUGE_VAL};
    for (Packet epoch; feed_->Next(timeline_.last_ns(), epoch);) {
      absl::StatusOr<Reply> answer = Answer(epoch);
      if (answer.ok()) {
        reply.epochs.push_back(*std::move(answer));
      } else if (absl::IsInvalidArgument(answer.status())) {
        feed_->CountLate();
      } else {
        return answer;
      }
    }
    if (feed_->lacks_ephemerides()) reply.availability = Availability::kWaitingForEphemerides;
    reply.skipped_frames = feed_->skipped_frames();
    return reply;
  }

  absl::StatusOr<Reply> Answer(const Packet& packet) {
    const std::optional<Timeline::Admission> admission = timeline_.Admit(packet);
    if (!admission) {
      return FieldError("time_ns", absl::StrCat("is ", packet.time_ns, ", but must be later than the last epoch's ",
                                                timeline_.last_ns().value_or(0)));
    }
    if (admission->undoes_gap && before_gap_) {
      belief_ = *before_gap_;
      if (front_end_) front_end_->DropKeyframe();
    }
    before_gap_ = admission->after_gap ? std::optional(belief_) : std::nullopt;
    const std::optional<Packet> shifted = timeline_.Shifted(packet);
    Reply reply{.time_ns = packet.time_ns};
    ILA_RETURN_IF_ERROR(RunEpoch(shifted ? *shifted : packet, admission->doubt_s, reply));
    return reply;
  }

  // The spare estimates need nothing of the main one until the camera's fix, so they may run beside it.
  absl::Status RunEpoch(const Packet& packet, double doubt_s, Reply& reply) {
    Stopwatch stopwatch;
    judge_.Begin(packet, front_end_ != nullptr, bank_);
    absl::Status status;
    workers_.Run(2, packet.gnss ? bank_.SpareEntries() : 0, [&](int task) {
      if (task == 0) {
        status = RunMain(packet, doubt_s, stopwatch, reply);
      } else {
        bank_.Follow(packet, doubt_s);
      }
    });
    ILA_RETURN_IF_ERROR(status);
    ILA_RETURN_IF_ERROR(UseCamera(packet, reply));
    reply.timings.update_s = stopwatch.LapS();
    Bound(packet, reply);
    reply.timings.bound_s = stopwatch.LapS();
    ILA_RETURN_IF_ERROR(RenewKeyframe(packet, reply));
    reply.timings.keyframe_s = stopwatch.LapS();
    return absl::OkStatus();
  }

  absl::Status RunMain(const Packet& packet, double doubt_s, Stopwatch& stopwatch, Reply& reply) {
    const BodyStep step = bank_.main().Predict(packet, bank_.in_use(), doubt_s);
    if (front_end_) front_end_->Move(step, estimator().speed_mps());
    reply.ignored_imu_samples = packet.imu.empty() ? 0 : estimator().imu().ignored_samples();
    reply.timings.predict_s = stopwatch.LapS();
    ILA_RETURN_IF_ERROR(Align(packet, reply));
    reply.timings.align_s = stopwatch.LapS();
    ILA_RETURN_IF_ERROR(Score(packet));
    ILA_RETURN_IF_ERROR(Select(packet, reply));
    reply.timings.attend_s = stopwatch.LapS();
    if (Coasts(reply)) std::fill(selection_.satellites.begin(), selection_.satellites.end(), kernels::Choice{});
    ranges().Update(packet, selection_.satellites, estimator());
    bank_.main().UseBase(packet, bank_.in_use());
    return absl::OkStatus();
  }

  [[nodiscard]] bool Coasts(const Reply& reply) const {
    return options_.coast_over_paper_bound && reply.paper_bound_m > options_.alert_limit_m;
  }

  [[nodiscard]] std::string Save() const {
    saved::Checkpoint checkpoint;
    if (feed_) feed_->Save(*checkpoint.mutable_feed());
    bank_.Save(checkpoint);
    judge_.Save(checkpoint);
    timeline_.Save(*checkpoint.mutable_timeline());
    if (front_end_) {
      checkpoint.set_client_keyframes(front_end_->source().is_client);
      checkpoint.set_next_pixel_id(front_end_->source().next_id);
    }
    return saved::Seal(checkpoint);
  }

  absl::Status Align(const Packet& packet, Reply& reply) {
    with_pixels_ = false;
    if (packet.images.empty()) return absl::OkStatus();
    reply.vision = front_end_ ? VisionStatus::kNoKeyframe : VisionStatus::kOff;
    if (!front_end_) return absl::OkStatus();
    with_pixels_ = front_end_->has_keyframe();
    return front_end_->Track(packet.images[0]);
  }

  absl::Status Score(const Packet& packet) {
    ranges().Score(packet, bank_.in_use(), estimator());
    features_.Score(packet.landmarks, options_, vehicle().motion_set(), vehicle().pose_covariance(), packet.time_ns);
    if (!with_pixels_) return absl::OkStatus();
    return backend_->ScorePixels(MakePixelScoring(options_, vehicle().motion_set(), front_end_->warp(),
                                                  vehicle().enu_from_body(), front_end_->body_from_camera()));
  }

  absl::Status Select(const Packet& packet, Reply& reply) {
    ILA_RETURN_IF_ERROR(backend_->Select(
        {MakeBoxProblem(options_, vehicle().motion_set()), ranges().reach_m(), features_.reach_m(), with_pixels_},
        selection_));
    if (options_.policy == Policy::kRandom) ILA_RETURN_IF_ERROR(Redraw(packet.time_ns));
    reply.signals = ranges().Verdicts(packet, estimator(), selection_.satellites);
    reply.too_few_satellites =
        packet.gnss && !packet.gnss->fix && CountSelected(selection_.satellites) < options_.min_satellites;
    reply.too_few_vision_landmarks =
        (!packet.images.empty() || !packet.landmarks.ids.empty()) &&
        selection_.pixels_selected + CountSelected(selection_.features) < options_.min_vision_landmarks;
    reply.solver_gap = selection_.relaxed.objective / selection_.relaxed.lower_bound - 1;
    if (options_.policy == Policy::kPaper)
      reply.paper_bound_m = std::hypot(selection_.rounded_box_m[0], selection_.rounded_box_m[1]);
    if (with_pixels_) {
      const absl::StatusOr<VisionStatus> vision = front_end_->Assess(selection_);
      ILA_RETURN_IF_ERROR(vision.status());
      reply.vision = *vision;
      reply.pixels = {front_end_->count(), selection_.pixels_in_view, selection_.pixels_faulty,
                      selection_.pixels_selected};
    }
    return ListVision(packet, reply);
  }

  // Pixels and the client's landmarks share a budget in proportion to how many of each are sound.
  absl::Status ListVision(const Packet& packet, Reply& reply) {
    const bool budgeted = packet.vision_budget > 0;
    const bool listed = with_pixels_ && packet.pixel_detail != PixelDetail::kCounts;
    if (listed || (with_pixels_ && budgeted)) ILA_RETURN_IF_ERROR(backend_->ReadPixels(budgeted, pixel_report_));
    if (budgeted) {
      const std::int64_t features = std::ssize(features_.Sound());
      const std::int64_t pixels =
          with_pixels_ ? std::ranges::count(pixel_report_.state, kernels::PixelState::kPassed) : 0;
      const auto share =
          static_cast<int>(packet.vision_budget * features / std::max<std::int64_t>(1, features + pixels));
      features_.Spend(packet.landmarks, share, selection_.features);
      if (with_pixels_) reply.pixels.selected = SpendOnPixels(packet.vision_budget - share, pixel_report_);
    }
    reply.landmarks = features_.Verdicts(selection_.features);
    if (!listed) return absl::OkStatus();
    std::vector<kernels::KeyPixel> keys;
    if (packet.want_pixel_depths) ILA_RETURN_IF_ERROR(backend_->ReadKeyPixels(keys));
    ListPixels(pixel_report_, keys, *front_end_, packet.pixel_detail, reply.pixels);
    return absl::OkStatus();
  }

  absl::Status Redraw(std::int64_t time_ns) {
    Random random(options_.random_seed, time_ns);
    ranges().Redraw(random, selection_.satellites);
    std::vector<int> candidates(selection_.features.size());
    std::iota(candidates.begin(), candidates.end(), 0);
    DrawChoices(candidates, CountSelected(selection_.features), random, selection_.features);
    if (!with_pixels_) return absl::OkStatus();
    ILA_RETURN_IF_ERROR(backend_->ReadPixels(false, pixel_report_));
    candidates.clear();
    for (int i = 0; i < std::ssize(pixel_report_.state); ++i) {
      if (pixel_report_.state[i] >= kernels::PixelState::kPassed) candidates.push_back(i);
    }
    DrawChoices(candidates, selection_.pixels_selected, random, pixel_report_.choice);
    return backend_->OverridePixels(pixel_report_.choice);
  }

  absl::Status UseCamera(const Packet& packet, Reply& reply) {
    sight_ = {};
    if (front_end_ && !packet.images.empty()) {
      const std::uint64_t frame = Fingerprint(packet.images[0]);
      sight_.repeated = std::exchange(last_frame_, frame) == frame && reply.vision != VisionStatus::kBlank;
    }
    tracking_ = reply.vision;
    if (!Coasts(reply) && reply.vision == VisionStatus::kUsed) ILA_RETURN_IF_ERROR(UpdateVision(reply));
    if (reply.vision == VisionStatus::kLost || reply.vision == VisionStatus::kInconsistent ||
        reply.vision == VisionStatus::kBlank)
      RejectPixels(packet.pixel_detail, reply.pixels);
    return absl::OkStatus();
  }

  // A distrusted camera is still tracked, or nothing could show that it has come right.
  absl::Status UpdateVision(Reply& reply) {
    kernels::RegionFit fit;
    ILA_RETURN_IF_ERROR(backend_->FitRegions(fit));
    const std::optional<VisionFix> fix = front_end_->MakeFix(fit);
    if (!fix) {
      tracking_ = reply.vision = VisionStatus::kLost;
      return absl::OkStatus();
    }
    sight_.keyframe_from_body = fix->keyframe_from_body;
    sight_.body_from_seen = estimator().camera().BodyFromSeen(vehicle());
    const bool stale = sight_.repeated && vehicle().SureSpeedMps() > kMovingMps;
    if (!stale) bank_.FollowVision(*fix);
    if (stale || !bank_.in_use().Has(Sensor::kCamera)) {
      reply.vision = VisionStatus::kInconsistent;
    } else if (!estimator().has_keyframe()) {  // It has started anew, and has no pose for this one.
      tracking_ = reply.vision = VisionStatus::kNoKeyframe;
    } else if (!estimator().UpdateVision(*fix)) {
      tracking_ = reply.vision = VisionStatus::kInconsistent;
    }
    sight_.used = reply.vision == VisionStatus::kUsed;
    sight_.next_body_from_seen = estimator().camera().BodyFromSeen(vehicle());
    return absl::OkStatus();
  }

  void Bound(const Packet& packet, Reply& reply) {
    bank_.Tidy();
    const bool had_odometry = bank_.in_use().Has(Sensor::kOdometry);
    Protection protection = judge_.Judge(packet, sight_, bank_);
    if (front_end_ && had_odometry && !bank_.in_use().Has(Sensor::kOdometry)) front_end_->ForgetMovement();
    reply.sensors = judge_.Verdicts();
    if (!bank_.in_use().Has(Sensor::kGnss)) {
      for (SignalVerdict& signal : reply.signals) signal.verdict = {.outcome = Outcome::kFaulty, .fault_status = 1};
    }
    reply.mounts = estimator().mounts();
    reply.hpl_m = reply.vpl_m = reply.fault_tolerant_hpl_m = HUGE_VAL;
    if (!vehicle().has_position()) {
      if (packet.gnss && packet.gnss->satellites_without_ephemeris > 0)
        reply.availability = Availability::kWaitingForEphemerides;
      return;
    }
    const State& state = reply.state.emplace(estimator().state());
    const bool disputed = judge_.Cover(bank_, protection);
    reply.hpl_m = protection.horizontal_m;
    reply.vpl_m = protection.vertical_m;
    reply.fault_tolerant_hpl_m = judge_.FaultTolerantBoundM(bank_, reply.hpl_m);
    const double deciding_m = options_.fault_tolerant_availability ? reply.fault_tolerant_hpl_m : reply.hpl_m;
    reply.availability =
        deciding_m <= options_.alert_limit_m ? Availability::kAvailable : Availability::kOverAlertLimit;
    if (disputed || ranges().contradiction()) reply.availability = Availability::kContradicted;
    const bool sure = reply.availability != Availability::kContradicted;
    const TrackProtection track = sure ? ProtectTrack(vehicle(), options_.integrity_risk) : TrackProtection();
    reply.along_track_bound_m = std::min(reply.hpl_m, track.along_m);
    reply.cross_track_bound_m = std::min(reply.hpl_m, track.across_m);
    reply.heading_bound_deg = track.heading_deg;
    reply.speed_bound_mps = track.speed_mps;
    if (!packet.estimate && !packet.want_pose_error) return;

    const PZonotope error = Covering(bank_.main().Error(), protection, options_.integrity_risk);
    if (packet.estimate) {
      Vector6d ours_m = Vector6d::Zero();
      ours_m.head<3>() = EcefFromEnu(state.position).Inverse() * ToEcef(*packet.estimate);
      reply.estimate_bound_m = std::max(DistancesM(state.position, *packet.estimate)[0],
                                        HorizontalBound(Translate(error, -ours_m), options_.integrity_risk));
    }
    if (packet.want_pose_error) {
      reply.pose_error = ReduceOrder(error, std::min(kMaxGenerators, options_.max_generators + kSavedSpareGenerators));
    }
  }

  absl::Status RenewKeyframe(const Packet& packet, Reply& reply) {
    if (packet.images.empty() || !front_end_) return absl::OkStatus();
    const absl::StatusOr<bool> renewed = front_end_->Finish(packet.keyframe, tracking_, reply.pixels.in_view);
    if (!renewed.ok()) return renewed.status();
    reply.new_keyframe = *renewed;
    if (!*renewed) return absl::OkStatus();
    bank_.MarkKeyframe(front_end_->scale_half_width());
    judge_.MarkKeyframe();
    return absl::OkStatus();
  }

  Setup setup_;
  const Options& options_ = setup_.options;
  std::unique_ptr<kernels::Backend> backend_;
  kernels::Workers workers_;
  std::unique_ptr<FrontEnd> front_end_;
  std::unique_ptr<ReceiverFeed> feed_;  // Once there have been bytes.
  FeatureAttention features_;
  Timeline timeline_;
  Belief belief_;
  SolutionBank& bank_ = belief_.bank;
  SensorJudge& judge_ = belief_.judge;
  std::optional<Belief> before_gap_;
  std::uint64_t last_frame_ = 0;  // Its fingerprint.

  // Of the epoch.
  bool with_pixels_ = false;
  Sight sight_;
  VisionStatus tracking_ = VisionStatus::kNoImage;  // What the front end goes by.
  kernels::Selection selection_;
  kernels::PixelReport pixel_report_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Monitor>> CreateTunedMonitor(const Setup& setup, const Compute& compute,
                                                            const Tuning& tuning) {
  ILA_RETURN_IF_ERROR(ValidateSetup(setup));
  absl::StatusOr<std::unique_ptr<kernels::Backend>> backend = MakeBackend(compute, !setup.cameras.empty());
  if (!backend.ok()) return backend.status();
  auto monitor = std::make_unique<EpochMonitor>(setup, tuning, *std::move(backend), compute.threads);
  ILA_RETURN_IF_ERROR(monitor->Resume());
  return monitor;
}

absl::StatusOr<std::unique_ptr<Monitor>> Monitor::Create(const Setup& setup, const Compute& compute) {
  return CreateTunedMonitor(setup, compute, {});
}

}  // namespace ila
