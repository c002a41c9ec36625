#pragma once

#include <string>

#include "service/service.h"

namespace linkcast {

// The page at /metrics, in Prometheus's text format. docs/monitoring.md lists the metrics. A figure
// that is not known is left out, never given as zero, and no label holds a node id.
std::string RenderMetrics(const Service& service);

}  // namespace linkcast
