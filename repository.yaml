# Makes this repository a source of apps for Home Assistant. The app is in deploy/home-assistant/quietheat.
name: quietheat
