# A home from nothing: the set-up page, and then service and bridge in one container.
#   docker compose -f deploy/compose.run.yml up --detach
#   docker compose -f deploy/compose.run.yml logs       # the one-time code, for http://THIS_MACHINE:8000
name: quietheat-run

services:
  quietheat:
    image: ${QUIETHEAT_IMAGE:-quietheat:local}
    build:
      context: ..
      args:
        BASE_IMAGE: ${QUIETHEAT_BASE_IMAGE:-python:3.11-slim-bookworm}
    command: [run]
    restart: unless-stopped
    network_mode: host # so that 127.0.0.1 is this machine, which may have the broker
    stop_grace_period: 120s # it tries for 75 s to hand the unit back
    environment:
      QUIETHEAT_PORT: "${QUIETHEAT_HOST_PORT:-8000}"
      QUIETHEAT_LOG_FORMAT: text
      QUIETHEAT_WORKERS: "2"
    volumes: ["home:/data"]
    healthcheck:
      test: [CMD, python3, /opt/quietheat/bin/healthcheck.py, "http://127.0.0.1:${QUIETHEAT_HOST_PORT:-8000}/healthz"]
      start_period: 180s
    read_only: true
    tmpfs: ["/tmp:mode=1777"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging: {driver: local} # which rotates

volumes:
  home: # its files, its store, and the unit's own settings
