// Helpers for absl::Status.
#pragma once

#include "absl/status/status.h"

#define ILA_RETURN_IF_ERROR(expression)                                              \
  do {                                                                               \
    if (absl::Status ila_status = (expression); !ila_status.ok()) return ila_status; \
  } while (false)
