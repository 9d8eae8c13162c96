# A package for Home Assistant 2024.10 or later, for a unit that takes a room set point.
# `quietheat bridge` does this and more with no YAML: see docs/bridge.md.
#
# 1. In site.toml:           [command]
#                            lever = "room_setpoint"
# 2. In configuration.yaml:  homeassistant:
#                              packages: !include_dir_named packages
# 3. In secrets.yaml:        quietheat_api_key: YOUR-KEY
# 4. Save this as packages/quietheat.yaml. Put in your URL, your two sensors, your climate entity (twice) and,
#    under quietheat_release, your usual temperature.
# 5. If Home Assistant runs on another machine or in a container, 127.0.0.1 is not the service. Start that with
#    `quietheat serve --host 0.0.0.0 --api-key-file FILE`, and put its machine's address in the URL.

rest_command:
  quietheat_setpoint:
    url: http://127.0.0.1:8000/setpoint
    method: post
    timeout: 30 # longer than the site's deadline_seconds
    content_type: application/json
    headers:
      X-API-Key: !secret quietheat_api_key
    # States go as they are, in °C. The service takes "unavailable" as no reading.
    payload: >-
      {% set unit = "climate.heat_pump" %}
      {% set modes = {"cool": "cooling", "off": "off", "heat": "heating", "auto": "heating", "heat_cool": "heating"} %}
      {% set mode = modes.get(states(unit)) %}
      {% if mode == "heating" and state_attr(unit, "hvac_action") == "cooling" %} {% set mode = "cooling" %}
      {% elif mode == "heating" and state_attr(unit, "preset_mode") == "away" %} {% set mode = "away" %}
      {% endif %}
      {{ {
        "time": now().isoformat(),
        "indoor_temp_c": states("sensor.living_room_temperature"),
        "outdoor_temp_c": states("sensor.outdoor_temperature"),
        "mode": mode,
      } | to_json }}

input_select:
  quietheat: # restored after a restart; "expired" while the unit is not known to hold either value
    name: quietheat
    options: [released, commanding, expired]

automation:
  - id: quietheat_ask
    alias: quietheat asks for a command
    triggers:
      - trigger: time_pattern
        minutes: /15
      - trigger: homeassistant
        event: start
    actions:
      - action: rest_command.quietheat_setpoint
        response_variable: answer
        continue_on_error: true
      - variables:
          answered: "{{ answer is defined and answer.status == 200 }}"
      - choose:
          - conditions: "{{ answered and not answer.content.advisory and not answer.content.get('release') }}"
            sequence:
              - action: script.turn_on
                target: {entity_id: script.quietheat_obey}
                data:
                  variables:
                    reply: "{{ answer.content }}"
          # The site only advises or hands the unit back, or a restart has ended the watchdog.
          - conditions: "{{ answered or is_state('script.quietheat_obey', 'off') }}"
            sequence:
              - action: script.turn_off
                target: {entity_id: script.quietheat_obey}
              - action: script.quietheat_release

script:
  # The watchdog. Each new reply restarts it, so it gets past its delay only when replies have stopped.
  quietheat_obey:
    mode: restart
    sequence:
      - if: "{{ reply.changed or not is_state('input_select.quietheat', 'commanding') }}"
        then:
          - action: script.turn_on
            target: {entity_id: script.quietheat_write}
            data:
              variables: {celsius: "{{ reply.room_setpoint_c }}", outcome: commanding}
      - delay:
          # Two minutes of grace: the next command is asked for as this one expires.
          seconds: "{{ [as_timestamp(reply.valid_until) - as_timestamp(now()) + 120, 0] | max }}"
      - action: input_select.select_option
        target: {entity_id: input_select.quietheat}
        data: {option: expired}
      - choose:
          - conditions: "{{ reply.after_valid_until == 'hold' }}"
            sequence:
              - wait_template: "{{ false }}"
          - conditions: "{{ reply.after_valid_until == 'follow_plan' }}"
            sequence:
              - repeat:
                  for_each: "{{ reply.plan.indoor_temp_c[1:] }}"
                  sequence:
                    - action: script.turn_on
                      target: {entity_id: script.quietheat_write}
                      data:
                        variables: {celsius: "{{ repeat.item }}", outcome: expired}
                    - delay: {minutes: 15}
      - action: script.quietheat_release

  quietheat_release:
    mode: queued
    sequence:
      - condition: "{{ not is_state('input_select.quietheat', 'released') }}"
      - action: script.turn_on
        target: {entity_id: script.quietheat_write}
        data:
          variables: {celsius: 20.5, outcome: released} # your usual temperature

  # Runs until the unit shows the value, or a newer one replaces it: a write to an unavailable entity raises no error.
  # In half degrees, only if the unit has another value, and ever more rarely: its EEPROM wears.
  # It also waits while the unit is off or set to cool, when its set point is not the one for heating.
  quietheat_write:
    mode: restart
    sequence:
      - variables:
          unit: climate.heat_pump
          wanted: "{{ (2 * celsius) | round / 2 }}"
          idle: [unavailable, unknown, "off", cool]
      - action: input_select.select_option
        target: {entity_id: input_select.quietheat}
        data: {option: expired}
      - repeat:
          while: "{{ states(unit) in idle or state_attr(unit, 'temperature') != wanted }}"
          sequence:
            - wait_template: "{{ states(unit) not in idle }}"
            - condition: "{{ state_attr(unit, 'temperature') != wanted }}"
            - action: climate.set_temperature
              target: {entity_id: "{{ unit }}"}
              data: {temperature: "{{ wanted }}"}
              continue_on_error: true
            - wait_template: "{{ states(unit) in idle or state_attr(unit, 'temperature') == wanted }}"
              timeout: "{{ [5 * repeat.index ** 3, 900] | min }}"
      - action: input_select.select_option
        target: {entity_id: input_select.quietheat}
        data: {option: "{{ outcome }}"}
