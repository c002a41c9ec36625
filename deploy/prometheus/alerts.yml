# docs/monitoring.md says what to do about each alert.
groups:
  - name: linkcast-quality
    rules:
      # Replicas see the same stream, so they share each of these two alerts.
      - alert: LinkcastLinkDrift
        expr: max by (job) (linkcast_link_drift) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "New links have become harder for the learned model to predict"

      - alert: LinkcastDrift
        expr: max by (job, index) (linkcast_drift) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The temporal AUC of {{ $labels.index }} has fallen below its baseline"

      # The random protocol needs no new edges, so a quiet stream does not raise this.
      - alert: LinkcastEvaluationStale
        expr: >-
          time() - linkcast_evaluation_timestamp_seconds{protocol="random"}
          > on (job, instance) 3 * linkcast_evaluation_interval_seconds
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has missed three evaluations"

  - name: linkcast-ingest
    rules:
      - alert: LinkcastKafkaLag
        expr: linkcast_kafka_lag > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is {{ $value | humanize }} messages behind Kafka"

      # However small the lag is.
      - alert: LinkcastKafkaStalled
        expr: >-
          linkcast_kafka_lag > 0
          and on (job, instance) sum by (job, instance) (rate(linkcast_events_total[5m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} applies nothing, though messages are waiting"

      # Lag stands still while no broker answers, so it cannot show this.
      - alert: LinkcastKafkaUnreachable
        expr: linkcast_kafka_connected == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} reaches no Kafka broker"

      - alert: LinkcastKafkaGap
        expr: linkcast_kafka_gap == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has stopped at a gap in a topic"

      - alert: LinkcastIngestPaused
        expr: linkcast_ingest_paused == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has paused ingest at its memory limit"

      - alert: LinkcastRejects
        expr: >-
          sum by (job, instance) (rate(linkcast_events_total{result="rejected"}[5m]))
          / sum by (job, instance) (rate(linkcast_events_total[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} rejects {{ $value | humanizePercentage }} of its events"

      - alert: LinkcastUnmatchedDeletes
        expr: >-
          sum by (job, instance) (rate(linkcast_events_total{result="unknown_key"}[15m]))
          / sum by (job, instance) (rate(linkcast_events_total{result=~"unknown_key|removed"}[15m]))
          > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the deletes on {{ $labels.instance }} match no row"

      # Set the bound to a few times what a sweep takes on your graph.
      - alert: LinkcastListsStale
        expr: linkcast_publish_oldest_list_age_seconds > 3600
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has published lists that are over an hour old"

  - name: linkcast-daemon
    rules:
      # A deleted topic, a revoked ACL, an open transaction, a rejected truncate, an expired start,
      # a stream that is nearly all rejects, and whatever else the status lists.
      - alert: LinkcastProblem
        expr: linkcast_problems > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has a problem, which its /readyz explains"

      - alert: LinkcastDown
        expr: up{job="linkcast"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes"

      # Replicas that vanish from service discovery leave no series that could be 0.
      - alert: LinkcastNoReadyReplica
        expr: absent(linkcast_ready == 1)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "No replica is ready"

      - alert: LinkcastSnapshotsFailing
        expr: increase(linkcast_snapshots_total{result="failed"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} failed to write a snapshot"

      - alert: LinkcastDiskTrouble
        expr: linkcast_disk_trouble == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write to its state folder"

      - alert: LinkcastOverloaded
        expr: >-
          sum by (job, instance) (rate(linkcast_requests_total{code="RESOURCE_EXHAUSTED"}[5m]))
          / sum by (job, instance) (rate(linkcast_requests_total[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sheds {{ $value | humanizePercentage }} of its calls"
