#include "host/judge/rule.h"

#include <algorithm>

namespace ila {
namespace {

// A check's full suspicion counts one against each of its parties, and so does a usual mistake that fits. Agreement
// with a third sensor outweighs both where the check could have seen the fault, and otherwise only breaks a tie.
constexpr double kSureAgreement = 2;
constexpr double kCoarseAgreement = 0.25;
constexpr double kWeakest = 0.01;
constexpr double kDecisiveLead = 0.5;

// No sensor's agreement speaks for a place. But estimates that have come apart by moving differently differ in speed.
Mismatch WhatDiffers(const Charge& charge, std::span<const Evidence* const> evidence) {
  const auto moves_differently = [](const Evidence* own) {
    return own->parties.Has(Sensor::kGnss) && !own->speeds.empty() && own->suspicion > kDoubtful;
  };
  return charge.mismatch == Mismatch::kPlace && std::ranges::any_of(evidence, moves_differently) ? Mismatch::kSpeed
                                                                                                 : charge.mismatch;
}

// How much of the evidence this sensor's failure would explain.
double Explained(Sensor suspect, const Charge& charge, std::span<const Evidence* const> evidence) {
  double score = (charge.implicated.Has(suspect) ? 1 : 0) + (suspect == charge.weakest ? kWeakest : 0);
  for (const Evidence* own : evidence) {
    if (!own->parties.Has(suspect)) continue;
    score += own->suspicion;
    if (!own->Tells(suspect, WhatDiffers(charge, evidence))) continue;
    const bool third = !(own->parties & charge.suspects).Has(Sensor::kGnss);
    const bool sure = third && (own->fine || (charge.reviewed && own->agreement.RulesOut(charge.mismatch)));
    score -= (sure ? kSureAgreement : kCoarseAgreement) * std::max(0.0, 1 - own->suspicion / kDoubtful);
  }
  return score;
}

}  // namespace

Ruling Rule(const Charge& charge, std::span<const Evidence* const> evidence) {
  std::array<double, kSensors.size()> scores{};
  for (const Sensor sensor : kSensors)
    scores.at(IndexOf(sensor)) = charge.suspects.Has(sensor) ? Explained(sensor, charge, evidence) : -HUGE_VAL;
  const double best = std::ranges::max(scores);
  SensorSet likely;
  for (const Sensor sensor : kSensors) likely.Set(sensor, scores.at(IndexOf(sensor)) > best - kDecisiveLead);
  // GNSS is the last to be given up on a guess, since only it can bring the position back.
  if (likely != SensorSet{Sensor::kGnss}) scores.at(IndexOf(Sensor::kGnss)) = -HUGE_VAL;
  const Sensor culprit = kSensors.at(std::ranges::max_element(scores) - scores.begin());
  return {culprit, likely.Without(culprit)};
}

}  // namespace ila
