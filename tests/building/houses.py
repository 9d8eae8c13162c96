"""Houses with known answers, written without any of the code under test."""

import numpy as np

from quietheat.building.log import Log

HAND_WRITTEN = {
    "format_version": 1,
    "kind": "arx",
    "step_minutes": 15,
    "a": [1.2, -0.1, -0.05, -0.052],
    "b": [0.07],
    "c": [0.001, 0.001],
    "d": [0.0001, 0.0001],
}
LOSS_KW_PER_K = 0.25


def heat_kw(modulation, outdoor_c):
    return 1.0 + 10.0 * modulation * (1 + 0.03 * (outdoor_c - 7))


def power_kw(modulation, outdoor_c):
    return 1.5 + 2.0 * modulation * (1 + 0.01 * (outdoor_c - 7))


def weather(rows, step_minutes=15, seed=0, mean_c=3.0):
    random = np.random.default_rng(seed)
    days = np.arange(rows) * step_minutes / 1440
    knots = np.arange(days[-1] + 2)
    outdoor_c = (
        mean_c + np.interp(days, knots, random.normal(0, 3, len(knots))) - 2 * np.cos(2 * np.pi * days)
    )
    clear = random.uniform(0.1, 1, len(knots))[days.astype(int)]
    return outdoor_c, 400 * clear * np.maximum(-np.cos(2 * np.pi * days) - 0.3, 0)


def commands(rows, step_minutes=15, seed=0):
    """Levels that last three hours, four in ten of them off."""
    random = np.random.default_rng(seed + 100)
    levels = random.uniform(0.1, 1, rows) * (random.random(rows) > 0.4)
    return levels[(np.arange(rows) * step_minutes // 180).astype(int)]


def floor_heated(days, step_minutes=15, seed=0, *, loss=LOSS_KW_PER_K, aperture_m2=6.0, thermostat=False):
    """Room, screed and walls, integrated by Euler's method each minute; 0.02 K of sensor noise."""
    rows = round(days * 1440 / step_minutes)
    outdoor_c, sun = weather(rows, step_minutes, seed)
    modulation, indoor_c = commands(rows, step_minutes, seed), np.empty(rows)
    room, screed, walls = 20.0, 23.0, 20.0
    for row in range(rows):
        indoor_c[row] = room
        if thermostat:
            modulation[row] = min(0.3 + 0.8 * (20.5 - room), 1) * (room < 20.7)
        heat = float(heat_kw(modulation[row], outdoor_c[row]) * (modulation[row] > 0))
        gains, outside = 0.4 + aperture_m2 * float(sun[row]) / 1000, float(outdoor_c[row])
        for _ in range(step_minutes):
            up, across = 1.2 * (screed - room), 2.0 * (room - walls)
            room += (up - across - loss * (room - outside) + gains) / 2.5 / 60
            screed += (heat - up) / 4.0 / 60
            walls += across / 12.0 / 60
    indoor_c += np.random.default_rng(seed + 200).normal(0, 0.02, rows)
    heat, power = (
        (curve(modulation, outdoor_c) * (modulation > 0))[:, None] for curve in (heat_kw, power_kw)
    )
    return Log(step_minutes, indoor_c[:, None], outdoor_c, sun, modulation[:, None], heat, power)


def arx_recursion(model, indoor_c, modulation, outdoor_c, sun):
    """The documented equation for one zone: each NaN is predicted; before row 0 the past equals it."""
    y = list(indoor_c)
    for t in range(1, len(y)):
        if np.isnan(y[t]):
            y[t] = model.get("offset", 0.0) + sum(
                weight * series[max(t - 1 - k, 0)]
                for name, series in zip("abcd", (y, modulation, outdoor_c, sun), strict=True)
                for k, weight in enumerate(model.get(name, ()))
            )
    return np.array(y)


def arx_log(model, days, noise_k=0.0):
    rows = days * 96
    modulation, (outdoor_c, sun) = commands(rows), weather(rows)
    indoor_c = arx_recursion(model, [20.0] + [np.nan] * (rows - 1), modulation, outdoor_c, sun)
    indoor_c += np.random.default_rng(1).normal(0, noise_k, rows)
    return Log(15, indoor_c[:, None], outdoor_c, sun, modulation[:, None])


def two_rooms(days):
    """Two rooms that lose 0.1 and 0.2 kW/K and share a wall, each with its own heater; hourly."""
    rows = days * 24
    outdoor_c, _ = weather(rows, 60)
    heat = np.column_stack([5 * commands(rows, 60, 1), 9 * commands(rows, 60, 2)])
    indoor_c, rooms = np.empty((rows, 2)), np.array([20.0, 19.0])
    for row in range(rows):
        indoor_c[row] = rooms
        for _ in range(30):
            lost = np.array([0.1, 0.2]) * (rooms - outdoor_c[row]) + 0.1 * (rooms - rooms[::-1])
            rooms = rooms + (heat[row] - lost) / np.array([4.0, 7.0]) / 30
    return Log(60, indoor_c, outdoor_c, heat_kw=heat)


def inverter_kw(speed, outdoor_c, flow_c):
    """Heat, and the power that half of Carnot's COP asks for, when coils add 4 K and 14 K at full speed."""
    heat = 7.0 * speed * (1 + 0.03 * (outdoor_c - 7))
    lift_k = flow_c - outdoor_c + 4 + 14 * speed
    return heat, 0.04 + heat * lift_k / (0.5 * (flow_c + 273))


def with_inverter(days, *, backup=False):
    """A light house of 0.16 kW/K under a thermostat, read to 0.1 K, whose unit heats a tank twice a day.

    Its radiators need 3 K for each kW, with a time constant of an hour, and the flow is 0.5 K a kW above them.
    """
    rows = days * 96
    outdoor_c, sun = weather(rows)
    readings, means = np.empty((rows, 3)), np.zeros((rows, 5))
    room, radiators, walls, tank, flow = 20.5, 28.0, 20.5, 47.0, 30.0
    for minute in range(15 * rows):
        row, clock = minute // 15, minute % 1440
        if minute % 15 == 0:
            readings[row] = room, flow, tank
        outside, to_tank = float(outdoor_c[row]), 305 <= clock % 720 < 350
        speed = 0.8 if to_tank else min(max(0.35 + 0.3 * (20.5 + (clock > 720) - room), 0.2), 1)
        heater = 2.0 * (backup and not to_tank and 60 <= clock < 180)
        heat, power = inverter_kw(speed, outside, flow)
        to_house = heater + heat * (not to_tank)
        up, across = (radiators - room) / 3, 1.0 * (room - walls)
        room += (up - across - 0.16 * (room - outside) + 0.25 + 4 * float(sun[row]) / 1000) / 1.5 / 60
        radiators += (to_house - up) / (1 / 3) / 60
        walls += across / 6.0 / 60
        tank += (heat * to_tank - 0.32 * (tank - 20) / 27) / 0.25 / 60
        flow = tank + 7 if to_tank else radiators + 0.5 * to_house
        means[row] += np.array([speed, heat, power, to_tank, heater]) / 15
    indoor_c, flow_c, tank_c = np.hsplit(readings.round(1), 3)
    speed, heat, power, share, heater = np.hsplit(means, 5)
    return Log(
        *(15, indoor_c, outdoor_c, sun, speed, heat, power, flow_c),
        hot_water_share=share,
        tank_temp_c=tank_c[:, 0],
        backup_kw=heater[:, 0],
    )


def radiator_lead_k(heat):
    """Of the steady flow over the room: EN 442's radiators of 7.2 kW at 50 K, and half the spread at 12 L/min."""
    return 50 * (heat / 7.2) ** (1 / 1.3) + heat / 0.837 / 2


def carnot_power_kw(heat, outdoor_c, flow_c):
    """45 % of Carnot's COP, with coils that add 8 K."""
    return heat * (flow_c - outdoor_c + 8) / (0.45 * (flow_c + 273))


def with_radiators(days, mean_c, *, least_kw=2.5, swing_k=4.0, rest_hours=0):
    """A house of 0.12 kW/K on a weather curve, with no record of speed or heat; steps of 30 s.

    Under `least_kw` the unit cycles, as the return swings by `swing_k`. It rests for `rest_hours` each night.
    The flow sensor sits in the unit: five minutes after a stop the pump stands, and the sensor stays warm.
    """
    rows = days * 96
    outdoor_c, sun = weather(rows, mean_c=mean_c)
    readings, power = np.empty((rows, 2)), np.zeros((rows, 1))
    room, walls, radiators, sensor, running, stood_s = 20.0, 20.0, 35.0, 35.0, False, 0
    for tick in range(30 * rows):
        row, outside = tick // 30, float(outdoor_c[tick // 30])
        if tick % 30 == 0:
            readings[row] = room, sensor
        wanted = max(0.12 * (20 - outside) - 0.3 + 0.5 * (20 - room), 0.1)
        short_k = 20 + radiator_lead_k(wanted) - wanted / 0.837 - radiators
        running = row % 96 >= 4 * rest_hours and short_k > (-swing_k if running else swing_k) / 2
        heat = running * min(max(wanted + 0.3 * short_k, least_kw), 7.0)
        stood_s = 0 if running else stood_s + 30
        sensor = radiators + heat / 0.837 if stood_s <= 300 else sensor + (outside - sensor) / 6.4 / 120
        given = 7.2 * (max(radiators + heat / 0.837 / 2 - room, 0) / 50) ** 1.3
        across = 0.7 * (room - walls)
        radiators += (heat - given) / 0.14 / 120
        room += (given + 0.3 + 2 * float(sun[row]) / 1000 - across - 0.12 * (room - outside)) / 1.0 / 120
        walls += across / 8.0 / 120
        power[row] += (0.02 + carnot_power_kw(heat, outside, sensor)) / 30
    indoor_c, flow_c = np.hsplit(readings.round(1), 2)
    return Log(15, indoor_c, outdoor_c, power_kw=power, flow_temp_c=flow_c)
