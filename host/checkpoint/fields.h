// Writes and reads a checkpoint's fields. A checkpoint comes from the client, so nothing is read without its range.
#pragma once

#include <Eigen/Geometry>
#include <cstdint>
#include <stdexcept>

#include "host/sets/dense.h"
#include "saved/checkpoint.pb.h"

namespace ila::saved {

using Doubles = google::protobuf::RepeatedField<double>;

inline constexpr double kLargestNumber = 1e60;

// What the readers throw.
struct Impossible : std::runtime_error {
  Impossible() : std::runtime_error("does not hold a possible state") {}
};

inline void Require(bool condition) {
  if (!condition) throw Impossible();
}

// No NaN is in any range.
double Number(double value, double least = -kLargestNumber, double most = kLargestNumber);
inline double Size(double value) { return Number(value, 0); }
inline double DurationS(double value) { return Number(value, 0, HUGE_VAL); }
inline std::int64_t Count(std::int64_t count) { return std::llround(Number(static_cast<double>(count), 0, 1e15)); }
std::int64_t TimeNs(std::int64_t time_ns);
Eigen::VectorXd Numbers(const Doubles& values, int size);
Eigen::Quaterniond Rotation(const Doubles& values);

void Put(const Eigen::VectorXd& values, Doubles* out);

enum class Shape : std::uint8_t { kWhole, kSymmetric };
enum class Digits : std::uint8_t { kAll, kRounded };
void Put(const Eigen::Ref<const RowMatrix>& matrix, Shape shape, Digits digits, Matrix* out);
RowMatrix ReadMatrix(const Matrix& in, Shape shape, int rows, int columns);

}  // namespace ila::saved
