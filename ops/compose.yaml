# Three durable silos with Redis, Prometheus and Grafana. Every port is published on loopback only.
#   ops/make-secrets ops/secrets silo-1 silo-2 silo-3 localhost
#   docker compose -f ops/compose.yaml --env-file ops/secrets/token.env up --build
name: overlay

x-silo: &silo
  build: ..
  image: orleans-overlay
  restart: always
  # A drain takes at most five minutes.
  stop_grace_period: 6m
  depends_on:
    redis: { condition: service_healthy }
  environment:
    Overlay__Membership: redis://:${OVERLAY_TOKEN:?run ops/make-secrets, and give --env-file ops/secrets/token.env}@redis:6379
    Overlay__Token: ${OVERLAY_TOKEN}
    Overlay__PeerToken: ${OVERLAY_PEER_TOKEN:-}
    Overlay__Certificate: /tls/tls.crt
    Overlay__CertificateKey: /tls/tls.key
    Overlay__CertificateAuthority: /tls/ca.crt
    # For 'docker compose exec silo-1 overlay status'.
    OVERLAY_CLUSTER: silo-1:30000,silo-2:30000,silo-3:30000

services:
  silo-1:
    <<: *silo
    command: silo --name silo-1 --address silo-1 --listen 0.0.0.0 --data /data/silo
    volumes: ["silo-1:/data", "./secrets/tls:/tls:ro"]
    ports: ["127.0.0.1:8081:8080"]

  silo-2:
    <<: *silo
    command: silo --name silo-2 --address silo-2 --listen 0.0.0.0 --data /data/silo
    volumes: ["silo-2:/data", "./secrets/tls:/tls:ro"]
    ports: ["127.0.0.1:8082:8080"]

  silo-3:
    <<: *silo
    command: silo --name silo-3 --address silo-3 --listen 0.0.0.0 --data /data/silo
    volumes: ["silo-3:/data", "./secrets/tls:/tls:ro"]
    ports: ["127.0.0.1:8083:8080"]

  # It holds only the membership table, and must not forget it.
  redis:
    image: redis:7.4
    restart: always
    command: redis-server --appendonly yes --appendfsync always --requirepass ${OVERLAY_TOKEN}
    environment:
      REDISCLI_AUTH: ${OVERLAY_TOKEN}
    healthcheck:
      test: redis-cli ping | grep -q PONG
      interval: 2s
    volumes: ["redis:/data"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: always
    volumes:
      - ./prometheus-tls.yml:/etc/prometheus/prometheus.yml:ro
      - ./alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./secrets/token:/etc/prometheus/secrets/token:ro
      - ./secrets/tls/ca.crt:/etc/prometheus/secrets/tls/ca.crt:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  # Sign in as admin, with the token.
  grafana:
    image: grafana/grafana:12.1.0
    restart: always
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${OVERLAY_TOKEN}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/overlay-dashboards/overlay.json
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/overlay.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/overlay.yml:ro
      - ./grafana-dashboard.json:/var/lib/overlay-dashboards/overlay.json:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  silo-1:
  silo-2:
  silo-3:
  redis:
  prometheus:
