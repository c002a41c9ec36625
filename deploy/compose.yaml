# Kafka, linkcast, Prometheus and Grafana on one machine, for trying them together. Nothing here is
# encrypted or asks for a password, so every port is published on loopback only.
name: linkcast

services:
  kafka:
    image: apache/kafka:4.1.2
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      # A producer that came before the job below would create the topic with seven days' retention.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]

  # The daemon waits until the topic exists. Keeping every message lets a new replica start from zero.
  topic:
    image: apache/kafka:4.1.2
    command: >-
      /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 --create --if-not-exists
      --topic follows --partitions 4 --config retention.ms=-1
    restart: on-failure
    depends_on: [kafka]

  linkcast:
    build: {context: .., dockerfile: deploy/Dockerfile}
    command:
      - serve
      - --brokers=kafka:19092
      - --topic=follows
      - --state=/var/lib/linkcast/state
      - --listen=0.0.0.0:50051
      - --http=0.0.0.0:8080
      - --allow-insecure
      - --eval-interval=30s
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]
    volumes: ["linkcast:/var/lib/linkcast"]
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    depends_on: [kafka]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./prometheus/targets-compose.yml:/etc/prometheus/targets.yml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/linkcast.json
    volumes:
      - ./grafana/datasources.yml:/etc/grafana/provisioning/datasources/linkcast.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/linkcast.yml:ro
      - ./grafana/linkcast.json:/etc/grafana/dashboards/linkcast.json:ro
    depends_on: [prometheus]

volumes:
  kafka:
  linkcast:
  prometheus:
