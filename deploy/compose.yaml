# DYNAMIX_HTTP_TOKEN=choose-one docker compose -f deploy/compose.yaml up --build
# The map is then on port 8080 of localhost, Prometheus on 9090 and Grafana on 3000.
name: dynamix

x-dynamix: &dynamix
  build: {context: .., dockerfile: deploy/Dockerfile}
  read_only: true
  # A report as XLSX is put together there.
  tmpfs: ["/tmp:mode=1777,size=4g"]
  restart: unless-stopped
  volumes: ["./example:/etc/dynamix:ro"]

services:
  nats:
    image: nats:2.15-alpine
    command: [--config, /etc/nats/compose.conf]
    environment:
      NATS_STORE: '"/data"'
    volumes: ["nats:/data", "./nats/compose.conf:/etc/nats/compose.conf:ro"]
  worker:
    <<: *dynamix
    environment:
      DYNAMIX_HTTP_TOKEN: ${DYNAMIX_HTTP_TOKEN:?set it to the token that opens the map}
    # The second is for a source with the preset hj212. Drop its "127.0.0.1:" to let the stations reach it.
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:9212:9212"]
    depends_on: [nats]
  simulator:
    <<: *dynamix
    command: [simulate, --alert-every, 10m]
    depends_on: [worker]
  prometheus:
    image: prom/prometheus:v2.42.0
    command: [--config.file=/etc/prometheus/prometheus.yaml]
    volumes: ["./prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]
  grafana:
    image: grafana/grafana:11.6.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/dynamix.yaml:ro
      - ./grafana/dashboard.json:/etc/dashboards/dynamix.json:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  nats:
