name: quietheat
version: "0.1.0"
slug: quietheat
description: Runs your heat pump so that the neighbours notice it less
arch: [aarch64, amd64]
# The Supervisor cannot build it, since the code lies outside this folder. docs/home-assistant.md says how to publish it.
image: ghcr.io/your-account/quietheat-app
stage: experimental
init: false  # the image has its own
ingress: true
ingress_port: 8099
panel_icon: mdi:heat-pump
panel_title: quietheat
homeassistant_api: true
uart: true  # for a unit on a serial line
services: ["mqtt:want"]
watchdog: "http://[HOST]:[PORT:8099]/healthz"
# Seconds until it is killed at a stop. It tries for 75 to hand the unit back.
timeout: 120
# So that the store is whole in a backup. The unit is on its own settings meanwhile.
backup: cold
