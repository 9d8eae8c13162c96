"""Files as an owner might write them, for make_release_fixtures.py to put through a release."""

from tests.release.unit import SERVICE_URL, UNIT_URL

_MAPS = {
    "comment": "Every key of a model file",
    "heat_maps": [
        {"modulation": [0, 0.5, 1], "kw": [0.7, 5.6, 10], "per_k": 0.025, "per_flow_k": -0.004, "flow_c": 40}
    ],
    "power_maps": [{"modulation": [0, 1], "kw": [0.4, 3], "per_k": -0.002, "per_flow_k": 0.02, "flow_c": 40}],
    "waters": [{"fast_k_per_kw": 0.6, "slow_k_per_kw": 1.8, "hours": 2.5, "offset_k": 1.5}],
}
MODELS = {
    "every-key-greybox.json": {
        "format_version": 1,
        "kind": "greybox",
        "driven_by": "heat_kw",
        "zones": 1,
        "capacity_kwh_per_k": [2, 11],
        "conductance_kw_per_k": [[0, 1.4], [1.4, 0]],
        "outdoor_kw_per_k": [0.16, 0.04],
        "heat_share": [[0.7], [0.3]],
        "solar_m2": [2, 1.5],
        "gain_kw": [0.3, 0],
        "noise": {
            "sensor_k": 0.04,
            "node_drift_k": [0.1, 0.05],
            "disturbance_drift_kw": [0.08],
            "disturbance_hours": 120,
        },
    }
    | _MAPS,
    "every-key-arx.json": {
        "format_version": 1,
        "kind": "arx",
        "driven_by": "power_kw",
        "step_minutes": 15,
        "a": [1.2, -0.205],
        "b": [0.06, 0.02],
        "c": [0.003, 0.002],
        "d": [1e-4],
        "offset": 0.006,
    }
    | _MAPS,
}

_LEAST = 'model = "every-key-arx.json"\n\n[heat_pump]\nsound_dba = [[0.3, 38], [1, 50]]\n'
SITES = {
    "every-key.toml": """\
format_version = 1
model = "every-key-greybox.json"
timezone = "Europe/Berlin"
holidays = "DE-BY"

[comfort]
min_c = 20.5
max_c = 23.5
floor_c = 15
schedule = [{ hours = "23:00-06:00", days = ["mon", "tue"], min_c = 18, max_c = 22 }]

[heat_pump]
sound_dba = [[0.25, 34], [0.6, 39], [1, 47]]
power_kw = [[0.25, 0.8], [1, 3.1]]
heat_kw = [[0.25, 3], [1, 9.5]]
min_modulation = 0.3
min_run_minutes = 45
min_off_minutes = 30
start_cost = 0.08

[noise]
level = "quiet"
cost = "emergence"
limit = { day_dba = 48, night_dba = 40, night = "22:30-06:30", rule = "de-mi", tone_db = 3 }

[control]
horizon_hours = 18
solver = "highs"
deadline_seconds = 20
gap = 0.005
exact = false
advisory = true

[command]
lever = "flow_temp"
dead_band = 0.15
dead_band_k = 1
quiet_levels = [1, 0.7, 0.45]
min_flow_c = 24
max_flow_c = 50
min_offset_k = -4
max_offset_k = 6
max_writes_per_day = 24
after_valid_until = "hold"

[hot_water]
volume_l = 250
min_c = 42
max_c = 54
hysteresis_k = 8
daily_kwh = 7
legionella_c = 62
legionella_days = 10

[backup]
power_kw = 6

[weather]
source = "open-meteo"
latitude = 48.14
longitude = 11.58
url = "https://weather.invalid/v1/forecast"
api_key_env = "WEATHER_KEY"

[price]
source = "entsoe"
zone = "DE-LU"
url = "https://prices.invalid/api"
token_env = "PRICE_TOKEN"
exchange_rate = 1.05
fee_per_kwh = 0.14
fee_periods = [{ hours = "17:00-20:00", days = "weekdays", per_kwh = 0.19 }]
tax_percent = 19
holidays_as_sunday = true

[ambient]
profile_dba = [[3, 34], [8, 52], [18, 53], [23, 40]]
weekend_profile_dba = [[4, 35], [11, 49]]
learn = false

[solar]
peak_kw = [4, 2.5]
azimuth_deg = ["south-east", 250]
tilt_deg = [30, 15]
loss_percent = 12
inverter_kw = 5
house_kw = 0.4
export_price_per_kwh = 0.08
latitude = 48.1
longitude = 11.6

[learning]
refit = false
refit_days = 21

[checks]
max_price_per_kwh = 8
""",
    # The keys that those above rule out.
    "other-keys-1.toml": _LEAST
    + """
[noise]
weight = 0.03

[weather]
latitude = 51.5
longitude = -0.1
api_key = "not-a-real-key"

[price]
source = "octopus"
product = "VAR-22-11-01"
region = "C"
payment_method = "NON_DIRECT_DEBIT"
economy_7 = true
night_hours = "00:30-07:30"

[ambient]
recording = "street.csv"
recording_column = "LAeq"
recording_timezone = "Europe/London"
""",
    "other-keys-2.toml": _LEAST
    + """
[noise]
budget_percent = 6

[price]
source = "entsoe"
zone = "BE"
token = "not-a-real-token"

[ambient]
url = "https://street.invalid/forecast"
""",
    "other-keys-3.toml": _LEAST
    + """
[price]
per_kwh = 0.31
periods = [{ hours = "22:00-07:00", days = ["fri", "sat"], per_kwh = 0.22 }]

[ambient]
typical = "suburban"
""",
}

TANK_SITE = {
    "timezone": "Europe/Berlin",
    "model": MODELS["every-key-greybox.json"] | {"driven_by": "modulation"},
    "heat_pump": {"sound_dba": [[0.3, 36], [1, 48]]},
    "noise": {"level": "quiet", "cost": "intrusion"},
    "command": {"lever": "curve_offset", "quiet_levels": [1, 0.7, 0.45], "max_writes_per_day": 16},
    "hot_water": {"volume_l": 200, "legionella_c": 60},
    "control": {"horizon_hours": 12, "deadline_seconds": 120},
}

BRIDGE = {
    "bridge.toml": f"""\
service = "{SERVICE_URL}"
sample_seconds = 1

[unit]
profile = "my-unit.toml"
url = "{UNIT_URL}/1"
full_speed_hz = 120
allow_blocks = true
max_writes_per_hour = 8
manual_hold_minutes = 90

[points]
curve_offset_k = {{ max = 3 }}
return_temp_c = false

[home_assistant]
enabled = false
""",
    "my-unit.toml": """\
title = "My unit"
sources = ["The installer's manual"]
tested = "On my own unit."
set_up = "Turn on Modbus in the service menu."
if_the_machine_dies = "The last values stay."
volatile = false
suits = { lever = "curve_offset", quiet_levels = [1, 0.7, 0.45] }

[defaults]
sentinels = [32767]

[points]
indoor_temp_c = { input = 1, scale = 0.01, valid = [1, 45] }
outdoor_temp_c = { input = 2, scale = 0.1 }
compressor_hz = { input = 3, type = "uint16" }
compressor_kw = { input = 4, scale = 0.001 }
pump_kw = { input = 5, scale = 0.001 }
power_kw = { sum = ["compressor_kw", "pump_kw"] }
hot_water_share = { input = 6, map = { 0 = 0, 1 = 1, 2 = 0 } }
defrost_share = { input = 6, bit = 1 }
tank_temp_c = { input = 7, scale = 0.1 }
flow_temp_c = { input = 8, scale = 0.1, offset = 0.5, when = { hot_water_share = 0 } }
return_temp_c = { input = 9, scale = 0.1 }

curve_offset_k = { holding = 10, scale = 0.1, min = -5, max = 5, step = 1 }
quiet_level = { holding = 11, min = 0, max = 2 }
tank_setpoint_c = { holding = 12, scale = 0.1, min = 40, max = 60, also = { tank_mode = 1 } }
tank_mode = { holding = 13 }
smart_grid = { holding = 14 }

[sg_ready]
blocked = { smart_grid = 1 }
normal = { smart_grid = 0 }
raised = { smart_grid = 2 }
""",
}
