// The mounts and delays that a drive shows, as keys of the configuration.
#pragma once

#include <string>
#include <vector>

#include "host/datasets/drive.h"

namespace ila {

struct MountKey {
  std::string name;
  std::string value;  // In YAML.
  std::string doubt;  // Such as "within 0.02".
};

// It needs no truth. What the drive leaves in too much doubt has no key. `offsets` are those that the drive already
// has. Throws InputError.
std::vector<MountKey> FindMountKeys(const Drive& drive, const Setup& setup, const TimeOffsets& offsets);

}  // namespace ila
