# All three services share the host's network and listen on loopback only, so no token is needed.
services:
  braidnet:
    build: { context: .., dockerfile: dashboards/Dockerfile }
    network_mode: host
    command: serve example:village-mesh --speed 200 --data /data
    volumes: ["runs:/data"]
  prometheus:
    image: prom/prometheus
    network_mode: host
    command: --config.file=/etc/prometheus/prometheus.yml --web.listen-address=127.0.0.1:9090
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./alerts.yml:/etc/prometheus/alerts.yml:ro
  grafana:
    image: grafana/grafana
    network_mode: host
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
    volumes:
      - ./provisioning:/etc/grafana/provisioning:ro
      - ./grafana:/var/lib/braidnet-dashboards:ro
volumes:
  runs:
