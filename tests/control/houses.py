"""Small houses, sites and forecasts for the controller's tests."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from quietheat.building.model_file import model_from_dict
from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.control.values import Forecast, Observation

MIDNIGHT = datetime(2027, 1, 18, tzinfo=UTC)
PAPER_SOUND = [[0, 0], [0.2, 40], [0.7, 60], [1, 60]]
PAPER_POWER = [[0, 0], [1, 3.5]]
REAL_UNIT = {"sound_dba": [[0.25, 42], [1, 54]], "power_kw": [[0.25, 2.1], [1, 3.6]]}
ARX = {"format_version": 1, "kind": "arx", "step_minutes": 15}
SLOW = ARX | {"a": [1.2, -0.1, -0.05, -0.052], "b": [0.07], "c": [0.001, 0.001], "d": [0.0001, 0.0001]}
# Each step it loses 1 % of its lead over the outdoors, and gains 0.4 K at full power: at 20 °C in and 0 °C out,
# modulation 0.5 holds it.
QUICK = ARX | {"a": [0.99], "b": [0.4], "c": [0.01], "d": [0.0]}
TWO_ZONES = ARX | {
    "a": [[[0.975, 0.015], [0.015, 0.973]]],
    "b": [[[0.4, 0.03], [0.02, 0.45]]],
    "c": [[0.01, 0.012]],
    "d": [[0.0, 0.0]],
}


def controller(model=QUICK, *, heat_pump=None, noise=None, comfort=None, timezone="UTC", **control):
    site = {
        "timezone": timezone,
        "comfort": {"min_c": 19, "max_c": 24} | (comfort or {}),
        "heat_pump": heat_pump or {"sound_dba": PAPER_SOUND, "power_kw": PAPER_POWER},
        "noise": noise or {"cost": "excess", "weight": 0.2},
        "control": {"horizon_hours": 4, "exact": True} | control,
    }
    return Controller(Site.model_validate(site), model_from_dict(model))


def forecast(steps, outdoor=0.0, solar=0.0, price=0.25, ambient=45.0, **more):
    return Forecast(
        *(np.broadcast_to(values, steps).astype(float) for values in (outdoor, solar, price, ambient)), **more
    )


def street_dba(steps, first=0):
    hours = (np.arange(steps) + first) / 4 % 24
    return np.interp(
        hours, [0, 3, 5, 7, 9, 12, 15, 18, 20, 22, 24], [42, 39, 40, 50, 56, 60, 60, 57, 52, 46, 42]
    )


def observe(indoor, step=0, start=MIDNIGHT, **readings):
    for name in ("applied_modulation", "power_kw", "heat_kw"):
        if readings.get(name) is not None:
            readings[name] = tuple(np.atleast_1d(readings[name]).tolist())
    return Observation(
        start + timedelta(minutes=15 * step), tuple(np.atleast_1d(indoor).tolist()), **readings
    )


def plan_once(control, indoor, series=None, *, applied=None, start=MIDNIGHT, **options):
    series = series or forecast(control.site.control.steps)
    return control.step(None, observe(indoor, start=start, applied_modulation=applied), series, **options)[0]


def close_loop(control, steps, series_at, indoor=20.0, loss=0.01, read=lambda value, step: value, **options):
    """Runs the QUICK house by its own equation. Gives the decisions, and the temperature after each."""
    state, decisions, temperatures = None, [], []
    for step in range(steps):
        series = series_at(step)
        decision, state = control.step(state, observe(read(indoor, step), step), series, **options)
        indoor += loss * (series.outdoor_temp_c[0] - indoor) + 0.4 * decision.modulation[0]
        decisions.append(decision)
        temperatures.append(indoor)
    return decisions, np.array(temperatures)


def codes(decision):
    return {warning.code for warning in decision.warnings}


def spells(running):
    """The lengths of the finished runs and rests, each with whether it is a run; the first is left out."""
    switches = np.flatnonzero(np.diff(np.asarray(running, dtype=int))) + 1
    return [(bool(running[start]), int(end - start)) for start, end in pairwise(switches)]
