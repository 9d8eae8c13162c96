"""What each unit shows of the plant, and what its settings do to it."""

from quietheat.control.values import SgReady
from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.maps import TOP_SPEED_RPS
from quietheat.testbed.inverter.plant import Minute, sensed
from quietheat.testbed.posing import gateway_faces, serial_faces
from quietheat.testbed.posing.face import Face, Values, scaled


def _heishamon_shows(now: Minute, _: Values) -> Values:
    power_w, heat_w = round(1000 * now.power_kw), round(1000 * max(now.heat_kw, 0))
    return {
        "Outside_Temp": round(now.moment.outdoor_c),
        "Room_Thermostat_Temp": round(now.room_c),
        "Main_Inlet_Temp": round(4 * now.return_c) / 4,
        "Main_Outlet_Temp": round(4 * now.flow_c) / 4,
        "Main_Target_Temp": round(now.target_c),
        "DHW_Temp": round(now.tank_c),
        "Compressor_Freq": round(now.speed * TOP_SPEED_RPS),
        "Heat_Power_Consumption": 0 if now.serves_tank else power_w,
        "Heat_Power_Production": 0 if now.serves_tank else heat_w,
        "DHW_Power_Consumption": power_w if now.serves_tank else 0,
        "DHW_Power_Production": heat_w if now.serves_tank else 0,
        "ThreeWay_Valve_State": int(now.serves_tank),
        "Defrosting_State": int(now.defrosting),
        "Internal_Heater_State": int(now.backup_kw > 0),
        "Heatpump_State": 1,
        "Holiday_Mode_State": 0,
        "Error": 0,
        "Z1_Sensor_Settings": 0,
        "DHW_Heat_Delta": -6,
    }


def _heishamon_controls(held: Values) -> Controls:
    direct, request = held["Heating_Mode"] == 1, held["Z1_Heat_Request_Temp"]
    return Controls(
        flow_temp_c=request if direct else None,
        curve_offset_k=None if direct else request,
        heating=held["Operating_Mode_State"] != 3,
        quiet_level=int(held["Quiet_Mode_Level"]),
        hot_water=bool(held["Force_DHW_State"]),
        tank_setpoint_c=held["DHW_Target_Temp"],
    )


def _heishamon(direct: bool) -> Face:
    settings: dict[str, tuple[float, float, float]] = {
        "Heating_Mode": (int(direct), 0, 1),
        "Z1_Heat_Request_Temp": (32, 20, 60) if direct else (0, -5, 5),
        "Operating_Mode_State": (4, 0, 6),
        "Quiet_Mode_Level": (0, 0, 3),
        "Force_DHW_State": (0, 0, 1),
        "DHW_Target_Temp": (50, 40, 75),
    }
    return Face(
        "mqtt", _heishamon_shows, settings, _heishamon_controls, "Force_DHW_State", server="HeishaMon"
    )


def _luxtronik_shows(now: Minute, _: Values) -> Values:
    mode = 4 if now.defrosting else 5 if not now.speed else int(now.serves_tank)
    temps_c = {"I10100": now.return_c, "I10105": now.flow_c, "I10106": now.room_c, "I10120": now.tank_c}
    others = {"I10108": now.moment.outdoor_c, "I10300": now.heat_kw, "I10301": now.power_kw}
    states: Values = {"I10000": int(now.speed > 0), "I10002": mode, "I10006": 0, "I10201": 0}
    states |= {"I10003": 3 if mode == 0 else 1, "I10004": 3 if mode == 1 else 1}
    return states | scaled(10, temps_c | others)


def _luxtronik_controls(held: Values) -> Controls:
    return Controls(
        curve_offset_k=held["H10002"] / 10 if held["H10000"] == 2 else None,
        tank_setpoint_c=held["H10006"] / 10 if held["H10005"] == 1 else None,
    )


def _daikin_shows(now: Minute, _: Values) -> Values:
    hundredths = {"I39": now.flow_c, "I41": now.return_c, "I42": now.tank_c, "I43": now.moment.outdoor_c}
    hundredths |= {"I49": now.room_c, "I50": now.power_kw}
    states: Values = {"I34": int(now.defrosting), "I36": int(now.serves_tank)}
    states |= {"I20": 0, "I30": int(now.speed > 0), "I37": 1, "H11": 1}
    return states | scaled(100, hundredths)


def _daikin_controls(held: Values) -> Controls:
    """On its weather curve, so the fixed flow set point reads as unavailable."""
    grid: tuple[SgReady, ...] = ("normal", "blocked", "raised", "raised")
    return Controls(
        curve_offset_k=held["H53"],
        heating=bool(held["H3"]),
        quiet_level=2 * int(held["H8"]),
        tank_setpoint_c=held["H9"],
        sg_ready=grid[int(held["H55"])],
    )


def _daikin(quiet_on: int) -> Face:
    """``quiet_on`` is the raw value of quiet mode by hand. The Altherma 4 has 2, and tells its holiday mode."""
    settings: dict[str, tuple[float, float, float]] = {"H0": (32766, 32766, 32766), "H3": (1, 0, 1)}
    settings |= {"H8": (0, 0, quiet_on), "H9": (50, 30, 60), "H53": (0, -10, 10), "H55": (0, 0, 3)}
    holiday: Values = {"I63": 0} if quiet_on == 2 else {}
    return Face(
        "modbus",
        lambda now, held: _daikin_shows(now, held) | holiday,
        settings,
        lambda held: _daikin_controls(held | {"H8": held["H8"] == quiet_on}),
    )


def _nibe_mode(held: Values) -> int:
    return int(held["H6008"]) if held["H3032"] else 1


def _nibe_shows(now: Minute, held: Values) -> Values:
    temps_c = {"I1": now.moment.outdoor_c, "I5": now.flow_c, "I7": now.return_c, "I8": now.tap_c}
    temps_c |= {"I9": now.tank_c, "I116": now.room_c, "I1017": now.target_c}
    return scaled(10, temps_c) | {
        "I1028": 10 if not now.speed else 20 if now.serves_tank else 30,
        "I1803": round(10 * now.speed * TOP_SPEED_RPS),
        "I1805": int(now.defrosting),
        "I1911": (20, 10, 30, 40)[_nibe_mode(held)],
        "I2305": round(100 * now.power_kw),
        "I2306": 0,
        "I2195": 0,
        "H19": 0,
        "H237": 0,
    }


def _nibe_controls(held: Values) -> Controls:
    modes: tuple[SgReady, ...] = ("blocked", "normal", "raised", "raised")
    return Controls(curve_offset_k=2.5 * held["H30"], sg_ready=modes[_nibe_mode(held)])


def _stiebel_state(held: Values) -> int:
    return {(0, 1): 1, (0, 0): 2, (1, 0): 3, (1, 1): 4}[int(held["H4001"]), int(held["H4002"])]


def _stiebel_shows(now: Minute, held: Values) -> Values:
    temps_c = {"I500": now.room_c, "I506": now.moment.outdoor_c, "I514": now.flow_c, "I515": now.return_c}
    status = (32 if now.serves_tank else 16) + 64 + 512 * now.defrosting if now.speed else 0
    states: Values = {"I2500": status, "I2503": 0, "I5000": _stiebel_state(held), "H1500": 2, "H4000": 1}
    return scaled(10, temps_c | {"I521": now.tank_c}) | states


def _stiebel_controls(held: Values) -> Controls:
    states: tuple[SgReady, ...] = ("blocked", "normal", "raised", "raised")
    return Controls(sg_ready=states[_stiebel_state(held) - 1])


def _lambda_shows(now: Minute, _: Values) -> Values:
    tenths = {"H2": now.moment.outdoor_c, "H5004": now.room_c, "H2002": now.tank_c, "H1011": now.heat_kw}
    hundredths = {"H1004": now.flow_c, "H1005": now.return_c, "H1010": 100 * now.speed}
    states: Values = {
        "H1002": 10 if now.defrosting else 7 if now.speed else 3,
        "H1012": round(1000 * now.power_kw),
    }
    states["H1003"] = 0 if not now.speed else 2 if now.serves_tank else 1
    return scaled(10, tenths) | scaled(100, hundredths) | states


def _idm_shows(now: Minute, _: Values) -> Values:
    floats = {"I1000": now.moment.outdoor_c, "I1050": now.flow_c, "I1052": now.return_c, "I1364": now.room_c}
    floats |= {"I1014": now.tank_c, "I4122": now.power_kw, "I1790": now.heat_kw}
    mode = bool(now.speed) * (4 if now.serves_tank else 1) + 8 * now.defrosting
    return {key: round(value, 2) for key, value in floats.items()} | {"I1090": mode}


def _plain_shows(now: Minute, _: Values) -> Values:
    return {
        "indoor_temp_c": sensed(now.room_c),
        "outdoor_temp_c": sensed(now.moment.outdoor_c),
        "flow_temp_c": sensed(now.flow_c),
        "return_temp_c": sensed(now.return_c),
        "tank_temp_c": sensed(now.tank_c),
        "applied_modulation": round(now.speed, 3),
        "power_kw": round(now.power_kw, 3),
        "heat_kw": round(now.heat_kw, 3),
        "hot_water_share": int(now.serves_tank),
        "defrost_share": int(now.defrosting),
        "cooling": 0,
    }


def _plain_controls(held: Values) -> Controls:
    return Controls(
        curve_offset_k=held["curve_offset_k"],
        room_setpoint_c=held["room_setpoint_c"],
        quiet_level=int(held["quiet_level"]),
        tank_setpoint_c=held["tank_setpoint_c"],
        heating=bool(held["heating"]),
        hot_water=bool(held["hot_water"]),
    )


_PLAIN: dict[str, tuple[float, float, float]] = {
    "curve_offset_k": (0, -10, 10),
    "room_setpoint_c": (20.5, 10, 30),
    "quiet_level": (0, 0, 3),
    "tank_setpoint_c": (50, 30, 70),
    "heating": (1, 0, 1),
    "hot_water": (0, 0, 1),
}

FACES = {
    "heishamon": _heishamon(direct=False),
    "heishamon-direct": _heishamon(direct=True),
    "luxtronik": Face(
        "modbus",
        _luxtronik_shows,
        {"H10000": (0, 0, 2), "H10002": (0, -200, 200), "H10005": (0, 0, 2), "H10006": (400, 300, 750)},
        _luxtronik_controls,
    ),
    "daikin-homehub": _daikin(quiet_on=1),
    "daikin-altherma-4": _daikin(quiet_on=2),
    "nibe-s": Face(
        "modbus", _nibe_shows, {"H30": (0, -10, 10), "H3032": (0, 0, 1), "H6008": (1, 0, 3)}, _nibe_controls
    ),
    "stiebel-isg": Face(
        "modbus", _stiebel_shows, {"H4001": (0, 0, 1), "H4002": (0, 0, 1)}, _stiebel_controls
    ),
    "lambda": Face(
        "modbus",
        _lambda_shows,
        {"H5050": (0, -100, 100), "H2050": (500, 250, 650)},
        lambda held: Controls(curve_offset_k=held["H5050"] / 10, tank_setpoint_c=held["H2050"] / 10),
        only_function_16=True,
    ),
    "idm-navigator": Face(
        "modbus",
        _idm_shows,
        {"H1401": (20.5, 15, 30)},
        lambda held: Controls(room_setpoint_c=held["H1401"]),
        floats=("I1000", "I1014", "I1050", "I1052", "I1364", "I1790", "I4122", "H1401"),
        only_function_16=True,
    ),
    **serial_faces.FACES,
    **gateway_faces.FACES,
    "bacnet": Face("bacnet", _plain_shows, _PLAIN, _plain_controls),
    "homeassistant": Face("homeassistant", _plain_shows, _PLAIN, _plain_controls, "hot_water"),
}
