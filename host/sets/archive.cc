#include "host/sets/archive.h"

#include <zlib.h>

#include <array>
#include <bit>
#include <cmath>
#include <cstring>

namespace ila {
namespace {

static_assert(std::endian::native == std::endian::little);

struct Header {
  std::array<char, 4> magic{'I', 'L', 'A', 'C'};
  std::uint32_t version = 1;
  std::uint32_t checksum = 0;
};

std::uint32_t Checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

absl::Status Fault(const std::string& cause) { return absl::InvalidArgumentError("checkpoint: " + cause); }

}  // namespace

Archive::Archive(std::string_view checkpoint) : restoring_(true) {
  Header header{{}};
  if (checkpoint.size() >= sizeof header) {
    std::memcpy(&header, checkpoint.data(), sizeof header);
    rest_ = checkpoint.substr(sizeof header);
  }
  if (header.magic != Header().magic) {
    status_ = Fault("is not one that a reply gave");
  } else if (header.version != Header().version) {
    status_ = Fault("is of format " + std::to_string(header.version) + ", which this release does not know");
  } else if (header.checksum != Checksum(rest_)) {
    status_ = Fault("is damaged or cut short: its checksum is wrong");
  }
}

std::string Archive::Seal() const {
  const Header header{.checksum = Checksum(saved_)};
  return std::string(reinterpret_cast<const char*>(&header), sizeof header) + saved_;
}

absl::Status Archive::Finish() {
  Require(rest_.empty());
  return status_;
}

void Archive::Require(bool condition) {
  if (restoring_ && !condition && status_.ok()) status_ = Fault("does not hold a possible state");
}

std::int64_t Archive::Word(std::int64_t value, std::int64_t least, std::int64_t most) {
  if (!restoring_) {
    saved_.append(reinterpret_cast<const char*>(&value), sizeof value);
    return value;
  }
  Require(rest_.size() >= sizeof value);
  if (!status_.ok()) return least;
  std::memcpy(&value, rest_.data(), sizeof value);
  rest_.remove_prefix(sizeof value);
  Require(value >= least && value <= most);
  return status_.ok() ? value : least;
}

void Archive::Number(double& value, double least, double most) {
  value = std::bit_cast<double>(Word(restoring_ ? 0 : std::bit_cast<std::int64_t>(value), INT64_MIN, INT64_MAX));
  Require(value >= least && value <= most);
}

void Archive::Rotation(Eigen::Quaterniond& rotation) {
  Numbers(rotation.coeffs());
  Require(std::abs(rotation.norm() - 1) < 1e-2);
}

}  // namespace ila
