// The numbers that shape the gains and the checks. The error bounds themselves are in Options, and the protection level
// follows whatever gains these give. Those for ranges were fitted to the drives of docs/results.md, all at once.
#pragma once

namespace ila::tuning {

// ---- How much a signal is believed. Its weakness multiplies its variance.

// The receiver's strong signals are its second best so far, held between these. Weakness grows tenfold for each decade
// below them, and by this share of 1 / sin^2(elevation) - 1.
inline constexpr double kLeastStrongCn0Dbhz = 38;
inline constexpr double kStrongCn0Dbhz = 52;
inline constexpr double kDecadeDb = 6.7;
inline constexpr double kLowElevationShare = 0.022;
// Weak signals are long on average, by this for each decade.
inline constexpr double kWeakMeanM = 1.5;
// A range's jitter is the mean square of its change against the others. This share of it adds to its variance.
inline constexpr double kJitterShare = 0.07;
inline constexpr double kNewJitterM2 = 5.2;
inline constexpr double kWanderTimeS = 0.62;
inline constexpr double kJitterTimeS = 2.3;
// So does this share of the receiver's noise, which is what the steadiest third of its ranges show.
inline constexpr double kNoiseShare = 0.31;

// ---- The gate.

// A score is capped at this many times the gate, which sets how long one fault keeps a landmark out.
inline constexpr double kLargestScoreInGates = 6;
// The robust fit that ranges are scored at. A long residual is probably a reflection; a short one is not.
inline constexpr double kLongRangeSlope = 2.8;
inline constexpr double kShortRangeSlope = 0.14;
// Policy ila's view of a range's bounds, as shares. The variance is no less than a share of the receiver's own noise.
inline constexpr double kGateVarianceShare = 0.57;
inline constexpr double kGateHalfWidthShare = 0.38;
inline constexpr double kGateNoiseShare = 0.3;

// ---- The gains for ranges.

// The gains take a bounded error for a Gaussian one with this share of its half-width as sigma.
inline constexpr double kSigmaPerHalfWidth = 0.5;
// A satellite's bias is Gauss-Markov. A new one's variance is multiplied by this power of its weakness.
inline constexpr double kBiasSigmaPerHalfWidth = 0.67;
inline constexpr double kBiasTimeS = 22;
inline constexpr double kNewBiasWeakPower = 0.19;
// The rest of its error has this share of the bound's variance, and lasts this long, so faster ranges share their
// weight. Reflections do not change while the vehicle stands, so then they last longer.
inline constexpr double kGainVarianceShare = 0.69;
inline constexpr double kRangeNoiseTimeS = 0.13;
inline constexpr double kStandingNoiseFactor = 1.7;
// The variance is multiplied by this power of the paper's scale, plus this for each square metre of a long residual.
inline constexpr double kScalePower = 0.58;
inline constexpr double kLongWeightPerM2 = 0.024;
// A share of the ranges' mean excess adds to the sigma of each one that is not short by about this much.
inline constexpr double kSuspicionSigmaShare = 0.19;
inline constexpr double kPlainlyShortM = 1.4;
// A range that is plainly short, beyond these sigmas of the receiver's noise, shows that the position is wrong. It
// loosens it by this share of its square a second, and by far less while the bound is below kLooseBoundM.
inline constexpr double kLooseningPerS = 0.53;
inline constexpr double kLooseBoundM = 34;
inline constexpr double kShortNoiseSigmas = 0.35;

// ---- The set that a kept range brings to the protection level. RangeAttention::Widen explains these.

inline constexpr double kBoundWeakPower = 0.93;
inline constexpr double kExcessShare = 0.14;
inline constexpr double kSuspicionShare = 0.83;
inline constexpr double kSuspicionWeakPower = 0.21;
inline constexpr double kWeakReflectionM = 3;
inline constexpr double kVettedSigmaM = 10;
inline constexpr double kUnvettedSigmas = 3;
inline constexpr double kYouthS = 5.6;

// ---- Range rates.

inline constexpr double kRangeRateSlope = 2.4;
inline constexpr double kRateNoiseTimeS = 0.17;
// A reflected signal's rate is off by about this share of the speed.
inline constexpr double kReflectedRateShare = 0.11;
// This share of the rates' mean residual adds to the bound on the velocity's bias.
inline constexpr double kRateResidualShare = 0.025;
inline constexpr double kStandingMps = 0.1;

// ---- Clocks.

// A temperature-compensated crystal, and how two constellations' or bands' clocks part.
inline constexpr double kClockNoiseMPerRootS = 0.13;
inline constexpr double kDriftNoiseMpsPerRootS = 0.049;
inline constexpr double kClockOffsetNoiseMPerRootS = 0.022;

// ---- Motion.

// Road slope, for when nothing measures tilt: its sigma and how far it lasts. The gains assume a flatter road.
inline constexpr double kTiltSigmaRad = 0.04;
inline constexpr double kTiltLengthM = 100;
inline constexpr double kTiltGainShare = 0.69;
// What a turn adds to odometry's noise: the gyro's scale, and the body's origin swinging out.
inline constexpr double kTurnNoiseRadPerRootRad = 0.003;
inline constexpr double kSwingNoiseMPerRootRad = 0.18;
inline constexpr double kGyroBiasNoiseRadpsPerRootS = 5.5e-5;
inline constexpr double kScaleNoisePerRootM = 5e-5;
// A gyro's bias is usually well inside its bound.
inline constexpr double kGyroSigmaPerHalfWidth = 0.22;
// Without odometry, the gains assume this many times the acceleration noise that the bound does.
inline constexpr double kAccelerationGainShare = 1.5;
// The heading counts as known once its bound is below the first of these, and until it passes the second.
inline constexpr double kHeadingFoundRad = 0.5;
inline constexpr double kHeadingLostRad = 1;

// ---- Vision.

// A fix's translation error: new in each frame, and as a share of the distance, new in each keyframe.
inline constexpr double kVisionShiftSigmaM = 0.005;
inline constexpr double kVisionShiftSigmaPerM = 0.01;
// Neighbouring pixels' errors are not independent, so a fix's formal sigma is multiplied by this.
inline constexpr double kVisionSigmaFactor = 3;
// A fix that is this many sigmas outside the motion's set is not used.
inline constexpr double kVisionGateSigmas = 5;

}  // namespace ila::tuning
