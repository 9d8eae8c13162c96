"""A BMS for one heat pump, in the standard library alone. Put your own wiring in `HeatPump`.

    QUIETHEAT_URL=http://127.0.0.1:8000 QUIETHEAT_API_KEY=... python3 bms_loop.py

QUIETHEAT_FIELDS names the fields of the reply that the unit takes, as in "flow_temp_c,heating,quiet_level".
The default is "modulation".

One thread asks for a command every 15 minutes. The other is the watchdog: it alone touches the unit's
settings, and it never waits for the service, so a command expires on time whatever becomes of the call.
"""

import json
import logging
import os
import queue
import signal
import sys
import threading
import time
import urllib.request
from datetime import UTC, datetime
from http.client import HTTPException

STEP_S = 900
TICK_S = 5  # shorter than the unit's own watchdog, if it has one
TIMEOUT_S = 30  # longer than the site's deadline_seconds
RETRY_S = 20
GRACE_S = 120  # the next command is asked for as the last one expires, and needs time to arrive
DEAD_BAND = 0.1
TANK_FIELDS = ("hot_water", "tank_setpoint_c")

log = logging.getLogger("bms")


class HeatPump:
    """This one only logs. Replace each method with your Modbus, BACnet or MQTT calls."""

    def read(self):
        """None for a reading that you do not have. Modulation and power are means over the last step.

        The mode is the unit's own: "heating", "cooling", "off", "away" or "fault". Hot water, standby and a stop
        that was written from here count as heating. While it cools, send the modulation but no power.

        Add flow_temp_c, tank_temp_c and hot_water_share if the unit tells them.
        """
        means = {"applied_modulation": None, "power_kw": None}
        return {"indoor_temp_c": 20.5, "outdoor_temp_c": 3.0, "mode": "heating", **means}

    def write(self, **command):
        """Gets every field, changed or not, but none of a tank that is handed back.

        Skip a register that holds its value already, to spare the EEPROM.
        """
        for name, value in command.items():
            log.info("write %s %s", name, value)

    def keep_alive(self):
        """Refresh the unit's heartbeat. Never a register that is kept in EEPROM."""

    def release(self):
        """Hand the unit back to its own thermostat. On BACnet, write NULL at your priority."""
        log.info("release")

    def release_hot_water(self):
        """Put back the tank's own set point, and end a charge that was asked for."""
        log.info("release hot water")


def ask(url, key, readings, now_s):
    """With the time from this clock, `valid_until` is on this clock too."""
    body = {"time": datetime.fromtimestamp(now_s, UTC).isoformat(), **readings}
    headers = {"Content-Type": "application/json", "X-API-Key": key}
    request = urllib.request.Request(f"{url}/setpoint", json.dumps(body).encode(), headers)
    with urllib.request.urlopen(request, timeout=TIMEOUT_S) as reply:
        return json.load(reply)


def keep_asking(url, key, unit, replies):
    while True:
        now_s = time.time()
        try:
            replies.put(ask(url, key, unit.read(), now_s))
            pause_s = (now_s // STEP_S + 1) * STEP_S - time.time()
        except (OSError, ValueError, HTTPException) as error:
            log.warning("no command: %s", error)
            pause_s = RETRY_S  # a repeated call is safe
        time.sleep(min(max(pause_s, 0), STEP_S) + 1)


def differs(command, written):
    """Whether the unit holds something else. Only a modulation may be a little off."""
    if written is None or command.keys() != written.keys():
        return True
    new, old = command.get("modulation", 0), written.get("modulation", 0)
    others = any(value != written[name] for name, value in command.items() if name != "modulation")
    return others or abs(new - old) > DEAD_BAND or (new > 0) != (old > 0)


class Watchdog:
    def __init__(self, unit, fields=("modulation",)):
        self.unit, self.fields = unit, tuple(fields)
        self.reply = None
        self.written = None  # None while the unit runs itself

    def obey(self, reply):
        self.reply = reply
        for warning in reply["warnings"]:
            log.warning("%s: %s", warning["code"], warning["message"])
        if reply.get("release"):
            log.warning("handed back: %s", reply["reason"]["message"])
            self.release()
            return
        given_back = TANK_FIELDS if reply.get("release_hot_water") else ()
        if any(name in (self.written or ()) for name in given_back):
            self.unit.release_hot_water()
        command = {name: reply[name] for name in self.fields if name not in given_back}
        if lacking := [name for name, value in command.items() if value is None]:
            log.error("the site gives no %s: see [command] and [hot_water] in its file", ", ".join(lacking))
        if reply["advisory"] or lacking:
            self.release()
        elif reply["changed"] or differs(
            command, self.written
        ):  # the second covers a restart or a lost reply
            self.write(command)

    def tick(self, now_s):
        if self.written is None:
            return
        overdue_s = now_s - datetime.fromisoformat(self.reply["valid_until"]).timestamp()
        if overdue_s > GRACE_S:
            action, plan = self.reply["after_valid_until"], self.reply["plan"]["modulation"]
            step = 1 + int(overdue_s // STEP_S)
            if action == "follow_plan" and self.fields == ("modulation",) and step < len(plan):
                if differs(command := {"modulation": plan[step]}, self.written):
                    self.write(command)
            elif action != "hold":
                self.release()
                return
        self.unit.keep_alive()

    def write(self, command):
        self.written = command  # first, so that a write that fails half-way is still released
        self.unit.write(**command)

    def release(self):
        if self.written is not None:
            self.unit.release()
        self.written = None


def main():
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    url = os.environ.get("QUIETHEAT_URL", "http://127.0.0.1:8000").rstrip("/")
    unit, replies = HeatPump(), queue.Queue()
    watchdog = Watchdog(unit, os.environ.get("QUIETHEAT_FIELDS", "modulation").replace(",", " ").split())
    unit.release()  # an earlier run may have been killed with a command in force
    arguments = (url, os.environ.get("QUIETHEAT_API_KEY", ""), unit, replies)
    asker = threading.Thread(target=keep_asking, args=arguments, daemon=True)
    asker.start()
    try:
        while asker.is_alive():
            try:
                watchdog.obey(replies.get(timeout=TICK_S))
            except queue.Empty:
                watchdog.tick(time.time())
        sys.exit("the thread that asks has died")
    finally:
        watchdog.release()


if __name__ == "__main__":
    main()
