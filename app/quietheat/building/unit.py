"""A heat pump and its water as the filter, the plan and the command all take them.

Index k of a temperature is the end of step k. The water is that of ``building.water``. Under any lever but a
modulation the unit chases a flow temperature, by a regulator that is taken as PI with a quick and a slow integral:

    target = level + slope · (7 °C − outdoor) / 10 K + gain · setting
    target − flow = Σ lead[i] · (speed − integral[i]) + disturbance
    integral[i] ← keep[i] · integral[i] + (1 − keep[i]) · speed

So a lasting target is reached, and a change of speed needs a target that leads the flow for a while. The quick
integral stops at the lowest speed, where such a regulator begins each run. The slow one empties.
"""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.building.heat_pump import RATING_OUTDOOR_C
from quietheat.building.linear import recur
from quietheat.building.water import Water
from quietheat.units import STEP_HOURS, Floats

INTEGRAL_HOURS = np.array([0.4, 3.0])
"""About those of a NIBE's degree minutes, and of OpenEnergyMonitor's simulator. Other units are a mix of the two."""
USUAL_HUMIDITY_PERCENT = 85.0
"""Of a north-west European winter."""
# The coil's distance below the air, at no speed and for full speed: 6 K at a middling one, as simulators assume.
_COIL_K = (3.0, 5.0)
_FREEZING_OVER_K = 2.0
_KEEP = np.exp(-STEP_HOURS / INTEGRAL_HOURS)


def fading_sum(values: Floats, keep: float) -> Floats:
    """total[k] = keep · total[k−1] + values[k]."""
    return recur(np.array([[keep]]), values[:1], values[1:, None])[:, 0]


@dataclass(frozen=True)
class Loop:
    """One unit's water as it stands now."""

    water: Water
    stored_k: float
    room_c: float
    """The flow temperature of an emitter that has cooled down."""

    def unheated_c(self, heat_kw: Floats) -> Floats:
        """The flow at the end of each step after this heat in the steps before, and none in the step itself."""
        keep, slow = self.water.keep, self.water.slow_k_per_kw
        gained_k = np.append(self.stored_k, (1 - keep) * slow * heat_kw[:-1])
        return np.asarray(self.room_c + keep * fading_sum(gained_k, keep))

    def flow_c(self, heat_kw: Floats) -> Floats:
        return self.unheated_c(heat_kw) + self.water.step_k_per_kw * heat_kw

    def mean_flow_c(self, heat_kw: Floats) -> Floats:
        """Over each step."""
        fast_k = self.water.fast_k_per_kw * heat_kw
        end_c = self.flow_c(heat_kw) - fast_k
        return np.asarray((np.append(self.room_c + self.stored_k, end_c[:-1]) + end_c) / 2 + fast_k)

    def chasing_kw(self, target_c: Floats, most_kw: Floats) -> Floats:
        """The heat in each step of a unit that holds the flow at these temperatures, as far as it can."""
        water, stored_k, heats_kw = self.water, self.stored_k, []
        keep, step_k_per_kw = water.keep, max(water.step_k_per_kw, 1e-6)
        for wanted_c, limit_kw in zip(target_c.tolist(), most_kw.tolist(), strict=True):
            heat_kw = min(max((wanted_c - self.room_c - keep * stored_k) / step_k_per_kw, 0.0), limit_kw)
            stored_k = water.stored_after_k(stored_k, heat_kw)
            heats_kw.append(heat_kw)
        return np.array(heats_kw)


def curve_terms(outdoor_c: Floats | float, setting: Floats | float) -> Floats:
    """What level, slope and gain multiply, along a last axis. Broadcasts."""
    return np.stack(
        np.broadcast_arrays(1.0, (RATING_OUTDOOR_C - np.asarray(outdoor_c)) / 10, setting), axis=-1
    )


@dataclass(frozen=True)
class Regulator:
    """One unit's own controller as it stands now. A setting counts from the lever's neutral one."""

    curve: Floats
    """Level, slope and gain."""
    leads_k: Floats
    integrals: Floats
    disturbance_k: float

    def target_c(self, outdoor_c: Floats | float, setting: Floats | float) -> Floats:
        return curve_terms(outdoor_c, setting) @ self.curve

    def setting(self, outdoor_c: float, target_c: float) -> float:
        return float((target_c - self.target_c(outdoor_c, 0.0)) / self.curve[2])

    def after(self, speed: float, lowest: float) -> "Regulator":
        """A step later. A unit that is held back still integrates the speed that it wants."""
        return replace(self, integrals=np.clip(_KEEP * self.integrals + (1 - _KEEP) * speed, (lowest, 0), 1))

    def lead_k(self, speeds: Floats, lowest: float) -> Floats:
        """How far the target must lie over the flow in each step, for these speeds."""
        regulator, leads_k = self, []
        for speed in np.maximum(speeds, lowest).tolist():
            leads_k.append(self.leads_k @ (speed - regulator.integrals) + self.disturbance_k)
            regulator = regulator.after(speed, lowest)
        return np.array(leads_k)


def _saturation_hpa(temp_c: Floats) -> Floats:
    """Magnus's formula, with the WMO's coefficients over water."""
    return np.asarray(6.112 * np.exp(17.62 * temp_c / (243.12 + temp_c)))


def _excess_hpa(outdoor_c: Floats, humidity_percent: Floats, modulation: Floats) -> Floats:
    coil_c = outdoor_c - _COIL_K[0] - _COIL_K[1] * modulation
    excess_hpa = np.maximum(humidity_percent / 100 * _saturation_hpa(outdoor_c) - _saturation_hpa(coil_c), 0)
    return np.asarray(excess_hpa * np.clip(-coil_c / _FREEZING_OVER_K, 0, 1))


def frost(outdoor_c: Floats, humidity_percent: Floats, modulation: Floats) -> Floats:
    """(steps, modulations): the air's moisture beyond what it can hold at the coil, where that is freezing.

    It is 1 at full speed, 2 °C and the usual humidity. The coil runs colder the harder the compressor works.
    """
    air_c, moisture = np.clip(outdoor_c, -60, 60)[:, None], np.clip(humidity_percent, 0, 100)[:, None]
    worst_hpa = _excess_hpa(np.array(2.0), np.array(USUAL_HUMIDITY_PERCENT), np.array(1.0))
    return np.asarray(_excess_hpa(air_c, moisture, modulation) / worst_hpa)
