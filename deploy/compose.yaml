# Run it from a folder that `aureole deploy` wrote, with POSTGRES_PASSWORD and GRAFANA_PASSWORD set or in .env.
# The mail's password and the chats' URLs are passed in the same way. Files that the settings name must lie in this
# folder. If only you may read them, as with the password file, set AUREOLE_UID to your `id -u` too.
# Only Grafana asks for a login, so every port is published on loopback alone.

x-aureole: &aureole
  build: .
  user: "${AUREOLE_UID:-65534}"
  environment:
    AUREOLE_SETTINGS: /etc/aureole/aureole.toml
    AUREOLE_BROKERS: kafka:19092
    AUREOLE_DATABASE: postgresql://aureole@postgres/aureole
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    AUREOLE_MAIL_PASSWORD: ${AUREOLE_MAIL_PASSWORD:-}
    # `aureole deploy` adds the `url_variable` of each chat here.
    AUREOLE_LOG_LEVEL: ${AUREOLE_LOG_LEVEL:-}
    AUREOLE_LOG_JSON: ${AUREOLE_LOG_JSON:-}
  volumes:
    - ./:/etc/aureole:ro
  depends_on:
    kafka: {condition: service_healthy}
    postgres: {condition: service_healthy}
  restart: unless-stopped

services:
  kafka:
    image: apache/kafka:4.1.2
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:19093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://localhost:19093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/19092"]
      interval: 5s
      retries: 30
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: aureole
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=aureole]
      interval: 5s
      retries: 30
    restart: unless-stopped

  worker:
    <<: *aureole
    command: [worker]
    stop_grace_period: 30s

  serve:
    <<: *aureole
    command: [serve, --host, 0.0.0.0, --port, "8080"]
    hostname: localhost  # where the links in notices lead, unless `alerts.page_url` is set
    ports: ["127.0.0.1:8080:8080"]

  backfill:
    <<: *aureole
    profiles: [tools]
    user: nobody  # as Prometheus, which must compact what this writes
    command: [backfill, /prometheus]
    volumes:
      - ./:/etc/aureole:ro
      - prometheus:/prometheus
    restart: "no"

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=100y  # the default of 15 days would delete a backfill
      - --web.external-url=http://127.0.0.1:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
      - --web.external-url=http://127.0.0.1:9093
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.3.3
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the user admin of Grafana}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/aureole-network.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/aureole.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/aureole.yml:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped

volumes:
  kafka:
  postgres:
  prometheus:
  alertmanager:
  grafana:
