# A real home: the service, and the bridge to its heat pump. With site.toml, model.json and bridge.toml in site/:
#   docker compose -f deploy/compose.home.yml up --detach
name: quietheat-home

x-quietheat: &quietheat
  image: ${QUIETHEAT_IMAGE:-quietheat:local}
  pull_policy: never # the service `quietheat` builds it, once for all
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck: {disable: true} # the image's own check is for `serve`
  logging: {driver: local} # which rotates

services:
  key:
    <<: *quietheat
    command: [make-key, /keys/api-key, --replace, --reader, "docker compose -f deploy/compose.home.yml exec quietheat cat"]
    environment:
      QUIETHEAT_API_KEY: ${QUIETHEAT_API_KEY:-}
    volumes: ["keys:/keys"]
    network_mode: none

  quietheat:
    <<: *quietheat
    build:
      context: ..
      args:
        BASE_IMAGE: ${QUIETHEAT_BASE_IMAGE:-python:3.11-slim-bookworm}
    command: [serve]
    restart: unless-stopped
    environment:
      QUIETHEAT_PORT: "8000"
      QUIETHEAT_CONFIG: /site/site.toml
      QUIETHEAT_API_KEY_FILE: /keys/api-key
      QUIETHEAT_LOG_FORMAT: text
      QUIETHEAT_WORKERS: "2"
    env_file: [{path: "${QUIETHEAT_SITE_DIR:-../site}/environment", required: false}] # the feeds' tokens
    volumes: ["data:/data", "keys:/keys:ro", "${QUIETHEAT_SITE_DIR:-../site}:/site:ro,z"]
    ports: ["127.0.0.1:${QUIETHEAT_HOST_PORT:-8000}:8000"]
    healthcheck:
      test: [CMD, python3, /opt/quietheat/bin/healthcheck.py]
      start_period: 180s
    depends_on:
      key: {condition: service_completed_successfully}

  # It does not wait for the service: after a power cut, its first job is to restore the unit.
  bridge:
    <<: *quietheat
    command: [bridge, --config, /site/bridge.toml, --api-key-file, /keys/api-key]
    restart: unless-stopped
    network_mode: host # so that 127.0.0.1 in bridge.toml is this machine, with the service and perhaps the broker
    stop_grace_period: 90s # it tries for 75 s to hand the unit back
    env_file: [{path: "${QUIETHEAT_SITE_DIR:-../site}/bridge-environment", required: false}] # passwords
    volumes: ["bridge:/data", "keys:/keys:ro", "${QUIETHEAT_SITE_DIR:-../site}:/site:ro,z"]
    depends_on:
      key: {condition: service_completed_successfully}

volumes:
  data:
  bridge: # the unit's own settings
  keys:
