# The daemon with Prometheus and Grafana, all published on loopback only. See docs/operators/install.md.
name: nrt

services:
  nrt:
    build: .
    # pyhdf has no wheel for Linux on ARM.
    platform: linux/amd64
    restart: unless-stopped
    init: true
    stop_grace_period: 15s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports: ["127.0.0.1:9810:9810"]
    environment:
      NRT_ECMWF: /srv/nrt/ecmwf
    volumes:
      - ${INBOX:-./var/inbox}:/srv/nrt/inbox:ro
      - ${ECMWF:-./var/ecmwf}:/srv/nrt/ecmwf:ro
      - data:/var/lib/nrt
      - cache:/var/cache/nrt

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./config/prometheus-compose.yml:/etc/prometheus/prometheus.yml:ro
      - ./config/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.1
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # Anyone who reaches the port may look, and nobody can log in.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/nrt.json
    volumes:
      - ./config/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  data:
  cache:
  prometheus:
