"""The examples of ``/docs``. None goes out of date, and a test sends each as it stands."""

from typing import Any

from fastapi.openapi.models import Example


def _example(summary: str, value: dict[str, Any]) -> Example:
    return Example(summary=summary, value=value)


def _trial(summary: str, value: dict[str, Any]) -> Example:
    """For a body that would change a real site."""
    return Example(
        summary=summary,
        description="It changes nothing until `dry_run` is removed.",
        value={"dry_run": True} | value,
    )


_FULL = {
    "indoor_temp_c": 20.4,
    "outdoor_temp_c": 2.1,
    "solar_w_m2": 0,
    "applied_modulation": 0.35,
    "power_kw": 1.3,
    "forecast": {
        "step_minutes": 180,
        "outdoor_temp_c": [2.1, 3.5, 6.0, 5.2, 3.1, 1.8, 0.9, 0.6],
        "solar_w_m2": [0, 90, 240, 60, 0, 0, 0, 0],
        "price_per_kwh": [0.29, 0.31, 0.25, 0.33, 0.35, 0.27, 0.22, 0.23],
        "ambient_noise_dba": [50, 58, 60, 58, 53, 45, 40, 41],
        "comfort_min_c": [20, 20, 20, 20, 20, 19, 19, 19],
        "comfort_max_c": [24, 24, 24, 24, 24, 24, 24, 24],
    },
}
_ARX = {
    "format_version": 1,
    "kind": "arx",
    "step_minutes": 15,
    "a": [1.2, -0.1, -0.05, -0.052],
    "b": [0.07],
    "c": [0.001, 0.001],
    "d": [0.0001, 0.0001],
    "power_maps": [{"modulation": [0, 1], "kw": [0.6, 2.8]}],
}

SETPOINT = {
    "full": _example("Readings and a day's forecast", _FULL),
    "least": _example("Only the room temperature", {"indoor_temp_c": 20.4}),
}
PLAN = SETPOINT | {"preview": _example("Try another quietness", _FULL | {"noise": {"level": "quietest"}})}
MODEL = {"arx": _trial("An ARX model with a power map", _ARX)}
QUIETNESS = {
    "level": _trial("A named level", {"level": "quiet"}),
    "budget": _trial("At most 10 % on the bill", {"budget_percent": 10}),
}
OVERRIDE = {
    "hour": _trial("Half output for an hour", {"modulation": 0.5, "minutes": 60}),
    "pause": _trial("The unit's own settings for an hour", {"release": True, "minutes": 60}),
}
COMPLAINT = {"now": _trial("A complaint just now", {"note": "Humming, heard in the bedroom"})}
SAMPLES = {
    "minute": _trial(
        "A minute with its level and its speed",
        {
            "samples": [
                {"time": "2027-01-17T23:10:00+01:00", "laeq_db": 41.2, "modulation": 0.45, "hot_water": False}
            ]
        },
    )
}
AWAY = {"week": _trial("Back in a week", {"days": 7, "min_c": 15})}
DAILY = {
    "warmer": _trial("Warmer, and an earlier bedtime", {"min_c": 20.5, "bedtime": "22:30"}),
    "control": _trial("Put quietheat in control", {"watching": False}),
}
ENTRY = {
    "nap": _trial(
        "Silence after lunch at weekends", {"hours": "13:00-15:00", "days": ["sat", "sun"], "silent": True}
    ),
    "night": _trial("Cooler at night", {"hours": "23:00-06:00", "min_c": 18}),
}
SITE = {
    "house": _trial(
        "One zone, one unit and a fixed tariff",
        {
            "timezone": "Europe/Brussels",
            "comfort": {"min_c": 20, "max_c": 24},
            "heat_pump": {"min_modulation": 0.25, "sound_dba": [[0.25, 42], [1, 54]]},
            "noise": {"level": "balanced"},
            "price": {"per_kwh": 0.3},
            "ambient": {"typical": "suburban"},
            "model": _ARX,
        },
    )
}
