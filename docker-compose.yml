# quietheat in closed loop with real BOPTEST v0.9.0:   docker compose up
# The report lands in compose-report/. On ARM, or for a quick look, use deploy/compose.emulator.yml.
# docs/containers.md lists the variables, and says which parts have been run.
name: quietheat-boptest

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
  NO_PROXY: &names localhost,127.0.0.1,quietheat,noise,web,store
  no_proxy: *names

# The store is published nowhere and holds nothing private, so its credentials need not be secret.
x-store-access: &store-access
  <<: *direct
  BOPTEST_INTERNAL_S3_URL: http://store:9000
  BOPTEST_S3_BUCKET: boptest
  BOPTEST_REGION: us-west-1
  AWS_ACCESS_KEY_ID: &store-user boptest
  AWS_SECRET_ACCESS_KEY: &store-password ${BOPTEST_S3_PASSWORD:-boptest-store}

x-boptest: &boptest
  platform: linux/amd64
  init: true # their own first processes would sit out SIGTERM
  restart: on-failure:5
  environment:
    <<: *store-access
    BOPTEST_REDIS_HOST: redis
    BOPTEST_TIMEOUT: "900"
    NODE_ENV: production
  depends_on:
    redis: {condition: service_healthy}
    fmu: {condition: service_completed_successfully}

services:
  key:
    <<: *quietheat
    command: [make-key, /keys/api-key, --replace, --reader, "docker compose exec quietheat cat"]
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
    volumes: ["./compose-report:/compose-report:z"]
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
      context: .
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
    volumes: ["data:/data", "keys:/keys:ro", "./deploy/demo-site:/site:ro,z"]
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
      QUIETHEAT_BOPTEST_URL: http://web:80
      QUIETHEAT_SERVICE_URL: http://quietheat:8000
      QUIETHEAT_API_KEY_FILE: /keys/api-key
      QUIETHEAT_OWN_STREET: "1"
      QUIETHEAT_DAYS: ${QUIETHEAT_DAYS:-3}
      QUIETHEAT_OUT: compose-report
    volumes: ["keys:/keys:ro", "./compose-report:/compose-report:z"]
    depends_on:
      report-folder: {condition: service_completed_successfully}
      quietheat: {condition: service_healthy}
      web: {condition: service_healthy}
      worker: {condition: service_started} # it has nothing to probe; a test stays queued until it is up

  web:
    <<: *boptest
    image: ${BOPTEST_WEB_IMAGE:-ghcr.io/ibpsa/boptest-web:v0.9.0}
    ports: ["127.0.0.1:${BOPTEST_HOST_PORT:-5080}:80"]
    healthcheck:
      <<: *probe
      # Not /testcases, which does not catch the store's errors.
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:80/version"]

  worker:
    <<: *boptest
    image: ${BOPTEST_WORKER_IMAGE:-ghcr.io/ibpsa/boptest-worker:v0.9.0}

  # Keeps nothing: a test or a queued job that outlived its worker would block the next `up`.
  redis:
    image: ${BOPTEST_REDIS_IMAGE:-redis:7}
    command: [redis-server, --save, "", --appendonly, "no"]
    tmpfs: [/data]
    healthcheck:
      <<: *probe
      test: [CMD, redis-cli, ping]

  # Silo is a maintained fork of MinIO, whose own images have left Docker Hub.
  store:
    image: ${BOPTEST_S3_IMAGE:-pgsty/silo:RELEASE.2026-09-03T13-18-01Z}
    command: [server, /data]
    environment:
      <<: *direct
      MINIO_ROOT_USER: *store-user
      MINIO_ROOT_PASSWORD: *store-password
    volumes: ["store:/data"]
    healthcheck:
      <<: *probe
      test: [CMD, mc, ready, local]

  fmu:
    <<: *quietheat
    command:
      - store-fmu
      - --url
      - ${BOPTEST_FMU_URL:-https://raw.githubusercontent.com/ibpsa/project1-boptest/v0.9.0/testcases/bestest_hydronic_heat_pump/models/wrapped.fmu}
      - --blob-id
      - ${BOPTEST_FMU_BLOB_ID:-1be2b755f025f0b560749c0655acb33a93c1810d}
    environment: *store-access
    depends_on:
      store: {condition: service_healthy}

volumes:
  data:
  keys:
  store:
