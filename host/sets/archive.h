// The bytes of a checkpoint. Each class lists its members once, in a Transfer method that both saves and restores.
//
// Format 1: "ILAC", the version and a CRC-32 of the rest as four bytes each, and then little-endian 64-bit integers
// and doubles. A change to any Transfer method is a new format, which must still read the earlier ones.
#pragma once

#include <Eigen/Geometry>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"

namespace ila {

class Archive {
 public:
  // For saving.
  Archive() = default;
  // For restoring. After the first fault, everything reads as its least value, and Finish says what it was.
  explicit Archive(std::string_view checkpoint);

  [[nodiscard]] bool restoring() const { return restoring_; }
  [[nodiscard]] std::string Seal() const;
  [[nodiscard]] absl::Status Finish();
  void Require(bool condition);

  // A restored value must be in its range, and no NaN is.
  template <typename Whole>
  void Integer(Whole& value, std::int64_t least, std::int64_t most) {
    value = static_cast<Whole>(Word(static_cast<std::int64_t>(value), least, most));
  }
  void Flag(bool& value) { Integer(value, 0, 1); }
  void Time(std::int64_t& time_ns) { Integer(time_ns, -kFarthest, kFarthest); }
  void Number(double& value, double least = -kLargest, double most = kLargest);
  void Rotation(Eigen::Quaterniond& rotation);

  // The size must be set already.
  template <typename Matrix>
  void Numbers(Matrix&& matrix) {
    for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
      bool zero = !restoring_ && matrix.row(i).isZero(0);
      if (matrix.cols() > 1) Flag(zero);
      if (matrix.cols() > 1 && zero) {
        matrix.row(i).setZero();
      } else {
        for (Eigen::Index j = 0; j < matrix.cols(); ++j) Number(matrix(i, j));
      }
    }
  }

  template <typename Matrix>
  void Symmetric(Matrix& matrix, Eigen::Index size) {
    matrix.resize(size, size);
    for (Eigen::Index i = 0; i < size; ++i) {
      Numbers(matrix.block(i, 0, 1, i + 1));
      for (Eigen::Index j = 0; restoring_ && j < i; ++j) matrix(j, i) = matrix(i, j);
    }
  }

  template <typename Value, typename Each>
  void Optional(std::optional<Value>& value, Each each) {
    bool present = value.has_value();
    Flag(present);
    if (present) each(value ? *value : value.emplace());
  }

  template <typename Value, typename Each>
  void List(std::vector<Value>& values, std::int64_t most, Each each) {
    values.resize(Word(std::ssize(values), 0, most));
    for (Value& value : values) each(value);
  }

  // Its keys are integers.
  template <typename Map, typename Each>
  void Entries(Map& map, std::int64_t most, Each each) {
    std::vector<std::pair<typename Map::key_type, typename Map::mapped_type>> entries(map.begin(), map.end());
    List(entries, most, [&](auto& entry) {
      Integer(entry.first, 0, INT32_MAX);
      each(entry.second);
    });
    if (restoring_) map = Map(entries.begin(), entries.end());
  }

 private:
  static constexpr std::int64_t kFarthest = (std::int64_t{1} << 62) - 1;
  static constexpr double kLargest = 1e60;

  std::int64_t Word(std::int64_t value, std::int64_t least, std::int64_t most);

  bool restoring_ = false;
  std::string saved_;
  std::string_view rest_;
  absl::Status status_;
};

}  // namespace ila
