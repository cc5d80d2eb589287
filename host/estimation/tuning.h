// The fitted numbers of the range model, with range_lasting_sigma_m and range_multipath_sigma_m of the options.
// bench/fit.py chooses them, on the drives that docs/results.md marks. Every other number is an option, or a constant
// with its reason beside the code that uses it.
#pragma once

namespace ila {

struct Tuning {
  // GLONASS's and BeiDou's orbit and clock errors, over GPS's.
  double coarse_orbit_factor = 2;
  // What the broadcast model misses of the ionosphere's slope in a thousand kilometres, as a share of its delay.
  double ionosphere_slope_share = 0.15;

  // A direct signal's multipath variance grows tenfold in this many decibels below the receiver's strong signals.
  double multipath_decade_db = 11;
  // Multipath changes over this distance, and in this time while parked.
  double multipath_length_m = 15;
  double multipath_time_s = 250;
  // Without carrier lock, the variances and the odds of a reflection are this many times as large.
  double unlocked_factor = 1.8;

  // The odds that a strong, locked signal is a reflection are never learnt to be less than this. They grow tenfold in
  // this many decibels.
  double least_reflection_odds = 0.003;
  double reflection_decade_db = 11.5;
  // A reflection's mean extra path from straight above, and what it gains with the cotangent of the elevation.
  double reflection_m = 3;
  double low_reflection_m = 9;
  // One that has been seen, in a range or in a rate, lasts about this long at the most.
  double reflection_time_s = 3;
  // A sigma grows by this many times the fault that the measurement probably has.
  double fault_slope = 1.4;
  // Two short ranges show that the position is wrong. The gains then loosen it by this share of their square a second.
  double loosening_per_s = 0.13;

  // A reflected signal's rate is off by about this share of the speed.
  double reflected_rate_share = 0.35;

  // The bound lets this share of a range's sigma be a bias that does not average out, and this much more where every
  // signal is reflected. There, this many of the velocity's sigmas may be such a bias too.
  double bias_share = 0.5;
  double canyon_bias_m = 0.8;
  double canyon_rate_sigmas = 1.5;
  // A range without lock may have this much more of it.
  double unlocked_bias_m = 1.8;

  // Reflections that agree with each other may have moved a new position by this many sigmas of a fix from one epoch.
  double absorbed_sigmas = 2.1;
  // Other ranges have checked it once over after this long, or this far.
  double check_time_s = 150;
  double check_length_m = 200;
  // Dead reckoning makes this share of each satellite's bias independent of the others', over that same distance.
  double independent_share = 0.95;

  // The gains take odometry's slip to last this far.
  double slip_length_m = 800;
};

}  // namespace ila
