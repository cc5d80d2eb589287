// Decides which sensors to trust, from what the witness has gathered and how far apart the estimates are.
// docs/method.md has the rules.
#pragma once

#include <array>
#include <string>

#include "host/checks/base_check.h"
#include "host/checks/diagnosis.h"
#include "host/checks/witness.h"
#include "host/solutions/solution_bank.h"

namespace ila {

class SensorJudge {
 public:
  // Tells the bank which sensors to use for this packet. `sees` says whether its images are used at all.
  void Begin(const Packet& packet, bool sees, SolutionBank& bank);

  // Call it once all estimates have had the packet. It may replace the main one, and returns that one's own protection.
  Protection Judge(const Packet& packet, const Sight& sight, SolutionBank& bank);
  void MarkKeyframe() { witness_.MarkKeyframe(); }

  // Widens `protection` to cover the other side of a dispute, and returns whether it did.
  bool Cover(const SolutionBank& bank, Protection& protection) const;
  [[nodiscard]] double FaultTolerantBoundM(const SolutionBank& bank, double hpl_m) const;
  [[nodiscard]] std::vector<SensorVerdict> Verdicts() const;

  void Save(saved::Checkpoint& out) const;
  void Restore(const saved::Checkpoint& in);

 private:
  struct Standing {
    bool seen = false;
    bool excluded = false;
    Mismatch mismatch = Mismatch::kNone;  // Why it was.
    int strikes = 0;                      // How often it has been.
    std::int64_t since_ns = 0;            // When that mismatch began.
    bool against_ranges = false;          // Or else against the other sensor.
    Diagnosis diagnosis;
  };

  [[nodiscard]] Standing& Of(Sensor sensor) { return standings_.at(IndexOf(sensor)); }
  [[nodiscard]] const Standing& Of(Sensor sensor) const { return standings_.at(IndexOf(sensor)); }
  [[nodiscard]] bool InUse(Sensor sensor) const { return Of(sensor).seen && !Of(sensor).excluded; }
  [[nodiscard]] bool IsChecked(Sensor sensor) const;

  void Exclude(Sensor sensor, Mismatch mismatch, std::int64_t since_ns, bool against_ranges, SolutionBank& bank);
  void JudgeMovement(SolutionBank& bank);
  void JudgeCameraAgainstOdometry(SolutionBank& bank);
  void JudgePosition(const Protection& own, double duration_s, SolutionBank& bank);
  [[nodiscard]] bool DistancesDiffer(const SolutionBank& bank) const;
  void BlameForPosition(SolutionBank& bank);
  void JudgePrior(const Prior& prior, const SolutionBank& bank);
  void JudgeBase(const Base& base, std::int64_t time_ns, SolutionBank& bank);
  // Who is to blame for a position that has left the ranges', when no movement shows it.
  [[nodiscard]] Sensor Suspect() const;
  void TakeBack(Sensor sensor);
  void RefreshDiagnosis(Sensor sensor);
  // The main estimate's bound if this sensor has failed.
  [[nodiscard]] Protection IfFailed(Sensor sensor, const SolutionBank& bank) const;

  SensorWitness witness_;
  BaseCheck base_;
  std::array<Standing, kSensors.size()> standings_;
  std::int64_t time_ns_ = 0;
  std::int64_t diagnosed_ns_ = 0;

  // The camera is left out for disagreeing with odometry, and nothing has shown that odometry is the sound one.
  bool unresolved_ = false;
  bool start_checked_ = false;
  std::optional<Geodetic> start_;
  bool wrong_distance_ = false;   // From the start, which no wrong heading explains.
  double start_travelled_m_ = 0;  // The witness's, at the last prior.
  std::int64_t prior_disagreed_ns_ = 0;
  const char* imu_idle_ = nullptr;  // Why the IMU does not carry the pose.

  // Between the main estimate and the ranges' own.
  Protection ranges_protection_;
  double apart_m_ = 0;
  bool apart_ = false;
  double apart_from_m_ = 0;  // How far they were when they came apart.
  double apart_s_ = 0;
  double disputed_s_ = 0;
};

}  // namespace ila
