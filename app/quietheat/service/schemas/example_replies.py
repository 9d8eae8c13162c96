"""The replies that ``/docs`` shows: those of one invented house on a winter night, with a plan cut to two steps."""

from collections.abc import Callable
from typing import Any

from quietheat.service.schemas.examples import MODEL, SITE

_TIMES = ["2027-01-17T21:00:00+01:00", "2027-01-17T21:15:00+01:00"]
_MODEL, _SITE = (
    {key: value for key, value in (example["value"] or {}).items() if key != "dry_run"}
    for example in (MODEL["arx"], SITE["house"])
)
# fmt: off
_REPLY = {
    "site": "example-house", "lever": "flow_temp", "time": _TIMES[0], "valid_until": _TIMES[1],
    "modulation": 0.45, "power_kw": 1.12, "power_cap_kw": 1.12, "room_setpoint_c": 21.6, "quiet_level": 2,
    "flow_temp_c": 34, "curve_offset_k": None, "heating": True, "sg_ready": None,
    "hot_water": None, "tank_setpoint_c": None, "backup_kw": None, "noise_dba": 33.1, "silent_until": None,
    "release": False, "release_hot_water": False, "changed": True, "after_valid_until": "release",
    "advisory": False, "status": "optimal", "gap": 0.001,
    "reason": {"code": "before_silence", "message": "Storing heat, to stand still from 23:00 to about 04:00."},
    "warnings": [],
    "costs": {
        "bill": 5.84, "noise_cost": 11.2, "weight": 0.05, "starts": 1, "discomfort_kh": 0, "comfort_margin_k": 0.1,
        "quiet_cost": 0.27, "quiet_cost_percent": 4.8, "step_quiet_cost": 0.02,
    },
    "indoor_estimate_c": 20.9, "model_version": 6, "solve_ms": 21.4, "attribution": [],
    "plan": {
        "time": _TIMES, "modulation": [0.45, 0.4], "indoor_temp_c": [20.93, 20.95], "power_kw": [1.12, 1.0],
        "noise_dba": [33.1, 32.4], "ambient_noise_dba": [40, 39.5], "noise_cap_dba": [40, 40],
        "comfort_min_c": [20, 20], "comfort_max_c": [24, 24], "outdoor_temp_c": [2.1, 2.0], "solar_w_m2": [0, 0],
        "price_per_kwh": [0.29, 0.29], "flow_temp_c": [34.2, 33.8],
    },
}
_COLD = {"code": "cold", "message": "The room is at 17.9 °C, and should have 20."}
REPLIES: dict[str, dict[str, Any]] = {
    "Reply": _REPLY,
    "Latest": {
        "received": "2027-01-17T20:00:04+00:00", "timezone": "Europe/Berlin", "reply": _REPLY,
        "request": {"time": _TIMES[0], "indoor_temp_c": 20.9, "forecast": {"outdoor_temp_c": [2.1, 2.0]}},
    },
    "Problem": {"detail": "indoor_temp_c: required", "fields": {"indoor_temp_c": "required"}},
    "Quietness": {"level": "balanced", "cost": "intrusion"},
    "OverrideReply": {"active": True, "modulation": 0.5, "release": False, "until": "2027-01-17T21:00:00+00:00"},
    "AwayReply": {"active": True, "until": "2027-02-14T16:00:00+01:00", "min_c": 15, "warnings": []},
    "SiteWritten": {
        "site": "example-house", "key": None, "saved": True, "changed": ["comfort.min_c"], "removed": ["hot_water"],
        "warnings": ["Left out, and so removed: hot_water."],
    },
    "SiteKey": {"key": "qh_43-random-characters-that-are-shown-only-once"},
    "Fleet": {
        "needing_attention": 1,
        "sites": [{
            "site": "example-house", "name": "Example house", "needs_attention": True, "reason": _COLD["message"],
            "reasons": [_COLD], "warnings": ["comfort_violation"], "last_call": "2027-01-18T07:00:04+00:00",
            "control": "quietheat", "indoor_temp_c": 17.9,
            "last_night": {
                "date": "2027-01-17", "control": "quietheat", "sound": "calculated", "level_dba": 31.2,
                "loudest_dba": 35.4, "silence_hours": 3, "starts": 1, "coldest_c": 17.8, "over_cap_steps": 0,
            },
        }],
    },
    "SiteNames": {"sites": ["default", "example-house"], "next": None},
    "VersionReply": {
        "version": 6, "created": "2027-01-17T03:00:09+00:00", "source": "refit", "note": "predicts unseen days better",
        "active": True,
    },
    "FitReply": {
        "adopted": True, "reason": "fitted on 14.0 days", "version": 7, "kind": "arx", "train_mae_k": 0.21,
        "test_mae_k": 0.26, "current_mae_k": None, "warnings": [], "model": _MODEL,
    },
    "HistoryRow": {
        "time": "2027-01-17T20:00:00Z", "indoor_temp_c": 20.9, "outdoor_temp_c": 2.1, "solar_w_m2": 0,
        "modulation": 0.43, "heat_kw": 4.1, "power_kw": 1.08, "price_per_kwh": 0.29, "ambient_noise_dba": None,
        "noise_dba": 32.8, "commanded_modulation": 0.45, "planned_power_kw": 1.12, "planned_ambient_dba": 40,
        "comfort_min_c": 20, "comfort_max_c": 24, "step_quiet_cost": 0.02, "weight": 0.05, "learnable": True,
        "model_version": 6, "status": "optimal", "reason": "before_silence", "warnings": [], "flow_temp_c": 33.6,
        "commanded": {"flow_temp_c": 34, "heating": True, "quiet_level": 2}, "control": "quietheat", "reported": True,
    },
    "DailyReply": {
        "min_c": 20, "max_c": 24, "bedtime": "23:00", "watching": False, "warnings": [], "revision": "3be1d07c92a4",
        "calendar": [{"id": "8c41f0a2b7de", "hours": "13:00-15:00", "days": ["sat", "sun"], "silent": True}],
    },
    "Health": {"status": "ok", "version": "0.1.0", "store": "ok"},
    "VerdictReply": {
        "result": "fail", "passed": False, "margin_db": -4.0,
        "verdict": "Fail. At its declared sound power, the heat pump is 4.0 dB over the limit.",
        "assumed": ["Calculated for a sound power of 60 dB(A) at 5 m. Walls counted: 1, of which each adds 3 dB."],
        "heating": ["At full speed it holds 20 °C down to -13.3 °C outdoors."],
        "changes": ["To pass, it must be 5.0 dB quieter at the neighbour's.", "Move it to 8.9 m."],
        "remedy": {"less_db": 5.0, "distance_m": 8.9, "barrier": "fence", "sound_power_dba": 55.0},
    },
    "NightReply": {
        "date": "2027-01-17", "start": "2027-01-17T22:00:00+01:00", "end": "2027-01-18T07:00:00+01:00",
        "finished": True, "control": "quietheat", "sound": "calculated", "measured": False, "coverage": 1,
        "level_dba": 28.1, "loudest_dba": 32.4, "loudest_time": "2027-01-18T06:45:00+01:00", "silence_hours": 5,
        "silence_from": "2027-01-17T23:00:00+01:00", "bedtime_silence_hours": 5, "starts": 1, "hot_water_minutes": 0,
        "microphone_dba": None, "outdoor_temp_c": 1.2, "day_outdoor_temp_c": 2.6, "metered": True, "energy_kwh": 3.6,
        "bill": 0.92, "day_energy_kwh": 20.4, "day_bill": 5.79, "curve": "datasheet",
    },
    "ComplaintReply": {
        "id": "5f0c2a9e41b7d836", "time": "2027-01-18T01:20:00+01:00", "note": "Humming, heard in the bedroom",
        "state": "still", "level_dba": None, "planned": False, "control": "quietheat", "unit": "It stood still.",
    },
    "SamplesReply": {"minutes": 15, "warnings": []},
    "SoundReply": {
        "curve": [
            {"modulation": 0.45, "dba": 38.9, "uncertainty_db": 0.7, "minutes": 412, "datasheet_dba": 31.6,
             "measured": True},
            {"modulation": 1, "dba": 39.5, "uncertainty_db": 6, "minutes": 0, "datasheet_dba": 39.5, "measured": False},
        ],
        "hums": [
            {
                "modulation": [0.42, 0.48], "compressor_hz": [46.2, 52.8], "hum_hz": 49.5, "louder_db": 5.1,
                "minutes": 980,
                "advice": "It hums at 46 to 53 Hz of compressor speed: block that band in the unit, "
                "or have its mounts checked.",
            }
        ],
        "summary": "Measured over 160 hours of running, the heat pump is 3 dB louder than its datasheet says.",
        "steers": False, "notes": [],
    },
    "WatchingReply": {
        "status": "too_early", "message": "1 of 3 nights have been watched, after a first day.",
    },
}
# fmt: on
_DOCUMENTS = {
    "/settings": _SITE,
    "/sites/{site}": _SITE,
    "/settings/versions/{version}": {key: value for key, value in _SITE.items() if key != "model"},
    "/model": _MODEL,
    "/model/versions/{version}": _MODEL,
    "/warnings": {"defrost": "The heat pump was defrosting; that step is not learned from."},
}


def with_example_replies(generate: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Added afterwards, since FastAPI drops every null from an example."""
    document = generate()
    for name, reply in REPLIES.items():
        document["components"]["schemas"][name]["examples"] = [reply]
    for path, reply in _DOCUMENTS.items():
        for operations in filter(None, map(document["paths"].get, (path, f"/sites/{{site}}{path}"))):
            operations["get"]["responses"]["200"]["content"]["application/json"]["example"] = reply
    return document
