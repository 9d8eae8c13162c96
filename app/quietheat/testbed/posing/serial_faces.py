"""The units on a serial line."""

from quietheat.control.values import SgReady
from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.maps import TOP_SPEED_RPS
from quietheat.testbed.inverter.plant import Minute
from quietheat.testbed.posing.face import Face, Values, scaled


def _hz(now: Minute) -> int:
    return round(now.speed * TOP_SPEED_RPS)


def _ecodan_shows(now: Minute, _: Values) -> Values:
    temps_c = {"H93": now.room_c, "H101": now.flow_c, "H103": now.return_c, "H105": now.tank_c}
    mode = 0 if not now.speed else 1 if now.serves_tank else 2
    states: Values = {"H26": mode, "H28": 1, "H38": 0, "H67": 2 * now.defrosting, "H73": _hz(now)}
    return scaled(100, temps_c) | scaled(10, {"H99": now.moment.outdoor_c}) | states


def _ecodan_controls(held: Values) -> Controls:
    return Controls(
        flow_temp_c=held["H32"] / 100, tank_setpoint_c=held["H30"] / 100, hot_water=bool(held["H37"])
    )


def _samsung_shows(now: Minute, _: Values) -> Values:
    temps_c = {"H59": now.room_c, "H65": now.return_c, "H66": now.flow_c, "H75": now.tank_c}
    states: Values = {"H2": 1 if now.defrosting else 255, "H50": 7, "H53": 4, "H72": 1, "H79": 0}
    states |= {"M8238": _hz(now), "M4067": int(now.serves_tank)}
    return scaled(10, temps_c | {"M8204": now.moment.outdoor_c}) | states


def _samsung_controls(held: Values) -> Controls:
    return Controls(
        curve_offset_k=held["M4248"] / 10,
        heating=bool(held["H52"]),
        quiet_level=2 * int(held["H78"]),
        tank_setpoint_c=held["H74"] / 10,
    )


def _lg_shows(now: Minute, _: Values) -> Values:
    temps_c = {"I2": now.return_c, "I3": now.flow_c, "I5": now.tank_c, "I7": now.room_c}
    states: Values = {"I0": 0, "I1": 2 * bool(now.speed), "I24": _hz(now), "H0": 3, "H1": 0, "C0": 1, "C1": 1}
    states |= {"D3": int(now.speed > 0), "D4": int(now.defrosting), "D5": int(now.serves_tank)}
    return scaled(10, temps_c | {"I12": now.moment.outdoor_c}) | states | {"I35": round(1000 * now.power_kw)}


def _lg_controls(held: Values) -> Controls:
    states: tuple[SgReady, ...] = ("normal", "blocked", "normal", "raised", "raised")
    return Controls(
        curve_offset_k=held["H4"],
        quiet_level=2 * int(held["C2"]),
        tank_setpoint_c=held["H8"] / 10,
        sg_ready=states[int(held["H9"])],
    )


def _midea_shows(now: Minute, _: Values) -> Values:
    temps_c = {"H104": now.return_c, "H105": now.flow_c, "H107": now.moment.outdoor_c, "H114": now.room_c}
    power_kw = {"H150": now.power_kw * (not now.serves_tank), "H185": now.power_kw * now.serves_tank}
    mode = 0 if not now.speed else 5 if now.serves_tank else 3
    states: Values = {"H1": 3, "H100": _hz(now), "H101": mode, "H124": 0, "H128": 2 * now.defrosting}
    return scaled(1, temps_c | {"H115": now.tank_c}) | scaled(100, power_kw) | states


def _midea_controls(held: Values) -> Controls:
    functions = int(held["H5"])
    return Controls(
        flow_temp_c=held["H2"] % 256,
        heating=bool(int(held["H0"]) & 2),
        quiet_level=0 if not functions & 64 else 2 if functions & 128 else 1,
        tank_setpoint_c=held["H4"],
    )


FACES = {
    "ecodan-procon": Face(
        "modbus",
        _ecodan_shows,
        {"H30": (5000, 4000, 6000), "H32": (3200, 2000, 6000), "H37": (0, 0, 1)},
        _ecodan_controls,
        "H37",
        server="SerialLine",
        unit_id=1,
    ),
    "samsung-mim-b19n": Face(
        "modbus",
        _samsung_shows,
        {"H52": (1, 0, 1), "H74": (500, 300, 700), "H78": (0, 0, 1), "M4248": (0, -50, 50)},
        _samsung_controls,
        server="SerialLine",
        unit_id=1,
        tables={6000: 4, 7000: 82},
    ),
    "lg-therma-v": Face(
        "modbus",
        _lg_shows,
        {"H2": (320, 150, 650), "H4": (0, -5, 5), "H8": (500, 300, 800), "H9": (0, 0, 4), "C2": (0, 0, 1)},
        _lg_controls,
        server="SerialLine",
        unit_id=33,
    ),
    # Zone 2 is set to 28 °C, and disinfection is on, in the registers that zone 1 and quiet mode share.
    "midea": Face(
        "modbus",
        _midea_shows,
        {"H0": (6, 0, 15), "H2": (28 * 256 + 32, 0, 32767), "H4": (50, 20, 60), "H5": (16, 0, 32767)},
        _midea_controls,
        server="SerialLine",
        unit_id=1,
    ),
}
