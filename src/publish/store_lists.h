// The ListSupply of a graph in a store. It hears the store's stream of changes, and sweeps by
// scanning the store for users.
#pragma once

#include <memory>

#include "publish/list_supply.h"
#include "publish/publish_host.h"
#include "publish/publish_options.h"

namespace linkcast {

std::unique_ptr<ListSupply> MakeStoreLists(const PublishOptions& options,
                                           const StorePublishHost& host);

}  // namespace linkcast
