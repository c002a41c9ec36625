// Where a KafkaSource puts what it reads. Calls come from the source's threads, and Apply() never
// runs beside another Apply().
#pragma once

#include "event/event_batch.h"
#include "kafka/position.h"

namespace linkcast {

class EventSink {
 public:
  virtual ~EventSink() = default;

  // `position` is where to go on from once the batch is applied, and must be kept with it.
  // `catching_up` holds until the messages that were there at the start have been applied.
  virtual void Apply(const EventBatch& batch, const KafkaPosition& position, bool catching_up) = 0;

  // Whether it has no room for additions now.
  virtual bool IsFull() = 0;
};

}  // namespace linkcast
