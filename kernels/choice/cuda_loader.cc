#include "kernels/choice/cuda_loader.h"

#include <dlfcn.h>

#include <cstdlib>
#include <filesystem>

#include "kernels/choice/built_in_epoch.h"
#include "kernels/status.h"

namespace ila::kernels {
namespace {

constexpr const char* kFileName = "libila_cuda.so";

absl::StatusOr<std::string> FindPlugin() {
  if (const char* named = std::getenv("ILA_CUDA_PLUGIN")) return named;
  // The plug-in's libraries take long to load, and the driver's absence shows at once.
  if (dlopen("libcuda.so.1", RTLD_LAZY) == nullptr)
    return absl::UnavailableError("there is no NVIDIA driver (libcuda.so.1)");
  std::error_code ignored;
  const auto beside = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path() / "../lib" / kFileName;
  return std::filesystem::exists(beside, ignored) ? beside.string() : kFileName;
}

absl::Status Load(LoadedCuda& loaded) {
  const absl::StatusOr<std::string> path = FindPlugin();
  ILA_RETURN_IF_ERROR(path.status());
  void* library = dlopen(path->c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = library == nullptr ? nullptr : dlsym(library, "IlaCudaPlugin");
  if (entry == nullptr) {
    const std::string cause = dlerror();
    // One that is there, but lacks a library of its own, is a broken set-up.
    const bool absent = *path == kFileName && cause.starts_with(kFileName);
    return {absent ? absl::StatusCode::kUnavailable : absl::StatusCode::kFailedPrecondition,
            "the CUDA plug-in cannot be loaded: " + cause};
  }
  loaded.plugin = reinterpret_cast<decltype(&IlaCudaPlugin)>(entry)();
  if (std::string(loaded.plugin->version) != ILA_VERSION) {
    return absl::FailedPreconditionError(*path + " is of version " + loaded.plugin->version + ", not " ILA_VERSION);
  }
  const absl::StatusOr<std::vector<std::string>> devices = loaded.plugin->list_devices();
  ILA_RETURN_IF_ERROR(devices.status());
  loaded.devices = *devices;
  const absl::StatusOr<std::unique_ptr<Backend>> backend = loaded.plugin->make_backend();
  return backend.ok() ? CheckAgainstReference(**backend) : backend.status();
}

}  // namespace

const LoadedCuda& LoadCuda() {
  static const LoadedCuda kLoaded = [] {
    LoadedCuda loaded;
    loaded.status = Load(loaded);
    return loaded;
  }();
  return kLoaded;
}

}  // namespace ila::kernels
