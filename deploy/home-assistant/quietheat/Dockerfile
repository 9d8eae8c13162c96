# quietheat's own image, as an app under Home Assistant's Supervisor.
ARG QUIETHEAT_IMAGE=quietheat:local
FROM ${QUIETHEAT_IMAGE}
ARG BUILD_VERSION=0.1.0
ARG BUILD_ARCH=amd64
LABEL io.hass.type="app" io.hass.version="${BUILD_VERSION}" io.hass.arch="${BUILD_ARCH}"
# The Supervisor mounts a /data that only root can write.
USER 0:0
ENV QUIETHEAT_PORT=8099 QUIETHEAT_WORKERS=2 QUIETHEAT_LOG_FORMAT=text
# It is healthy while it waits for its set-up, too.
HEALTHCHECK --interval=30s --timeout=10s --start-period=180s \
    CMD ["python3", "/opt/quietheat/bin/healthcheck.py", "http://127.0.0.1:8099/healthz"]
CMD ["run", "--home-assistant"]
