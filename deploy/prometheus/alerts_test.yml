# Run with: promtool test rules alerts_test.yml
# A check without exp_alerts expects silence.
rule_files: [alerts.yml]

tests:
  - name: link drift on any replica is one alert, and a short one is none
    interval: 1m
    input_series:
      - series: 'linkcast_link_drift{job="linkcast", instance="a"}'
        values: 1x4 0x4 1x20 0x10
      - series: 'linkcast_link_drift{job="linkcast", instance="b"}'
        values: 0x14 1x15 0x10
    alert_rule_test:
      - {alertname: LinkcastLinkDrift, eval_time: 4m}
      - {alertname: LinkcastLinkDrift, eval_time: 19m}
      - alertname: LinkcastLinkDrift
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: linkcast, severity: warning}
            exp_annotations: {summary: New links have become harder for the learned model to predict}
      - {alertname: LinkcastLinkDrift, eval_time: 32m}

  - name: drift on two replicas is one alert
    interval: 1m
    input_series:
      - series: 'linkcast_drift{job="linkcast", instance="a", index="ra"}'
        values: 0x9 1x20 0x10
      - series: 'linkcast_drift{job="linkcast", instance="b", index="ra"}'
        values: 0x9 1x20 0x10
      - series: 'linkcast_drift{job="linkcast", instance="a", index="cn"}'
        values: 0x41
    alert_rule_test:
      - {alertname: LinkcastDrift, eval_time: 19m}
      - alertname: LinkcastDrift
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: linkcast, index: ra, severity: warning}
            exp_annotations: {summary: The temporal AUC of ra has fallen below its baseline}
      - {alertname: LinkcastDrift, eval_time: 32m}

  - name: staleness goes by each daemon's own interval, and not by the temporal protocol
    interval: 1m
    input_series:
      - series: 'linkcast_evaluation_timestamp_seconds{job="linkcast", instance="a", protocol="random"}'
        values: 0x30 1860x5
      - series: 'linkcast_evaluation_timestamp_seconds{job="linkcast", instance="a", protocol="temporal"}'
        values: 0x36
      - series: 'linkcast_evaluation_interval_seconds{job="linkcast", instance="a"}'
        values: 300x36
      - series: 'linkcast_evaluation_timestamp_seconds{job="linkcast", instance="b", protocol="random"}'
        values: 0x36
      - series: 'linkcast_evaluation_interval_seconds{job="linkcast", instance="b"}'
        values: 3600x36
    alert_rule_test:
      - {alertname: LinkcastEvaluationStale, eval_time: 25m}
      - alertname: LinkcastEvaluationStale
        eval_time: 26m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: warning}
            exp_annotations: {summary: a has missed three evaluations}
      - {alertname: LinkcastEvaluationStale, eval_time: 32m}

  - name: lasting lag alerts and a burst does not
    interval: 1m
    input_series:
      - series: 'linkcast_kafka_lag{job="linkcast", instance="a"}'
        values: 50000x15 0x5
      - series: 'linkcast_kafka_lag{job="linkcast", instance="b"}'
        values: 0x5 900000x5 20x9
    alert_rule_test:
      - {alertname: LinkcastKafkaLag, eval_time: 9m}
      - alertname: LinkcastKafkaLag
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: warning}
            exp_annotations: {summary: a is 50k messages behind Kafka}
      - {alertname: LinkcastKafkaLag, eval_time: 17m}

  - name: a small lag alerts only if nothing moves
    interval: 1m
    input_series:
      - series: 'linkcast_kafka_lag{job="linkcast", instance="a"}'
        values: 3x15 0x5
      - series: 'linkcast_events_total{job="linkcast", instance="a", result="added"}'
        values: 100x20
      - series: 'linkcast_kafka_lag{job="linkcast", instance="b"}'
        values: 3x20
      - series: 'linkcast_events_total{job="linkcast", instance="b", result="added"}'
        values: 0+10x20
    alert_rule_test:
      - {alertname: LinkcastKafkaStalled, eval_time: 4m}
      - alertname: LinkcastKafkaStalled
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: critical}
            exp_annotations: {summary: "a applies nothing, though messages are waiting"}
      - {alertname: LinkcastKafkaStalled, eval_time: 17m}

  - name: a problem that lasts alerts, and one that passes does not
    interval: 1m
    input_series:
      - series: 'linkcast_problems{job="linkcast", instance="a"}'
        values: 0 1x4 2x4 0
      - series: 'linkcast_problems{job="linkcast", instance="b"}'
        values: 0 1x2 0x7
    alert_rule_test:
      - {alertname: LinkcastProblem, eval_time: 5m}
      - alertname: LinkcastProblem
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: critical}
            exp_annotations: {summary: "a has a problem, which its /readyz explains"}
      - {alertname: LinkcastProblem, eval_time: 11m}

  - name: many deletes that match nothing alert, and a few do not
    interval: 1m
    input_series:
      - series: 'linkcast_events_total{job="linkcast", instance="a", result="unknown_key"}'
        values: 0+30x30
      - series: 'linkcast_events_total{job="linkcast", instance="a", result="removed"}'
        values: 0+10x30
      - series: 'linkcast_events_total{job="linkcast", instance="a", result="added"}'
        values: 0+9000x30
      - series: 'linkcast_events_total{job="linkcast", instance="b", result="unknown_key"}'
        values: 0+1x30
      - series: 'linkcast_events_total{job="linkcast", instance="b", result="removed"}'
        values: 0+99x30
    alert_rule_test:
      - {alertname: LinkcastUnmatchedDeletes, eval_time: 14m}
      - alertname: LinkcastUnmatchedDeletes
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: warning}
            exp_annotations: {summary: 75% of the deletes on a match no row}

  - name: published lists grow old
    interval: 1m
    input_series:
      - series: 'linkcast_publish_oldest_list_age_seconds{job="linkcast", instance="a", sink="redis"}'
        values: 0+60x90 5
    alert_rule_test:
      - {alertname: LinkcastListsStale, eval_time: 70m}
      - alertname: LinkcastListsStale
        eval_time: 82m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, sink: redis, severity: warning}
            exp_annotations: {summary: a has published lists that are over an hour old}
      - {alertname: LinkcastListsStale, eval_time: 91m}

  - name: no broker answers
    interval: 1m
    input_series:
      - series: 'linkcast_kafka_connected{job="linkcast", instance="a"}'
        values: 1 0x9 1
    alert_rule_test:
      - {alertname: LinkcastKafkaUnreachable, eval_time: 5m}
      - alertname: LinkcastKafkaUnreachable
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: critical}
            exp_annotations: {summary: a reaches no Kafka broker}
      - {alertname: LinkcastKafkaUnreachable, eval_time: 11m}

  - name: a gap alerts at once
    interval: 1m
    input_series:
      - series: 'linkcast_kafka_gap{job="linkcast", instance="a"}'
        values: 0 1 0
    alert_rule_test:
      - {alertname: LinkcastKafkaGap, eval_time: 0m}
      - alertname: LinkcastKafkaGap
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: critical}
            exp_annotations: {summary: a has stopped at a gap in a topic}
      - {alertname: LinkcastKafkaGap, eval_time: 2m}

  - name: ingest is paused
    interval: 1m
    input_series:
      - series: 'linkcast_ingest_paused{job="linkcast", instance="a"}'
        values: 0 1x9 0
    alert_rule_test:
      - {alertname: LinkcastIngestPaused, eval_time: 5m}
      - alertname: LinkcastIngestPaused
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: critical}
            exp_annotations: {summary: a has paused ingest at its memory limit}
      - {alertname: LinkcastIngestPaused, eval_time: 11m}

  - name: a share of rejects alerts, and a trickle or an idle daemon does not
    interval: 1m
    input_series:
      - series: 'linkcast_events_total{job="linkcast", instance="a", result="added"}'
        values: 0+900x20
      - series: 'linkcast_events_total{job="linkcast", instance="a", result="rejected"}'
        values: 0+100x20
      - series: 'linkcast_events_total{job="linkcast", instance="b", result="added"}'
        values: 0+9000x20
      - series: 'linkcast_events_total{job="linkcast", instance="b", result="rejected"}'
        values: 0+5x20
      - series: 'linkcast_events_total{job="linkcast", instance="c", result="rejected"}'
        values: 70x20
    alert_rule_test:
      - {alertname: LinkcastRejects, eval_time: 9m}
      - alertname: LinkcastRejects
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: warning}
            exp_annotations: {summary: a rejects 10% of its events}

  - name: a restart does not alert and an outage does
    interval: 1m
    input_series:
      - series: 'up{job="linkcast", instance="a"}'
        values: 1 0x9 1
      - series: 'up{job="linkcast", instance="b"}'
        values: 1x3 0x2 1x4
    alert_rule_test:
      - {alertname: LinkcastDown, eval_time: 5m}
      - alertname: LinkcastDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: critical}
            exp_annotations: {summary: a does not answer scrapes}
      - {alertname: LinkcastDown, eval_time: 11m}

  - name: one failed snapshot alerts for a quarter of an hour
    interval: 1m
    input_series:
      - series: 'linkcast_snapshots_total{job="linkcast", instance="a", result="failed"}'
        values: 0x4 1x25
      - series: 'linkcast_snapshots_total{job="linkcast", instance="a", result="ok"}'
        values: 0+1x30
    alert_rule_test:
      - {alertname: LinkcastSnapshotsFailing, eval_time: 4m}
      - alertname: LinkcastSnapshotsFailing
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: linkcast, result: failed, instance: a, severity: warning}
            exp_annotations: {summary: a failed to write a snapshot}
      - {alertname: LinkcastSnapshotsFailing, eval_time: 21m}

  - name: the state folder stays unwritable
    interval: 1m
    input_series:
      - series: 'linkcast_disk_trouble{job="linkcast", instance="a"}'
        values: 0 1x14 0
    alert_rule_test:
      - {alertname: LinkcastDiskTrouble, eval_time: 10m}
      - alertname: LinkcastDiskTrouble
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: critical}
            exp_annotations: {summary: a cannot write to its state folder}
      - {alertname: LinkcastDiskTrouble, eval_time: 16m}

  - name: calls are shed
    interval: 1m
    input_series:
      - series: 'linkcast_requests_total{job="linkcast", instance="a", code="OK"}'
        values: 0+950x20
      - series: 'linkcast_requests_total{job="linkcast", instance="a", code="RESOURCE_EXHAUSTED"}'
        values: 0+50x20
      - series: 'linkcast_requests_total{job="linkcast", instance="b", code="INVALID_ARGUMENT"}'
        values: 0+950x20
      - series: 'linkcast_requests_total{job="linkcast", instance="b", code="RESOURCE_EXHAUSTED"}'
        values: 0x20
    alert_rule_test:
      - {alertname: LinkcastOverloaded, eval_time: 9m}
      - alertname: LinkcastOverloaded
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: linkcast, instance: a, severity: warning}
            exp_annotations: {summary: a sheds 5% of its calls}

  - name: one ready replica is enough, until it vanishes
    interval: 1m
    input_series:
      - series: 'linkcast_ready{job="linkcast", instance="a"}'
        values: 0x30
      - series: 'linkcast_ready{job="linkcast", instance="b"}'
        values: 1x14 stale
    alert_rule_test:
      - {alertname: LinkcastNoReadyReplica, eval_time: 24m}
      - alertname: LinkcastNoReadyReplica
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No replica is ready}
