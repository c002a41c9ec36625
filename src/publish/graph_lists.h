// The ListSupply of a graph in memory: a ListBook that hears the change feed, and a ListMaker.
#pragma once

#include <memory>

#include "publish/list_supply.h"
#include "publish/publish_host.h"
#include "publish/publish_options.h"

namespace linkcast {

std::unique_ptr<ListSupply> MakeGraphLists(const PublishOptions& options, const PublishHost& host);

}  // namespace linkcast
