# The same loop with the emulator in BOPTEST's place, from this project's image alone:
#   docker compose -f deploy/compose.emulator.yml up
# The report lands in compose-report/. A test holds the shared services equal to docker-compose.yml's.
name: quietheat-emulator

x-quietheat: &quietheat
  image: ${QUIETHEAT_IMAGE:-quietheat:local}
  pull_policy: never # the service `quietheat` builds it, once for all
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck: {disable: true} # the image's own check is for `serve`

x-probe: &probe
  interval: 5s
  timeout: 10s
  retries: 5
  start_period: 180s

# Docker hands a configured proxy to every container. Calls within the stack must not take it.
x-direct: &direct
  NO_PROXY: &names localhost,127.0.0.1,quietheat,noise,emulator
  no_proxy: *names

services:
  key:
    <<: *quietheat
    command: [make-key, /keys/api-key, --replace, --reader, "docker compose -f deploy/compose.emulator.yml exec quietheat cat"]
    environment:
      QUIETHEAT_API_KEY: ${QUIETHEAT_API_KEY:-}
    volumes: ["keys:/keys"]
    network_mode: none

  # Docker makes a missing folder as root. This lets the runner write there, and you delete, whatever your uid.
  report-folder:
    <<: *quietheat
    user: "0:0"
    cap_add: [FOWNER]
    entrypoint: [chmod]
    command: ["777", /compose-report]
    volumes: ["../compose-report:/compose-report:z"]
    network_mode: none

  noise:
    <<: *quietheat
    command: [noise-stub, --host, 0.0.0.0, --port, "8001", --timezone, Etc/GMT-1]
    healthcheck:
      <<: *probe
      test: [CMD, python3, /opt/quietheat/bin/healthcheck.py, "http://127.0.0.1:8001/healthz"]

  quietheat:
    <<: *quietheat
    build:
      context: ..
      args:
        BASE_IMAGE: ${QUIETHEAT_BASE_IMAGE:-python:3.11-slim-bookworm}
    command: [serve]
    environment:
      <<: *direct
      QUIETHEAT_PORT: "8000"
      QUIETHEAT_CONFIG: /site/site.toml
      QUIETHEAT_API_KEY_FILE: /keys/api-key
      QUIETHEAT_LOG_FORMAT: text
      QUIETHEAT_LOG_LEVEL: ${QUIETHEAT_LOG_LEVEL:-warning} # the runner logs each step already
    volumes: ["data:/data", "keys:/keys:ro", "./demo-site:/site:ro,z"]
    ports: ["127.0.0.1:${QUIETHEAT_HOST_PORT:-8000}:8000"]
    healthcheck:
      <<: *probe
      test: [CMD, python3, /opt/quietheat/bin/healthcheck.py]
    depends_on:
      key: {condition: service_completed_successfully}
      noise: {condition: service_healthy}

  # Plays the BMS: identifies the house, uploads the model, calls /setpoint each step, writes the report.
  runner:
    <<: *quietheat
    command: [simulate]
    working_dir: / # so that the report's path in the log is also its path on the host
    environment:
      <<: *direct
      QUIETHEAT_BOPTEST_URL: http://emulator:5000
      QUIETHEAT_SERVICE_URL: http://quietheat:8000
      QUIETHEAT_API_KEY_FILE: /keys/api-key
      QUIETHEAT_OWN_STREET: "1"
      QUIETHEAT_DAYS: ${QUIETHEAT_DAYS:-3}
      QUIETHEAT_OUT: compose-report
    volumes: ["keys:/keys:ro", "../compose-report:/compose-report:z"]
    depends_on:
      report-folder: {condition: service_completed_successfully}
      quietheat: {condition: service_healthy}
      emulator: {condition: service_healthy}

  emulator:
    <<: *quietheat
    command: [emulator, --host, 0.0.0.0, --port, "5000"]
    healthcheck:
      <<: *probe
      test: [CMD, python3, /opt/quietheat/bin/healthcheck.py, "http://127.0.0.1:5000/healthz"]

volumes:
  data:
  keys:
