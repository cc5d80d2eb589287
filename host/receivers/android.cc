#include "host/receivers/android.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "host/gnss/gps_time.h"
#include "host/gnss/ranging.h"

namespace ila {
namespace {

using Kind = Message::Kind;

enum Column : std::uint8_t {
  kTime,
  kFullBias,
  kBias,
  kSatellite,
  kTimeOffset,
  kState,
  kSent,
  kSentSigma,
  kCn0,
  kRate,
  kPhaseState,
  kPhase,
  kCarrier,
  kSystem
};
constexpr std::array kColumnNames = {"TimeNanos",
                                     "FullBiasNanos",
                                     "BiasNanos",
                                     "Svid",
                                     "TimeOffsetNanos",
                                     "State",
                                     "ReceivedSvTimeNanos",
                                     "ReceivedSvTimeUncertaintyNanos",
                                     "Cn0DbHz",
                                     "PseudorangeRateMetersPerSecond",
                                     "AccumulatedDeltaRangeState",
                                     "AccumulatedDeltaRangeMeters",
                                     "CarrierFrequencyHz",
                                     "ConstellationType"};

// GnssMeasurement's STATE_ and ADR_STATE_ bits.
constexpr int kCodeLock = 1 | 1024;
constexpr int kWeekKnown = 8 | 16384;
constexpr int kMillisecondAmbiguous = 16;
constexpr int kGlonassDayKnown = 128 | 32768;
constexpr int kGalileoSecondCodeLock = 2048;
constexpr int kPhaseValid = 1;
constexpr int kPhaseBroken = 2 | 4;
constexpr int kHalfCycleResolved = 8;
constexpr int kHalfCycleReported = 16;

constexpr double kLargestSentSigmaNs = 500;
constexpr std::int64_t kGalileoSecondCodeNs = 100'000'000;
constexpr std::int64_t kLargestClockNs = 6000 * kWeekNs;

// From ConstellationType 1 on.
constexpr std::array kConstellations = {Constellation::kGps,  Constellation::kSbas,   Constellation::kGlonass,
                                        Constellation::kQzss, Constellation::kBeidou, Constellation::kGalileo,
                                        Constellation::kNavic};

class Row {
 public:
  Row(std::vector<absl::string_view> cells, std::span<const std::size_t> columns)
      : cells_(std::move(cells)), columns_(columns) {}

  // Nanoseconds need all of their digits, so a number with an exponent will not do.
  [[nodiscard]] std::optional<std::int64_t> Integer(Column column) const {
    std::int64_t value = 0;
    return absl::SimpleAtoi(Cell(column), &value) && value > -kLargestClockNs && value < kLargestClockNs
               ? std::optional(value)
               : std::nullopt;
  }
  [[nodiscard]] std::optional<double> Number(Column column) const {
    std::string text(Cell(column));
    std::replace(text.begin(), text.end(), ',', '.');
    double value = 0;
    return absl::SimpleAtod(text, &value) && std::abs(value) < 1e12 ? std::optional(value) : std::nullopt;
  }
  [[nodiscard]] absl::string_view Cell(Column column) const {
    return columns_[column] > 0 && columns_[column] < cells_.size() ? cells_[columns_[column]] : "";
  }

 private:
  std::vector<absl::string_view> cells_;
  std::span<const std::size_t> columns_;
};

std::optional<SignalId> ReadId(const Row& row, std::optional<int>& channel) {
  constexpr double kBandWidthHz = 8e6;
  const std::int64_t system = row.Integer(kSystem).value_or(0);
  if (system < 1 || system > std::ssize(kConstellations)) return std::nullopt;
  SignalId id{kConstellations.at(system - 1)};
  const std::int64_t number =
      row.Integer(kSatellite).value_or(0) -
      (id.constellation == Constellation::kQzss ? 192 : (id.constellation == Constellation::kSbas ? 100 : 0));
  if (number < 1 || number > 63) return std::nullopt;  // As for GLONASS while its slot is not known.
  id.satellite = static_cast<int>(number);
  id.band = id.constellation == Constellation::kBeidou ? 2 : 1;
  const std::optional<double> carrier_hz = row.Number(kCarrier);
  if (!carrier_hz) return id;
  for (const int band : {id.band, 1, 5, 2, 7, 6}) {
    id.band = band;
    const double off_hz = *carrier_hz - NominalCarrierHz(id, 0).value_or(0);
    if (std::abs(off_hz) > kBandWidthHz) continue;
    if (id.constellation == Constellation::kGlonass)
      channel = static_cast<int>(
          std::lround(off_hz / (NominalCarrierHz(id, 1).value_or(1) - NominalCarrierHz(id, 0).value_or(0))));
    return id;
  }
  return std::nullopt;
}

// The flight time, if the tracking state says that the time of sending is known.
std::optional<double> FlightNs(const Row& row, Constellation constellation, std::int64_t time_ns) {
  const std::int64_t state = row.Integer(kState).value_or(0);
  const std::optional<std::int64_t> sent_ns = row.Integer(kSent);
  if (!sent_ns || (state & kCodeLock) == 0 || (state & kMillisecondAmbiguous) != 0 ||
      row.Number(kSentSigma) > kLargestSentSigmaNs)
    return std::nullopt;
  std::int64_t period_ns = (state & kWeekKnown) != 0 ? kWeekNs : 0;
  if (constellation == Constellation::kBeidou) time_ns -= kBeidouLagNs;
  if (constellation == Constellation::kGalileo && period_ns == 0 && (state & kGalileoSecondCodeLock) != 0)
    period_ns = kGalileoSecondCodeNs;
  if (constellation == Constellation::kGlonass) {
    period_ns = (state & kGlonassDayKnown) != 0 ? kDayNs : 0;
    time_ns += kDayNs / 8 - (GpsFromUtc(time_ns, std::nullopt) - time_ns);  // To Moscow's time.
  }
  if (period_ns == 0) return std::nullopt;
  constexpr std::int64_t kShortestFlightNs = 40'000'000;
  const std::int64_t beyond_ns = ((time_ns - *sent_ns - kShortestFlightNs) % period_ns + period_ns) % period_ns;
  if (beyond_ns > kNsPerS) return std::nullopt;
  return static_cast<double>(beyond_ns + kShortestFlightNs) + row.Number(kTimeOffset).value_or(0);
}

}  // namespace

Message AndroidDecoder::Decode(std::string_view line, Almanac& almanac) {
  std::string plain(line);
  std::erase(plain, '"');
  if (plain.size() < 4) return {Kind::kDamaged};
  std::vector<absl::string_view> cells = absl::StrSplit(plain, plain[3]);
  for (absl::string_view& cell : cells) cell = absl::StripAsciiWhitespace(cell);
  const auto place = [&](const char* name) {
    return std::find_if(cells.begin(), cells.end(),
                        [&](absl::string_view cell) { return absl::EqualsIgnoreCase(cell, name); }) -
           cells.begin();
  };
  if (place(kColumnNames[kTime]) < std::ssize(cells)) {
    header_ = line;
    for (int column = 0; column < kColumns; ++column)
      columns_.at(column) = place(kColumnNames.at(column)) % cells.size();
    return {};
  }

  const Row row(std::move(cells), columns_);
  const std::optional<std::int64_t> clock_ns = row.Integer(kTime);
  const std::optional<std::int64_t> full_bias_ns = row.Integer(kFullBias);
  if (clock_ns && (row.Cell(kFullBias).empty() || full_bias_ns == 0)) return {Kind::kUndated};
  if (!clock_ns || !full_bias_ns || !row.Integer(kSystem)) return {Kind::kDamaged};
  const std::int64_t time_ns = *clock_ns - *full_bias_ns;
  if (time_ns < kWeekNs || time_ns > kLargestClockNs) return {Kind::kDamaged};
  almanac.SetTime(time_ns);
  Message message{Kind::kObservations, {time_ns}, false};

  std::optional<int> channel;
  const std::optional<SignalId> id = ReadId(row, channel);
  const std::optional<double> flight_ns = id ? FlightNs(row, id->constellation, time_ns) : std::nullopt;
  if (!id || !flight_ns) return message;
  const std::int64_t phase_state = row.Integer(kPhaseState).value_or(0);
  Observation& observation = message.part.observations.emplace_back(
      Observation{.id = *id,
                  .pseudorange_m = kLightSpeedMps * 1e-9 * (*flight_ns - row.Number(kBias).value_or(0)),
                  .cn0_dbhz = row.Number(kCn0),
                  .slipped = (phase_state & kPhaseBroken) != 0,
                  .half_cycle = (phase_state & (kHalfCycleReported | kHalfCycleResolved)) == kHalfCycleReported});
  const std::optional<double> carrier_hz = NominalCarrierHz(*id, channel ? channel : almanac.GlonassChannel(*id));
  if (!carrier_hz) return message;
  if (const auto rate_mps = row.Number(kRate)) observation.doppler_hz = -*rate_mps * *carrier_hz / kLightSpeedMps;
  if (const auto phase_m = row.Number(kPhase); phase_m && (phase_state & kPhaseValid) != 0)
    observation.phase_cycles = *phase_m * *carrier_hz / kLightSpeedMps;
  return message;
}

}  // namespace ila
