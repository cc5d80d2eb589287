// Finds one candidate in the earlier frame: a search along its line at half size, and then Lucas-Kanade at full size.
// It is included like kernels/bodies/depth-inl.h. Here the lanes are a patch's pixels, so the namespace also defines
// ILA_LAMBDA, LoadGreys, Total and PatchDifference, and kLanes divides kPatchArea.

inline constexpr int kHalfSide = kPatchSide / 2;  // A patch's own pixel is this far from its corner.
inline constexpr int kPatchVectors = kPatchArea / kLanes;

ILA_LANE bool Holds(int width, int height, int left, int top, int side) {
  return (left | top | (width - side - left) | (height - side - top)) >= 0;
}

ILA_LANE int Lesser(int a, int b) { return a < b ? a : b; }

// Gives the best place along the line. Returns false if it does not stand out from the next best valley. A valley is a
// few steps wide, so every second step finds them, and only those two are looked at closely.
ILA_LANE bool SearchLine(const MatchImages& images, const Table& table, int index, int u_px, int v_px,
                         std::array<float, 2>& at_px) {
  constexpr int kMostSteps = 128;
  constexpr int kOutside = 256 * kPatchArea * kMostSteps;
  constexpr float kUniqueness = 1.15F;
  constexpr int kFractionBits = 12;  // In fixed point, where a shift rounds.
  const auto line = [&](int n) { return *table.At(candidate_column::kLine + n, index); };
  const auto fixed = [](float value) { return static_cast<int>(value * (1 << kFractionBits)); };
  const float along_u = line(2) < 0 ? -line(2) : line(2);
  const float along_v = line(3) < 0 ? -line(3) : line(3);
  const float longer = along_u > along_v ? along_u : along_v;
  const int wanted_steps = static_cast<int>(line(4) / 2 * longer) + 2;
  const int steps = wanted_steps < kMostSteps ? wanted_steps : kMostSteps;
  const int first_u = fixed((line(0) - static_cast<float>(u_px % 2)) / 2 + 0.5F - kHalfSide);
  const int first_v = fixed((line(1) - static_cast<float>(v_px % 2)) / 2 + 0.5F - kHalfSide);
  const int each_u = fixed(line(2) / longer);
  const int each_v = fixed(line(3) / longer);

  const int width = images.image.width / 2;
  const int height = images.image.height / 2;
  const std::ptrdiff_t row_bytes = 2 * std::ptrdiff_t{width};
  const PairedPatch wanted = LoadPaired(
      images.paired + (v_px / 2 - kHalfSide) * row_bytes + 2 * std::ptrdiff_t{u_px / 2 - kHalfSide}, row_bytes);
  // A key is the cost above the step's number.
  const auto left = [&](int step) { return (first_u + step * each_u) >> kFractionBits; };
  const auto top = [&](int step) { return (first_v + step * each_v) >> kFractionBits; };
  const auto key_at = [&](int step) ILA_LAMBDA {
    const std::uint8_t* corner = images.paired_earlier + 2 * std::ptrdiff_t{top(step) * width + left(step)};
    return kMostSteps * PatchDifference(wanted, corner, row_bytes) + step;
  };
  // The part of a line that is in the image has no gaps.
  const auto inside = [&](int step) ILA_LAMBDA { return Holds(width, height, left(step), top(step), kPatchSide); };
  int first = 0;
  int last = steps - 1;
  while (first <= last && !inside(first)) ++first;
  if (first > last) return false;
  if (!inside(last)) {
    int outside = last;
    for (last = first; outside - last > 1;) {
      const int middle = (last + outside) / 2;
      const bool holds = inside(middle);
      last = holds ? middle : last;
      outside = holds ? outside : middle;
    }
  }
  const auto floor_of = [&](int key) ILA_LAMBDA {
    const int step = key % kMostSteps;
    if (key == kOutside) return key;
    return Lesser(key, Lesser(key_at(step > first ? step - 1 : step), key_at(step < last ? step + 1 : step)));
  };
  std::array<int, kMostSteps / 2> keys;
  int best_key = kOutside;
  for (int n = (first + 1) / 2; n <= last / 2; ++n) {
    keys[n] = key_at(2 * n);
    best_key = Lesser(best_key, keys[n]);
  }
  int rival_key = kOutside;
  for (int n = (first + 1) / 2, own = best_key % kMostSteps / 2; n <= last / 2; ++n)
    rival_key = Lesser(rival_key, static_cast<unsigned>(n - own + 1) > 2 ? keys[n] : kOutside);
  best_key = floor_of(best_key);
  rival_key = floor_of(rival_key);
  const int best = best_key % kMostSteps;
  at_px = {static_cast<float>(2 * (left(best) + kHalfSide) + u_px % 2),
           static_cast<float>(2 * (top(best) + kHalfSide) + v_px % 2)};
  return static_cast<float>(rival_key) >= kUniqueness * static_cast<float>(best_key - best);
}

// The candidate's patch and its gradients, with the sums of their products about their means.
struct PatchTemplate {
  std::array<Real, kPatchVectors> grey;
  std::array<Real, kPatchVectors> across;
  std::array<Real, kPatchVectors> down;
  float mean_across;
  float mean_down;
  float grey2;
  float across2;
  float mixed;
  float down2;
};

ILA_LANE const std::uint8_t* PartOfPatch(const std::uint8_t* corner, std::ptrdiff_t stride, int part) {
  return corner + part * kLanes / kPatchSide * stride + part * kLanes % kPatchSide;
}

ILA_LANE void MakeTemplate(const std::uint8_t* corner, std::ptrdiff_t stride, PatchTemplate& made) {
  const Real middle = Splat(corner[kHalfSide * stride + kHalfSide]);  // Keeps the sums of squares small.
  std::array<Real, 7> sums = {Splat(0), Splat(0), Splat(0), Splat(0), Splat(0), Splat(0), Splat(0)};
  for (int part = 0; part < kPatchVectors; ++part) {
    const std::uint8_t* at = PartOfPatch(corner, stride, part);
    const Real grey = made.grey[part] = LoadGreys(at, stride);
    const Real across = made.across[part] = (LoadGreys(at + 1, stride) - LoadGreys(at - 1, stride)) * Splat(0.5F);
    const Real down = made.down[part] = (LoadGreys(at + stride, stride) - LoadGreys(at - stride, stride)) * Splat(0.5F);
    sums = {sums[0] + (grey - middle),
            sums[1] + across,
            sums[2] + down,
            MulAdd(grey - middle, grey - middle, sums[3]),
            MulAdd(across, across, sums[4]),
            MulAdd(across, down, sums[5]),
            MulAdd(down, down, sums[6])};
  }
  const float mean = Total(sums[0]) / kPatchArea;
  made.mean_across = Total(sums[1]) / kPatchArea;
  made.mean_down = Total(sums[2]) / kPatchArea;
  made.grey2 = Total(sums[3]) - kPatchArea * mean * mean;
  made.across2 = Total(sums[4]) - kPatchArea * made.mean_across * made.mean_across;
  made.mixed = Total(sums[5]) - kPatchArea * made.mean_across * made.mean_down;
  made.down2 = Total(sums[6]) - kPatchArea * made.mean_down * made.mean_down;
}

// Sums over error = gain * image - template, about its own mean.
struct PatchError {
  float across;  // Times the template's gradients.
  float down;
  float variance;
};

// The image's patch is `right` and `below` of a pixel on from `corner`.
ILA_LANE PatchError ComparePatch(const PatchTemplate& wanted, const std::uint8_t* corner, std::ptrdiff_t stride,
                                 float right, float below, float gain) {
  const Real upper_left = Splat(gain * (1 - right) * (1 - below));
  const Real upper_right = Splat(gain * right * (1 - below));
  const Real lower_left = Splat(gain * (1 - right) * below);
  const Real lower_right = Splat(gain * right * below);
  std::array<Real, 4> sums = {Splat(0), Splat(0), Splat(0), Splat(0)};
  for (int part = 0; part < kPatchVectors; ++part) {
    const std::uint8_t* at = PartOfPatch(corner, stride, part);
    const Real upper = MulAdd(LoadGreys(at, stride), upper_left, LoadGreys(at + 1, stride) * upper_right);
    const Real lower =
        MulAdd(LoadGreys(at + stride, stride), lower_left, LoadGreys(at + stride + 1, stride) * lower_right);
    const Real error = upper + (lower - wanted.grey[part]);
    sums = {MulAdd(error, wanted.across[part], sums[0]), MulAdd(error, wanted.down[part], sums[1]), sums[2] + error,
            MulAdd(error, error, sums[3])};
  }
  const float sum = Total(sums[2]);
  return {Total(sums[0]) - sum * wanted.mean_across, Total(sums[1]) - sum * wanted.mean_down,
          (Total(sums[3]) - sum * sum / kPatchArea) / kPatchArea};
}

// Along an edge the information is nearly zero, and its inverse needs doubles.
ILA_LANE void StoreMatch(const PatchTemplate& wanted, const PatchError& error, const std::array<float, 2>& at_px,
                         const Table& table, int index) {
  constexpr float kLeastVarianceGrey2 = 4;
  constexpr float kIndependentPixels = 16;           // About this many of a patch's pixels have independent errors.
  constexpr double kLeastVariancePx2 = 0.15 * 0.15;  // No match is better than this, whatever its texture says.
  const double scale = kIndependentPixels / kPatchArea / (error.variance + kLeastVarianceGrey2);
  const double uu = scale * wanted.across2 + 1e-3;
  const double uv = scale * wanted.mixed;
  const double vv = scale * wanted.down2 + 1e-3;
  const double inverse = 1 / (uu * vv - uv * uv);
  *table.At(candidate_column::kCovariance, index) = static_cast<float>(vv * inverse + kLeastVariancePx2);
  *table.At(candidate_column::kCovariance + 1, index) = static_cast<float>(-uv * inverse);
  *table.At(candidate_column::kCovariance + 2, index) = static_cast<float>(uu * inverse + kLeastVariancePx2);
  *table.At(candidate_column::kMatch, index) = at_px[0];
  *table.At(candidate_column::kMatch + 1, index) = at_px[1];
  *table.At(candidate_column::kMatched, index) = 1;
}

// Lucas-Kanade, inverse-compositional, with a free offset of brightness.
struct Refinement {
  PatchTemplate wanted;
  PatchError error;
  std::array<float, 2> start_px;
  std::array<float, 2> at_px;
  bool lost;
};

inline constexpr int kMostRefinements = 5;

// A match is FindStart, MakeTemplate, Refine until it is done, and FinishMatch.
ILA_LANE bool FindStart(const MatchImages& images, const Table& table, int index, Refinement& match) {
  const int u_px = static_cast<int>(*table.At(candidate_column::kU, index));
  const int v_px = static_cast<int>(*table.At(candidate_column::kV, index));
  if (*table.At(candidate_column::kLine + 4, index) < 0) return false;
  const bool found = SearchLine(images, table, index, u_px, v_px, match.start_px);
  match.at_px = match.start_px;
  return found;
}

ILA_LANE void MakeTemplate(const GreyView& image, const Table& table, int index, Refinement& match) {
  const std::ptrdiff_t left = static_cast<int>(*table.At(candidate_column::kU, index)) - kHalfSide;
  const std::ptrdiff_t top = static_cast<int>(*table.At(candidate_column::kV, index)) - kHalfSide;
  MakeTemplate(image.pixels + top * image.width + left, image.width, match.wanted);
}

// Takes one step. Returns whether another would help.
ILA_LANE bool Refine(const MatchImages& images, Refinement& match) {
  constexpr float kSettledPx = 0.1F;
  constexpr float kFarthestPx = 3;
  constexpr float kDamping = 0.01F;  // Keeps a patch from sliding along an edge, as a share of the Hessian's trace.
  const PatchTemplate& wanted = match.wanted;
  const std::ptrdiff_t stride = images.image.width;
  const int u = static_cast<int>(match.at_px[0]);
  const int v = static_cast<int>(match.at_px[1]);
  match.lost = !Holds(images.image.width, images.image.height, u - kHalfSide, v - kHalfSide, kPatchSide + 1);
  if (match.lost) return false;
  const float damping = kDamping * (wanted.across2 + wanted.down2) + 1;
  const float inverse = 1 / ((wanted.across2 + damping) * (wanted.down2 + damping) - wanted.mixed * wanted.mixed);
  const PatchError error =
      ComparePatch(wanted, images.earlier.pixels + (v - kHalfSide) * stride + u - kHalfSide, stride,
                   match.at_px[0] - static_cast<float>(u), match.at_px[1] - static_cast<float>(v), images.gain);
  const float step_u = inverse * ((wanted.down2 + damping) * error.across - wanted.mixed * error.down);
  const float step_v = inverse * ((wanted.across2 + damping) * error.down - wanted.mixed * error.across);
  match.error = error;
  match.at_px = {match.at_px[0] - step_u, match.at_px[1] - step_v};
  const float moved_u = match.at_px[0] - match.start_px[0];
  const float moved_v = match.at_px[1] - match.start_px[1];
  match.lost = !(moved_u * moved_u + moved_v * moved_v < kFarthestPx * kFarthestPx);
  // No branch, so that a processor can go on to the next candidate.
  return static_cast<int>(step_u * step_u + step_v * step_v >= kSettledPx * kSettledPx) > static_cast<int>(match.lost);
}

// Returns whether there is a match.
ILA_LANE bool FinishMatch(const Refinement& match, const Table& table, int index) {
  constexpr float kLargestUnexplained = 0.3F;  // Of the patch's variance.
  if (match.lost || match.error.variance > kLargestUnexplained * match.wanted.grey2 / kPatchArea) return false;
  StoreMatch(match.wanted, match.error, match.at_px, table, index);
  return true;
}
