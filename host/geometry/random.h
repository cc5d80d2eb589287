// Seeded random numbers that are the same with every standard library.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace ila {

// SplitMix64.
class Random {
 public:
  // Different streams of one seed are unrelated.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(seed) {
    state_ = Bits() + stream;
    state_ = Bits();
  }

  std::uint64_t Bits() {
    std::uint64_t bits = state_ += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
  }

  // From 0 to `count` - 1.
  int Index(std::size_t count) { return static_cast<int>(Bits() % count); }

  double Uniform(double least, double most) {
    return least + (most - least) * static_cast<double>(Bits() >> 11) * 0x1p-53;
  }

  double Sign() { return (Bits() & 1) != 0 ? 1 : -1; }

  double Gaussian(double sigma = 1) {
    const double radius = std::sqrt(-2 * std::log(1 - Uniform(0, 1)));
    return sigma * radius * std::cos(Uniform(0, 2 * std::numbers::pi));
  }

 private:
  std::uint64_t state_;
};

}  // namespace ila
