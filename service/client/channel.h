// A client's connection.
#pragma once

#include <memory>

#include "ila/client.h"

namespace grpc {
class Channel;
}

namespace ila {

// A connection of its own, so that a load balancer may send it to another replica.
std::shared_ptr<grpc::Channel> OpenChannel(const ClientOptions& options);

// Asks the standard health service once. OK means SERVING.
absl::Status CheckHealth(const ClientOptions& options);

}  // namespace ila
