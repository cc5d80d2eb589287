// The numbers that shape the gains and the checks. They are not error bounds: those are in Options, and the protection
// level follows whatever gains these give.
#pragma once

namespace ila::tuning {

// Signals at least this strong have the nominal variance. It grows tenfold for each decade below.
inline constexpr double kStrongCn0Dbhz = 45;
inline constexpr double kDecadeDb = 10;

// A score is capped at this many times the gate, which sets how long one fault keeps a landmark out.
inline constexpr double kLargestScoreInGates = 8;

// The gains take a bounded error for a Gaussian one with this share of its half-width as sigma.
inline constexpr double kSigmaPerHalfWidth = 0.5;

// A satellite's bias, as the gains see it: Gauss-Markov, with a sigma that is a share of the range's half-width.
inline constexpr double kBiasSigmaPerHalfWidth = 0.6;
inline constexpr double kBiasTimeS = 100;
// The rest of a range's error lasts about this long, so ranges that come faster share their weight.
inline constexpr double kRangeNoiseTimeS = 1;
// Reflections do not change while the vehicle stands, so they last this many times longer.
inline constexpr double kStandingNoiseFactor = 4;

// The robust fit that ranges are scored at. A long residual is probably a reflection; a short one is not.
inline constexpr double kLongRangeSlope = 1.5;
inline constexpr double kShortRangeSlope = 0.3;
// The gate's view of a range's noise and bias, as shares of the configured bounds.
inline constexpr double kGateVarianceShare = 1;
inline constexpr double kGateHalfWidthShare = 1;
// How much of the mean excess over all ranges is added to each kept range's half-width when the prediction is too
// loose to have vetted it.
inline constexpr double kSuspicionShare = 0.5;

inline constexpr double kRangeRateSlope = 1;

// A temperature-compensated crystal.
inline constexpr double kClockNoiseMPerRootS = 0.2;
inline constexpr double kDriftNoiseMpsPerRootS = 0.05;
// Between the clocks of two constellations or bands.
inline constexpr double kClockOffsetNoiseMPerRootS = 0.03;

// Road slope, for when nothing measures tilt: its sigma and how far it lasts. The gains assume a flatter road.
inline constexpr double kTiltSigmaRad = 0.04;
inline constexpr double kTiltLengthM = 100;
inline constexpr double kTiltGainShare = 0.3;

// What a turn adds to odometry's noise: the gyro's scale, and the body's origin swinging out.
inline constexpr double kTurnNoiseRadPerRootRad = 0.005;
inline constexpr double kSwingNoiseMPerRootRad = 0.3;
inline constexpr double kGyroBiasNoiseRadpsPerRootS = 2e-5;
inline constexpr double kScaleNoisePerRootM = 5e-5;
// A gyro's bias is usually far inside its bound.
inline constexpr double kGyroSigmaPerHalfWidth = 0.4;

// Without odometry, the gains assume this share of the acceleration noise that the bound does.
inline constexpr double kAccelerationGainShare = 0.5;

// The heading counts as known once its bound is below the first of these, and until it passes the second.
inline constexpr double kHeadingFoundRad = 0.5;
inline constexpr double kHeadingLostRad = 1;

// A vision fix's translation error: new in each frame, and as a share of the distance, new in each keyframe.
inline constexpr double kVisionShiftSigmaM = 0.005;
inline constexpr double kVisionShiftSigmaPerM = 0.01;
// Neighbouring pixels' errors are not independent, so a fix's formal sigma is multiplied by this.
inline constexpr double kVisionSigmaFactor = 3;
// A fix that is this many sigmas outside the motion's set is not used.
inline constexpr double kVisionGateSigmas = 5;

}  // namespace ila::tuning
