#include "host/report/row_spool.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

namespace ila {

static_assert(std::is_trivially_copyable_v<EpochRow>);

RowSpool::RowSpool(std::filesystem::path folder) : folder_(std::move(folder)) {
  std::string name = folder_ / ".rows-XXXXXX";
  const int descriptor = mkstemp(name.data());
  Check(descriptor >= 0);
  unlink(name.c_str());
  file_.reset(fdopen(descriptor, "w+b"));
  Check(file_ != nullptr);
}

RowSpool::~RowSpool() {
  if (mapped_ != nullptr) munmap(mapped_, count_ * sizeof(EpochRow));
}

void RowSpool::Add(const EpochRow& row) {
  Check(std::fwrite(&row, sizeof row, 1, file_.get()) == 1);
  ++count_;
}

std::span<const EpochRow> RowSpool::Map() {
  if (count_ == 0) return {};
  Check(std::fflush(file_.get()) == 0);
  void* mapped = mmap(nullptr, count_ * sizeof(EpochRow), PROT_READ, MAP_SHARED, fileno(file_.get()), 0);
  Check(mapped != MAP_FAILED);
  mapped_ = mapped;
  return {static_cast<const EpochRow*>(mapped_), count_};
}

void RowSpool::Check(bool done) const {
  if (!done) throw std::system_error(errno, std::generic_category(), folder_.string() + ": cannot be written");
}

}  // namespace ila
