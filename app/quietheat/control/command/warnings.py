"""The controller's warning codes, each with what it means in plain words."""

from quietheat.control.guard.rules import RULES, told

SENSOR_NAMES = {
    "indoor_temp": "indoor temperature",
    "outdoor_temp": "outdoor temperature",
    "solar": "sun reading",
    "ambient_noise": "street noise reading",
    "applied_modulation": "reported modulation",
    "power": "power reading",
    "heat": "heat reading",
    "flow_temp": "flow temperature",
    "return_temp": "return temperature",
    "tank_temp": "tank temperature",
    "hot_water_share": "hot-water share",
    "defrost_share": "defrost share",
    "backup": "backup heater's power",
}

_FAULTS = {
    "missing": "The {} has no value.",
    "wrong_unit": "The {} seems to be in another unit, and is not used.",
    "implausible": "The {} cannot be right, and is not used.",
    "stuck": "The {} has not changed for hours, though it should have.",
}

SENSOR_FAULTS = {
    f"{sensor}_{fault}": text.format(name)
    for sensor, name in SENSOR_NAMES.items()
    for fault, text in _FAULTS.items()
}

WARNINGS: dict[str, str] = {
    **SENSOR_FAULTS,
    **{code: told(code).message for code in RULES},
    "indoor_temp_shifted": "The indoor temperature jumped and stayed there, as if its sensor had been moved.",
    "indoor_temp_conflict": "The indoor temperature jumped far from what the model expected.",
    "outdoor_temp_conflict": "The outdoor sensor and the forecast disagree; the forecast is used.",
    "solar_conflict": "The sun sensor and the forecast disagree; the forecast is used.",
    "ambient_noise_conflict": "The street is far louder or quieter than forecast.",
    "applied_modulation_conflict": "The heat pump did not do what it was told.",
    "power_conflict": "The meter disagrees with how hard the heat pump is said to run.",
    "heat_conflict": "The heat meter disagrees with how hard the heat pump is said to run.",
    "defrost": "The heat pump was defrosting; that step is not learned from.",
    "lever_ignored": "For hours the heat pump has not answered to what is written to it.",
    "backup_heater": "The heat pump switched on its electric heater, which no plan asked for.",
    "tank_cold": "The hot-water tank is, or will be, below its band.",
    "tank_charge_slow": "A charge of the tank did not finish at a quiet level, so it gets a louder one.",
    "tank_starts_late": "The unit starts a charge further under its set point than the site says.",
    "legionella_missed": "The tank has not reached its legionella temperature in time.",
    "write_limit": "A command that the plan wants is held back by the limit on writes a day.",
    "write_limit_passed": "The limit on writes a day was passed, because the last command did harm.",
    "override_limited": "An override asks for off, but the site's lever cannot stop the unit.",
    "steps_missed": "Some calls did not arrive; the model bridged the gap.",
    "time_jump": "The time jumped by more than a day, so the estimate of the house starts afresh.",
    "comfort_violation": "The house is, or will be, outside its comfort band.",
    "safety_floor": "A noise cap is exceeded, to keep the house above its safety floor.",
    "noise_cap_exceeded": "A noise cap is exceeded: by the plan, or by the speed that the unit reports.",
    "noise_cap_forbids_running": "A noise cap is below the heat pump's quietest level, so it cannot run then.",
    "silence_costs_comfort": "A promised silence will take the house under its comfort band.",
    "silence_limited": "Silence is asked for, but the site's lever cannot keep the unit stopped.",
    "bedtime_ignored": "The site has a bedtime, but a noise cost that takes no notice of it.",
    "solver_fallback": "The solver gave no usable plan in time; a simpler method chose the command.",
}
