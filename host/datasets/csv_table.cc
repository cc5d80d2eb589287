#include "host/datasets/csv_table.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "host/datasets/bad_records.h"
#include "host/gnss/gps_time.h"

namespace ila {
namespace {

std::string Key(std::string_view name) {
  std::string key = LowerCase(name);
  std::erase_if(key, [](char c) { return !absl::ascii_isalnum(c); });
  return key;
}

}  // namespace

CsvTable::CsvTable(const std::filesystem::path& path) : file_(path) {
  file_.KeepComments(true);
  for (int row = 0; row < kMostTitleRows && time_column_ < 0 && file_.Next(); ++row) {
    header_.clear();
    for (int column = file_.field(0) == "#" && file_.text().line().find(',') == std::string_view::npos ? 1 : 0;
         column < file_.size(); ++column) {
      header_.emplace_back(file_.field(column));
    }
    time_column_ = Find({"time_s",
                         "time",
                         "t",
                         "timestamp",
                         "timestamp_s",
                         "gps_time_s",
                         "gps_time",
                         "gpst",
                         "time_ns",
                         "timestamp_ns",
                         "stamp",
                         "unix_time",
                         "unix_s",
                         "utc",
                         "time_utc",
                         "utc_time",
                         "datetime",
                         "gps_sow",
                         "sow",
                         "gps_tow",
                         "tow",
                         "gps_seconds",
                         "tow_s",
                         "sow_s",
                         "gps_tow_s",
                         "gps_sow_s",
                         "seconds_of_week",
                         "unix_time_s",
                         "unix_time_ns",
                         "unix_ns",
                         "time_unix",
                         "unix_time_millis",
                         "date_time",
                         "iso_time"});
    // A title may hold the word, but it is words between blanks, and no numbers follow.
    const bool delimited = file_.text().line().find_first_of(",;|\t") != std::string_view::npos;
    if (time_column_ >= 0 && file_.text().line().find(',') != std::string_view::npos) file_.ExpectCommas();
    if (time_column_ < 0 || !file_.Next()) continue;
    if (!delimited && !file_.IsTime(time_column_) && !file_.field(0).starts_with('#')) time_column_ = -1;
    file_.PutBack();
  }
  if (time_column_ < 0)
    throw InputError(path.string() + ": no header with a time_s column was found above the numbers");
  week_column_ = Find({"gps_week", "week"});
  file_.KeepComments(false);
}

int CsvTable::Find(ColumnNames names) const {
  for (const std::string_view name : names) {
    const auto matches = [&](const std::string& column) { return Key(column) == Key(name); };
    const auto found = std::find_if(header_.begin(), header_.end(), matches);
    if (found == header_.end()) continue;
    if (std::any_of(found + 1, header_.end(), matches))
      throw InputError(file_.text().path().string() + ": two columns are named " + Quoted(name));
    return static_cast<int>(found - header_.begin());
  }
  return -1;
}

// It reads on to the first value, which is nearly always in the first row.
int CsvTable::UnlessEmpty(int column) const {
  if (column < 0) return column;
  for (CsvTable again(file_.text().path()); again.file_.Next();) {
    if (again.file_.IsNumber(column) && Key(again.file_.field(column)) != "nan") return column;
  }
  Warn(file_.text().path().string() + ": the column " + Quoted(header_[column]) + " has no numbers, and is not used");
  return -1;
}

int CsvTable::Require(ColumnNames names) const {
  const int column = Find(names);
  if (column < 0) FailForLackOf(*names.begin());
  return column;
}

void CsvTable::FailForLackOf(std::string_view name) const {
  throw InputError(file_.text().path().string() + ": there is no " + std::string(name) + " column; the header is " +
                   Quoted(absl::StrJoin(header_, ",")));
}

// The time may have been counted past its week's end already.
std::int64_t CsvTable::TimeNs() {
  const std::int64_t time_ns = file_.TimeNs(time_column_, header_[time_column_]);
  if (week_column_ < 0 || time_ns >= 2 * kWeekNs) return time_ns;
  return file_.Integer(week_column_, header_[week_column_], 0, 6000) * kWeekNs + time_ns % kWeekNs;
}

void CsvTable::ForEachRow(const std::function<void()>& read) {
  BadRecords bad("rows");
  bool has_rows = false;
  while (file_.Next()) {
    if (file_.field(time_column_) == header_[time_column_]) continue;  // Files that were joined repeat it.
    const int columns = static_cast<int>(header_.size());
    if (file_.text().unterminated() && !file_.HasFields(columns, "a row")) break;
    has_rows = true;
    bad.Try([&] {
      if (file_.size() > columns)
        file_.Fail("this row has " + std::to_string(file_.size()) + " fields, but the header has " +
                   std::to_string(columns));
      read();
    });
  }
  if (!has_rows) file_.Fail("there are no rows under the header");
  bad.Conclude();
}

}  // namespace ila
