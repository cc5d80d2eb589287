// ila.v1.Monitor's handlers. They take messages as bytes, so that limits are checked before anything is parsed.
#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>
#include <string>

#include "service/server/session.h"

namespace ila {

// `commons` must outlive the service.
std::unique_ptr<grpc::Service> MakeMonitorService(Commons& commons, std::string backend_name);

}  // namespace ila
