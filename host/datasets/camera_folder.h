// Folders of frames with their calibration. docs/formats.md lists the layouts.
#pragma once

#include <filesystem>

#include "host/datasets/drive.h"

namespace ila {

// Recognises the layout from the folder's content. It reads no pose file.
Footage ReadCameraFolder(const std::filesystem::path& folder);

}  // namespace ila
