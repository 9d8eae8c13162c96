"""The faults that are the house's or the unit's own, and so befall the home that is left alone too."""

from dataclasses import replace

from benchmarks.campaign.draws import Draw
from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.house import InverterHouse
from quietheat.testbed.inverter.plant import InverterPlant, Minute
from quietheat.testbed.inverter.surroundings import Moment
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.scenario import Scenario
from quietheat.units import STEP_MINUTES

COOLING_SPEED, COOLING_KW = 0.52, 1.0
HOLIDAY_ROOM_C = 15.0
DEAF_TANK_HYSTERESIS_K = 15.0
_ROUNDED = {"flow_temp_c": 5, "curve_offset_k": 2.5, "room_setpoint_c": 1, "tank_setpoint_c": 5}
_ROUNDED |= {"modulation": 0.2, "power_cap_kw": 0.5}


class FaultyPlant(InverterPlant):
    draw: Draw
    first_minute: int

    def fault(self, kind: str, *variants: str):
        return self.draw.active((self.minute - self.first_minute) // STEP_MINUTES, kind, *variants)

    @property
    def mode(self) -> str:
        """As the unit tells it."""
        fault = self.fault("unit", "off", "fault", "away", "cooling")
        return fault.variant if fault else "heating"

    def disturbed(self, moment: Moment) -> Moment:
        if fault := self.fault("house", "stove"):
            return moment._replace(gains_kw=moment.gains_kw + fault.between(2, 5))
        if fault := self.fault("house", "open window"):
            lead_k = self.fabric.room_c - moment.outdoor_c
            return moment._replace(gains_kw=moment.gains_kw - fault.between(0.04, 0.15) * lead_k)
        return moment

    def step(self) -> Minute:
        written, settings = self.controls, self.home.settings
        if self.fault("tank", "deaf"):
            self._forced, settings = False, replace(settings, tank_hysteresis_k=DEAF_TANK_HYSTERESIS_K)
        self.tank_thermostat._settings = settings
        self.controls = self._taken(written)
        minute = super().step()
        self.controls = written
        return minute

    def _taken(self, controls: Controls) -> Controls:
        if self.fault("unit", "deaf", "away"):
            self._forced = False
            controls = Controls(room_setpoint_c=HOLIDAY_ROOM_C if self.mode == "away" else None)
        elif self.fault("unit", "rounding"):
            values = {name: getattr(controls, name) for name in _ROUNDED if getattr(controls, name)}
            rounded = {name: _ROUNDED[name] * round(value / _ROUNDED[name]) for name, value in values.items()}
            controls = replace(controls, **rounded)
        if self.fault("tank", "off") or self.mode == "away":
            self._forced = self.tank_thermostat.charging = False
            self.tank_thermostat._settings = replace(self.home.settings, legionella_c=None)
            controls = replace(controls, hot_water=None, tank_setpoint_c=0.0)
        return controls

    def _command(self, moment: Moment) -> tuple[float, bool, float]:
        if self.fault("unit", "off", "off, untold", "fault", "cooling"):
            return COOLING_SPEED * (self.mode == "cooling"), False, 0.0
        return super()._command(moment)

    def _run(self, speed: float, moment: Moment) -> tuple[float, float, float]:
        if self.mode == "cooling":
            return speed, -COOLING_KW, COOLING_KW / 2
        return super()._run(speed, moment)


class FaultyHouse(InverterHouse):
    """On the weather curve that is tuned for the home without faults, at the start of its first day."""

    plant: FaultyPlant

    def __init__(self, draw: Draw, trial: Trial) -> None:
        self._draw, tuned = draw, trial.house()
        super().__init__(tuned.home, trial.conditions, tuned.name)
        self.start(replace(trial.scenario, seed=draw.seed))

    def _begin(self, scenario: Scenario, minute: int) -> None:
        super()._begin(scenario, minute)
        self.plant = FaultyPlant(self.home, self.surroundings.at, minute)
        self.plant.draw, self.plant.first_minute = self._draw, scenario.start_s // 60
        self.plant._surroundings = lambda at: self.plant.disturbed(self.surroundings.at(at))
