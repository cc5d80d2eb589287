// What all checks have in common. A check is a plain value, and host/judge/panel.h lists them.
#pragma once

#include "host/checks/diagnosis.h"
#include "host/checks/evidence.h"
#include "host/checks/witness.h"
#include "host/solutions/solution_bank.h"

namespace ila {

// All that a check may look at.
struct Scene {
  const Packet& packet;
  const SolutionBank& bank;
  const Witness& witness;
  double duration_s = 0;  // Since the last packet.
  SensorSet left_out;
  SensorSet rivals;      // In use, but perhaps the wrong one in place of another.
  SensorSet misplacing;  // What the checks so far have found that would put the estimates apart.
  // Of the main estimate and the ranges' own.
  Protection own;
  Protection alone;

  [[nodiscard]] const Options& options() const { return bank.main().vehicle().options(); }
};

// A mismatch that has been brought before the judge.
struct Charge {
  SensorSet suspects;
  Sensor weakest = Sensor::kOdometry;
  Mismatch mismatch = Mismatch::kNone;
  std::int64_t since_ns = 0;
  SensorSet implicated;   // Those whose usual mistakes explain it.
  bool reviewed = false;  // It has been heard before, so the checks' agreements date from after it.
};

class Check {
 public:
  virtual ~Check() = default;

  // The first sees a packet before any estimate does, and the second once all have had it.
  virtual void Preview(const Scene& /*scene*/) {}
  virtual void Add(const Scene& scene) = 0;

  // Of a charge that it has brought: whose usual mistakes explain it, and what a suspect's mistake would be.
  [[nodiscard]] virtual SensorSet Implicate(const Charge& /*charge*/, const Scene& /*scene*/) const { return {}; }
  [[nodiscard]] virtual Diagnosis Describe(Sensor sensor, const Charge& charge, const Scene& scene) const;

  // The sensor has come under a charge, so what it has agreed on no longer counts.
  virtual void Forget(Sensor sensor, const Scene& scene);
  // Whether a sensor that was left out for this has been right for long enough, `patience` times over.
  [[nodiscard]] virtual bool Clears(Sensor sensor, Mismatch mismatch, double patience) const;

  [[nodiscard]] const Evidence& evidence() const { return evidence_; }

  // Checkpoints hold it, so it never changes.
  [[nodiscard]] virtual const char* name() const = 0;
  virtual void Transfer(saved::Archive& archive) = 0;
  // For a checkpoint that has nothing under its name.
  virtual void Migrate(const saved::Checkpoint& /*in*/) {}

 protected:
  [[nodiscard]] Evidence& own() { return evidence_; }

 private:
  Evidence evidence_;
};

// Such as "40 m" or "111 km".
std::string Distance(double metres);

// A scale, a sign, a delay or a stuck value that explains the sensor's movement since the charge began.
Diagnosis DiagnoseMovement(Sensor sensor, const Charge& charge, const Scene& scene);

}  // namespace ila
