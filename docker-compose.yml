# One machine that runs everything. docs/running/deploy.md says how to start it, and what to set.
name: taxishare

x-container: &container
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 20m, max-file: "5" }

x-taxishare: &taxishare
  <<: *container
  build: &build
    context: .
    dockerfile: deploy/Dockerfile
    target: services
    args:
      EXTRAS: ${EXTRAS:-}
  init: true
  read_only: true
  tmpfs: [/tmp]
  env_file:
    - { path: deploy/site/settings.env, required: false }
  environment: &environment
    TAXISHARE_API_KEY: ${TAXISHARE_API_KEY:?set it in .env to a long random key}
    TAXISHARE_KEYRING: /var/lib/taxishare/keys.json
    TAXISHARE_CONFIG: /etc/taxishare/terminals
    TAXISHARE_KAFKA: ${TAXISHARE_KAFKA:-kafka:19092}
    # Phones are limited by address, so uvicorn believes X-Forwarded-For from here alone.
    FORWARDED_ALLOW_IPS: &proxy-subnet ${PROXY_SUBNET:-172.29.88.0/24}

x-service: &service
  <<: *taxishare
  networks: [front, back]
  volumes:
    - &terminals ${TERMINALS:-./deploy/terminals}:/etc/taxishare/terminals:ro
    - &site ./deploy/site:/etc/taxishare/site:ro
    - keys:/var/lib/taxishare:ro
    - compiled:/var/cache/taxishare
  depends_on:
    kafka: { condition: service_healthy }
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - >-
        import http.client, sys;
        service = http.client.HTTPConnection('127.0.0.1:8080', timeout=4);
        service.request('GET', '/readyz');
        sys.exit(service.getresponse().status != 200)
    interval: 10s
    timeout: 5s
    start_period: 2m

services:
  ingest:
    <<: *service
    deploy: { replicas: "${INGEST_WORKERS:-1}" }
    command: [serve, ingest, --host, 0.0.0.0, --port, "8080"]

  matcher:
    <<: *service
    deploy: { replicas: "${MATCHER_WORKERS:-1}" }
    command: [serve, matcher, --host, 0.0.0.0, --port, "8080"]

  pricing:
    <<: *service
    deploy: { replicas: "${PRICING_WORKERS:-1}" }
    command: [serve, pricing, --host, 0.0.0.0, --port, "8080"]

  notifier:
    <<: *service
    deploy: { replicas: "${NOTIFIER_WORKERS:-1}" }
    command: [serve, notifier, --host, 0.0.0.0, --port, "8080"]

  accounts:
    <<: *service
    deploy: { replicas: "${ACCOUNTS_WORKERS:-1}" }
    command: [serve, accounts, --host, 0.0.0.0, --port, "8080"]
    environment:
      <<: *environment
      TAXISHARE_DATA_DIR: /var/lib/office
    volumes: [*terminals, *site, "keys:/var/lib/taxishare:ro", "office:/var/lib/office"]

  # For `docker compose run --rm cli ...`. Only this container may change the keys.
  cli:
    <<: *taxishare
    build:
      <<: *build
      target: whole
    profiles: [cli]
    restart: "no"
    # A new key is printed, and must not stay in a log.
    logging: { driver: none }
    networks: [back]
    # To write here, run it with `--user`, as the folder's owner.
    working_dir: /files
    volumes: [*terminals, *site, "keys:/var/lib/taxishare", "${FILES:-./deploy/files}:/files"]

  proxy:
    <<: *container
    image: nginxinc/nginx-unprivileged:1.30.6-alpine
    entrypoint: [nginx, -c, /etc/nginx/taxishare/nginx.conf, -g, daemon off;]
    read_only: true
    tmpfs: [/tmp]
    # Each request takes a new connection to its service, so ports must come free quickly.
    sysctls: { net.ipv4.tcp_tw_reuse: 1 }
    networks: [front]
    ports: ["${LISTEN:-127.0.0.1:8080}:8080"]
    volumes: ["./deploy/nginx:/etc/nginx/taxishare:ro"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/healthz"]
      interval: 10s
      timeout: 5s

  kafka:
    <<: *container
    image: apache/kafka:4.3.1
    # 0 for a site that has its own Kafka. Compose does not wait for a service with no containers.
    deploy: { replicas: "${BUNDLED_KAFKA:-1}" }
    command: [bash, /etc/taxishare/kafka/start.sh, /etc/kafka/docker/run]
    networks: [back]
    # It asks for no password, so this port must stay on loopback.
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data", "./deploy/kafka:/etc/taxishare/kafka:ro"]
    stop_grace_period: 1m
    environment:
      CLUSTER_ID: dGF4aXNoYXJlLWthZmthMQ
      RECOVERY_CLASSPATH: /opt/kafka/libs/*
      KAFKA_HEAP_OPTS: -Xms256m -Xmx1g
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: SERVICES://0.0.0.0:19092,HOST://0.0.0.0:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: SERVICES://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: SERVICES:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: SERVICES
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      # A topic made on first use would get the wrong partitions and retention.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # No replica would save a lone node from a power cut.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: 1
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: 1
      # A lone node that is merely slow has nobody to hand over to.
      KAFKA_BROKER_SESSION_TIMEOUT_MS: 30000
      # Riders wait through each of these delays.
      KAFKA_TRANSACTION_ABORT_TIMED_OUT_TRANSACTION_CLEANUP_INTERVAL_MS: 1000
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_GROUP_COORDINATOR_APPEND_LINGER_MS: 0
    healthcheck:
      test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/19092"]
      interval: 5s
      timeout: 5s
      start_period: 5m

  prometheus:
    <<: *container
    image: prom/prometheus:v3.13.3
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=0.0.0.0:9090
    networks: [back, watch]
    # Nor does this ask for a password.
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      timeout: 5s
      start_period: 1m

  grafana:
    <<: *container
    image: grafana/grafana:12.4.15
    networks: [watch]
    ports: ["${GRAFANA_LISTEN:-127.0.0.1:3000}:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env to a long random password}
      GF_AUTH_ANONYMOUS_ENABLED: "false"
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/rank.json
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      timeout: 5s
      start_period: 1m

# The proxy faces the public, so it can reach neither Kafka nor Prometheus.
networks:
  front:
    ipam:
      config:
        - subnet: *proxy-subnet
  back:
  watch:

volumes:
  kafka:
  keys:
  compiled:
  office:
  prometheus:
  grafana:
