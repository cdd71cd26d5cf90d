# Replicas behind a load balancer, with their database and monitoring. docs/operating.md says how to start it.
name: fleetlio

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  server:
    <<: *confined
    image: ${IMAGE:-fleetlio:0.1.0}
    pull_policy: never # No registry has it. With an IMAGE from your own, pull that first.
    deploy:
      replicas: 3
    env_file: [secrets/database.env]
    environment:
      FLEETLIO_STORE: postgresql://fleetlio@postgres/fleetlio
      FLEETLIO_TLS_CERT: /etc/fleetlio/tls.crt
      FLEETLIO_TLS_KEY: /etc/fleetlio/tls.key
      FLEETLIO_TOKEN_FILE: /etc/fleetlio/tokens
      FLEETLIO_RETENTION: 30d
      FLEETLIO_DRAIN_DELAY: 3s
      FLEETLIO_DRAIN_TIMEOUT: 20s
    # The folder, since the mount of a single file would not follow its replacement.
    volumes: ["./secrets/server:/etc/fleetlio:ro"]
    stop_grace_period: 40s
    networks: [inner, store]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:15
    restart: unless-stopped
    command: [postgres, -c, shared_buffers=256MB, -c, max_wal_size=8GB, -c, max_connections=200]
    env_file: [secrets/database.env]
    environment:
      POSTGRES_USER: fleetlio
    shm_size: 256m
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [store]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=fleetlio]
      interval: 2s
      retries: 30

  balancer:
    <<: *confined
    image: haproxy:2.6
    command: [haproxy, -f, /etc/haproxy/haproxy.cfg, -f, /etc/haproxy/replicas.cfg]
    volumes:
      - ./haproxy.cfg:/etc/haproxy/haproxy.cfg:ro
      - ./replicas.cfg:/etc/haproxy/replicas.cfg:ro
    ports: ["50051:50051"]
    ulimits: {nofile: 65536}
    networks: [outer, inner]
    depends_on: [server]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../monitoring/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    networks: [outer, inner]

  grafana:
    <<: *confined
    image: grafana/grafana:12.2.0
    env_file: [secrets/grafana.env]
    environment:
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleetlio.json
    volumes:
      - ./grafana:/etc/grafana/provisioning:ro
      - ../monitoring/dashboard.json:/etc/grafana/dashboards/fleetlio.json:ro
      - grafana:/var/lib/grafana
    tmpfs: [/tmp]
    ports: ["127.0.0.1:3000:3000"]
    networks: [outer]
    depends_on: [prometheus]

networks:
  outer:
  inner: {internal: true}
  store: {internal: true}

volumes:
  postgres:
  prometheus:
  grafana:
