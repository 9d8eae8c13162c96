"""One house under one service: wired to it directly, or through the bridge and a posed unit.

Both get the same forecast, as from the site's feeds. The direct loop writes what the bridge is allowed to.
"""

from contextlib import ExitStack
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.house import meter
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.posing.faces import FACES
from tests.bridge.support import Mosquitto, Rig
from tests.service.support import serving, write_site

# The lever, the quiet levels, whether the tank is planned, and whether space heating can be blocked.
WIRING = {
    "heishamon": ("curve_offset", (1, 0.75, 0.55, 0.4), True, True),
    "heishamon-direct": ("flow_temp", (1, 0.75, 0.55, 0.4), True, True),
    "luxtronik": ("curve_offset", (), False, False),
    "daikin-homehub": ("curve_offset", (1, 0.55), False, True),
    "nibe-s": ("sg_ready", (), False, True),
    "stiebel-isg": ("sg_ready", (), False, True),
    "bacnet": ("curve_offset", (1, 0.75, 0.55, 0.4), True, True),
    "homeassistant": ("room_setpoint", (1, 0.75, 0.55, 0.4), True, True),
}
HORIZON_HOURS = 12


@dataclass
class Outcome:
    bill: float
    settled_bill: float
    """Less the worth of the heat that house and tank have gained, as in a report."""
    night_dba: float
    coldest_c: float
    warmest_c: float


class Loop(ExitStack):
    def __init__(self, folder, face, home="floor"):
        super().__init__()
        folder.mkdir()
        self.folder, self.face = folder, face
        trial = Trial.named(home, "frosty", learning_days=0)
        self.house = trial.house(shift_k=-2.75)
        self.house.start(trial.scenario)
        self.plant, self.start = self.house.plant, self.house.readings().time
        self.lever, levels, tank, self.blocks = WIRING[face]
        site = trial.site(self.lever, tank=tank, command={"quiet_levels": levels, "min_flow_c": 25})
        tables = site.model_dump(mode="json", exclude_unset=True) | {"learning": {"refit": False}}
        (unit,) = site.heat_pump
        tables["heat_pump"] = {
            "min_modulation": unit.min_modulation,
            "sound_dba": unit.sound_dba,
            "power_kw": None,
        }
        tables["noise"] = {"cost": None, "weight": None, "level": "balanced"}
        tables["control"] = {"horizon_hours": HORIZON_HOURS, "exact": False}
        site_file = write_site(folder, trial.first_model().to_dict(), **tables)
        self.client = self.enter_context(serving(folder, site_file)).client
        self.minutes, self.prices, self._stored_kwh = [], [], self.plant.stored_kwh

    def _forward(self, method, path, json):
        if path == "/setpoint":
            outlook = self.house.outlook(4 * HORIZON_HOURS)
            series = ("outdoor_temp_c", "solar_w_m2", "price_per_kwh", "humidity_percent")
            json = json | {"forecast": {name: getattr(outlook, name).tolist() for name in series}}
        return self.client.request(method, path, json=json)

    def _step(self, run):
        self.prices += [self.house.outlook(1).price_per_kwh[0]] * 15
        self.minutes += run(15)

    def directly(self, hours):
        body = {}
        for _ in range(4 * hours):
            now = self.house.readings()
            body |= {name: getattr(now, name) for name in vars(now) if name.endswith("_temp_c")}
            reply = self._forward("POST", "/setpoint", body | {"time": now.time.isoformat()}).json()
            if reply["changed"]:
                self.plant.write(self._controls(reply))
            before = self.plant.now
            self._step(self.plant.run)
            metered = meter(before, self.minutes[-15:])
            body = {name: getattr(metered, name) for name in self._metered()}
            body |= {"applied_modulation": metered.modulation} if self._tells_speed() else {}
        return self.outcome()

    def _tells_speed(self):
        return FACES[self.face].protocol != "modbus" or self.face == "nibe-s"

    def _metered(self):
        lacking = {"daikin-homehub": 1, "nibe-s": 1, "stiebel-isg": 2}.get(self.face, 0)
        return ("heat_kw", "power_kw", "hot_water_share", "defrost_share")[lacking:]

    def _controls(self, reply):
        field = {
            "curve_offset": "curve_offset_k",
            "flow_temp": "flow_temp_c",
            "room_setpoint": "room_setpoint_c",
        }
        name = field.get(self.lever, self.lever)
        controls = {key: reply[key] for key in (name, "quiet_level", "hot_water", "tank_setpoint_c")}
        if self.face == "daikin-homehub":
            controls["quiet_level"] *= 2  # its one level is the plant's second
        if self.lever in ("curve_offset", "flow_temp") and not reply["heating"]:
            # A block leaves the lever on the unit's own value.
            own = {"flow_temp_c": 32} if self.lever == "flow_temp" else {name: None}
            controls |= own | {"heating": False} if self.blocks else {name: -5}
        return Controls(**controls)

    def rig(self):
        broker = None
        if FACES[self.face].protocol == "mqtt":
            broker = Mosquitto(self.folder)
            self.callback(broker.kill)
        speed = self._tells_speed() and self.face not in ("bacnet", "homeassistant")
        unit = ["allow_blocks = true", *["full_speed_hz = 120"] * speed]
        tail = ["[home_assistant]", "enabled = false"]
        site = self.enter_context(Rig(self.folder, self.face, broker, self.plant, unit, tail=tail))
        site.now_s, site.service.forward = self.start.timestamp(), self._forward
        site.start_bridge()
        return site

    def through(self, site, hours):
        for _ in range(round(4 * hours)):
            self._step(site.run)
        return self.outcome()

    def outcome(self):
        """The night level is the energy mean from 22:00 to 06:00."""
        speed, power_kw, room_c = np.array(
            [(m.speed, m.power_kw + m.backup_kw, m.room_c) for m in self.minutes]
        ).T
        hour = np.array([(self.start + timedelta(minutes=index)).hour for index in range(len(speed))])
        energy = np.where(
            speed > 0, 10 ** (np.interp(speed, *zip(*self.plant.home.sound_dba, strict=True)) / 10), 0
        )
        night_dba = 10 * np.log10(energy[(hour >= 22) | (hour < 6)].mean())
        bill, heat_kwh = (
            float(power_kw @ self.prices) / 60,
            sum(m.heat_kw + m.backup_kw for m in self.minutes) / 60,
        )
        settled_bill = bill * (1 - (self.plant.stored_kwh - self._stored_kwh) / heat_kwh)
        return Outcome(bill, settled_bill, float(night_dba), room_c.min(), room_c.max())


def compare(folder, face, hours):
    with Loop(folder / "direct", face) as direct, Loop(folder / "bridged", face) as bridged:
        return direct.directly(hours), bridged.through(bridged.rig(), hours)
