# Apache Kafka, a parser, two pricers and the page. Every published port is on loopback.
# `--profile live` adds the services that dial out: a vendor's feed, OCC's report and Alpaca's terms.
name: underlier

x-underlier: &underlier
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    kafka:
      condition: service_healthy

x-environment: &environment
  UNDERLIER_BROKER: kafka:19092
  UNDERLIER_HOST: 0.0.0.0
  UNDERLIER_PORT: "8080"

x-healthcheck: &healthcheck
  test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/readyz')"]
  interval: 10s
  timeout: 5s
  retries: 3
  start_period: 30s

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      timeout: 15s
      retries: 5
      start_period: 30s

  parser:
    <<: *underlier
    command: [worker, --role, parser]
    environment: *environment
    healthcheck: *healthcheck

  pricer:
    <<: *underlier
    command: [worker, --role, pricer]
    environment: *environment
    healthcheck: *healthcheck
    deploy:
      replicas: 2

  web:
    <<: *underlier
    command: [serve]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      <<: *environment
      UNDERLIER_TOKEN: ${UNDERLIER_TOKEN:-}
    healthcheck:
      <<: *healthcheck
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/api/health')"]
    depends_on:
      pricer:
        condition: service_healthy

  feed:
    <<: *underlier
    profiles: [live, feed]
    command: [feed, "${UNDERLIER_FEED:-alpaca}"]
    environment:
      <<: *environment
      APCA_API_KEY_ID: ${APCA_API_KEY_ID:-}
      APCA_API_SECRET_KEY: ${APCA_API_SECRET_KEY:-}
      MASSIVE_API_KEY: ${MASSIVE_API_KEY:-}
      POLYGON_API_KEY: ${POLYGON_API_KEY:-}
      UNDERLIER_FEED_ALSO: ${UNDERLIER_FEED_ALSO:-}
      UNDERLIER_FEED_URL: ${UNDERLIER_FEED_URL:-}
      UNDERLIER_FEED_REST_URL: ${UNDERLIER_FEED_REST_URL:-}
    healthcheck: *healthcheck

  occ:
    <<: *underlier
    profiles: [live, occ]
    command: [occ]
    volumes: ["./memos:/memos:ro"]
    environment:
      <<: *environment
      UNDERLIER_MEMO_FOLDER: /memos
      UNDERLIER_OCC_REPORT_URL: ${UNDERLIER_OCC_REPORT_URL:-}
      UNDERLIER_OCC_RSS_URL: ${UNDERLIER_OCC_RSS_URL:-}
    healthcheck: *healthcheck

  reference:
    <<: *underlier
    profiles: [live, reference]
    command: [reference, alpaca]
    environment:
      <<: *environment
      APCA_API_KEY_ID: ${APCA_API_KEY_ID:-}
      APCA_API_SECRET_KEY: ${APCA_API_SECRET_KEY:-}
      UNDERLIER_REFERENCE_URL: ${UNDERLIER_REFERENCE_URL:-}
    healthcheck: *healthcheck

volumes:
  kafka:
