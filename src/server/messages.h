// Every mapping between the API's Protobuf messages and the plain structs of the rest of the
// program. The daemon's transports and the command line's client share it, so a new field is mapped
// in this one place, each direction beside the other.
//
// ToProto() fills a message that is empty. FromProto() checks nothing: the Service does.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "eval/evaluation.h"
#include "event/event.h"
#include "linkcast/v1/linkcast.pb.h"
#include "query/recommendations.h"
#include "query/requests.h"
#include "service/replies.h"

namespace linkcast {

void ToProto(const RecommendRequest& request, v1::RecommendRequest& message);
RecommendRequest FromProto(const v1::RecommendRequest& message);
void ToProto(const RecommendedList& list, v1::RecommendResponse& message);
RecommendedList FromProto(const v1::RecommendResponse& message);

void ToProto(const RecommendRequests& requests, v1::BatchRecommendRequest& message);
RecommendRequests FromProto(const v1::BatchRecommendRequest& message);
void ToProto(const RecommendedLists& lists, v1::BatchRecommendResponse& message);
RecommendedLists FromProto(const v1::BatchRecommendResponse& message);

void ToProto(const ListRequest& request, v1::TopKRequest& message);
ListRequest FromProto(const v1::TopKRequest& message);
void ToProto(const NamedList& list, v1::TopKResponse& message);
NamedList FromProto(const v1::TopKResponse& message);

void ToProto(const ListRequests& requests, v1::BatchTopKRequest& message);
ListRequests FromProto(const v1::BatchTopKRequest& message);
void ToProto(const NamedLists& lists, v1::BatchTopKResponse& message);
NamedLists FromProto(const v1::BatchTopKResponse& message);

void ToProto(const ListRequests& requests, v1::WatchRequest& message);
ListRequests FromProto(const v1::WatchRequest& message);

void ToProto(const ScoreRequest& request, v1::ScoreRequest& message);
ScoreRequest FromProto(const v1::ScoreRequest& message);
void ToProto(const NamedScores& scores, v1::ScoreResponse& message);
NamedScores FromProto(const v1::ScoreResponse& message);

void ToProto(std::span<const Event> events, v1::IngestRequest& message);
// Takes a serialized IngestRequest, all of which libprotobuf would refuse for one id that is not
// UTF-8.
absl::StatusOr<Submission> DecodeSubmission(std::string_view bytes);
void ToProto(const Receipt& receipt, v1::IngestResponse& message);
Receipt FromProto(const v1::IngestResponse& message);

inline void ToProto(NoRequest /*request*/, v1::GetStatusRequest& /*message*/) {}
inline NoRequest FromProto(const v1::GetStatusRequest& /*message*/) { return {}; }
void ToProto(const DaemonStatus& status, v1::GetStatusResponse& message);
DaemonStatus FromProto(const v1::GetStatusResponse& message);

HistoryRequest FromProto(const v1::ListEvaluationsRequest& message);
void ToProto(const EvaluationHistory& history, v1::ListEvaluationsResponse& message);

void ToProto(EdgesRequest request, v1::ListEdgesRequest& message);
EdgesRequest FromProto(const v1::ListEdgesRequest& message);
void ToProto(const EdgePage& page, v1::ListEdgesResponse& message);
EdgePage FromProto(const v1::ListEdgesResponse& message);

}  // namespace linkcast
