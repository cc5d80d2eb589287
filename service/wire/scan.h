// Checks a message's counts in its bytes. Parsing comes after, since two bytes can make a hundred in memory.
#pragma once

#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/zero_copy_stream.h>

#include "absl/status/status.h"

namespace ila::wire {

// RESOURCE_EXHAUSTED, naming the field, if a list is past its limit; INVALID_ARGUMENT if the bytes are not a message.
absl::Status Scan(google::protobuf::io::ZeroCopyInputStream& bytes, const google::protobuf::Descriptor& type);

}  // namespace ila::wire
