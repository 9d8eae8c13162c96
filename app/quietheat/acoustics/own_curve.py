"""A unit's own level by speed, from what a microphone hears change when the unit starts, stops or changes speed.

The unit runs when the street is loud, so the level itself would blame it for the street. Within minutes, the street
moves only by chance and by its daily round. So for minutes a and b that lie close together, in energies:

    heard[b] − heard[a] = unit(speed[b]) − unit(speed[a]) + street · (daily[b] / daily[a] − 1) + noise

The noise has heavy tails, and is as large as the swings around those minutes. In decibels, unit(speed) is the
datasheet's curve plus a smooth Gaussian process, plus a peak wherever the data demand one. Gauss–Newton finds the
most probable curve.
"""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.heard import Minutes
from quietheat.acoustics.levels import energy
from quietheat.acoustics.periods import local_hours
from quietheat.units import Bools, Floats, Ints

SPEED_STEP = 0.025
DATASHEET_UNCERTAINTY_DB = 6.0
"""Twice the usual error of a level that is calculated with a clear view."""
_MOST_APART_MINUTES, _AROUND_MINUTES, _LEAST_CHANGE = 10, 15, 0.01
# How a real unit may differ from its datasheet: by so many dB, over about so much of the speed.
_PRIOR_DB_OVER_SPEED = ((5.0, 10.0), (2.0, 0.5), (0.5, 0.08))
# The unit's own sound swings by about 0.3 dB from minute to minute.
_LEAST_SWING_SHARE = 0.07
_TAIL_FREEDOM, _MEDIAN_OF_NORMAL = 4.0, 0.6745
_PEAK_WIDTHS, _PEAK_PRIOR_DB = (0.02, 0.035, 0.055), 5.0
_LEAST_PEAK_DB, _LEAST_PEAK_SCORE, _LEAST_PEAK_MINUTES, _MOST_PEAKS = 2.5, 4.5, 10, 2
_SIDE_POINTS = 3
_ROUNDS, _MOST_STEP_DB, _SETTLED_DB = 25, 3.0, 0.05
# What straight lines between the points miss of a peak.
_SHAPE_DB = 0.6
_PER_DB = np.log(10) / 10


@dataclass(frozen=True)
class Peak:
    """Speeds at which the unit is louder than on either side."""

    low: float
    high: float
    louder_db: float


@dataclass(frozen=True)
class OwnCurve:
    speeds: Floats
    datasheet_dba: Floats
    dba: Floats
    """The most probable. At a speed that was never heard, it follows those that were."""
    uncertainty_db: Floats
    """Two standard deviations."""
    minutes: Ints
    """That were heard at about each speed."""
    peaks: tuple[Peak, ...] = ()


def speeds_of(datasheet: SoundCurve) -> Floats:
    lowest = datasheet.min_modulation
    grid = (SPEED_STEP * np.arange(round(1 / SPEED_STEP) + 1)).round(6)
    return np.asarray(
        np.append(lowest, grid[grid > lowest + SPEED_STEP / 4]) if lowest > 0 else grid[1:], float
    )


def nearest(speeds: Floats, speed: Floats) -> Ints:
    return np.searchsorted((speeds[1:] + speeds[:-1]) / 2, speed)


def _around(line: Floats, places: Ints) -> Floats:
    """The median of the known values near each place."""
    windows = sliding_window_view(
        np.pad(line, _AROUND_MINUTES, constant_values=np.nan), 2 * _AROUND_MINUTES + 1
    )
    ordered = np.sort(windows[places], axis=1)
    return np.asarray(
        ordered[np.arange(len(places)), np.maximum(np.isfinite(ordered).sum(axis=1) - 1, 0) // 2]
    )


class _Changes:
    """The pairs of plain minutes between which the speed changed."""

    def __init__(self, minutes: Minutes, plain: Bools, speeds: Floats, zone: tzinfo) -> None:
        self._place, speed = minutes.place[plain], minutes.speed[plain]
        self._heard, self._running = energy(minutes.laeq_db[plain]), speed > 0
        self._hours = local_hours(minutes.unix_s[plain], zone)
        at = np.interp(speed, speeds, np.arange(len(speeds)))
        rows, left = np.arange(len(speed)), at.astype(int)
        right = np.minimum(left + 1, len(speeds) - 1)
        shares = (np.append(1 - at + left, at - left), (np.append(rows, rows), np.append(left, right)))
        self._shares = sparse.csr_array(shares, shape=(len(speed), len(speeds)))
        firsts = [
            np.flatnonzero(self._place[lag:] - self._place[:-lag] <= _MOST_APART_MINUTES)
            for lag in range(1, _MOST_APART_MINUTES + 1)
        ]
        first, second = (
            np.concatenate(firsts),
            np.concatenate([each + lag for lag, each in enumerate(firsts, 1)]),
        )
        changed = np.abs(speed[first] - speed[second]) >= _LEAST_CHANGE
        self._first, self._second = first[changed], second[changed]
        self._calm = first[~changed][::7], second[~changed][::7]

    def __len__(self) -> int:
        return len(self._first)

    def _unit(self, dba: Floats) -> Floats:
        return np.asarray(energy(self._shares @ dba) * self._running)

    def _line(self, values: Floats) -> Floats:
        line = np.full(self._place[-1] + 1, np.nan)
        line[self._place] = values
        return line

    def hear_the_street(self, dba: Floats) -> None:
        """Its daily round and its swings, which depend a little on the curve."""
        first, second, street = self._first, self._second, self._heard - self._unit(dba)
        line = self._line(street)
        usual = np.maximum(_around(line, self._place), _LEAST_SWING_SHARE * self._heard)
        nearest_change = np.append(np.abs(np.diff(street)), np.nan)
        nearest_change[:-1][np.diff(self._place) > _MOST_APART_MINUTES] = np.nan
        swing = np.fmax(
            _around(self._line(nearest_change), self._place) / _MEDIAN_OF_NORMAL,
            _LEAST_SWING_SHARE * self._heard,
        )
        slots = (2 * self._hours).astype(int)
        seen = np.unique(slots)
        round_log = [np.median(np.log(usual[slots == slot])) for slot in seen]
        daily = np.interp(self._hours, (seen + 0.5) / 2, round_log, period=24)
        self._expected = (usual[first] + usual[second]) / 2 * (daily[second] - daily[first])
        # Minutes that lie further apart differ more. Pairs with no change of speed show by how much.
        calm_first, calm_second = self._calm
        apart = self._place[calm_second] - self._place[calm_first]
        sizes = np.abs(street[calm_second] - street[calm_first]) / np.maximum(
            swing[calm_first], swing[calm_second]
        )
        growth = [
            max(np.median(sizes[apart == lag]) / _MEDIAN_OF_NORMAL, 1.0) if (apart == lag).any() else 1.0
            for lag in range(_MOST_APART_MINUTES + 1)
        ]
        self._noise = (
            np.maximum(swing[first], swing[second])
            * np.array(growth)[self._place[second] - self._place[first]]
        )

    def normal_equations(self, dba: Floats) -> tuple[Floats, Floats]:
        """The information on the curve's points, and the pull on them."""
        first, second, unit = self._first, self._second, self._unit(dba)
        street = self._heard - unit
        misses = (street[second] - street[first] - self._expected) / self._noise
        by_db = sparse.diags_array(_PER_DB * unit) @ self._shares
        slopes = sparse.diags_array(1 / self._noise) @ (by_db[second] - by_db[first])
        # Student's weights. Each minute is in many pairs, which together say no more than the minutes do.
        weights = (_TAIL_FREEDOM + 1) / (_TAIL_FREEDOM + misses**2) / _MOST_APART_MINUTES
        return (slopes.T @ (sparse.diags_array(weights) @ slopes)).toarray(), slopes.T @ (weights * misses)


def _settled(
    changes: _Changes, datasheet_dba: Floats, prior: Floats, dba: Floats
) -> tuple[Floats, Floats, Floats]:
    """The curve; and for it, the information and the pull that the smooth part of the prior leaves unexplained."""
    for _ in range(_ROUNDS):
        information, pull = changes.normal_equations(dba)
        whole = pull + information @ (dba - datasheet_dba)
        left = np.linalg.solve(np.eye(len(dba)) + information @ prior, np.column_stack([information, whole]))
        step_db = datasheet_dba + prior @ left[:, -1] - dba
        dba = dba + step_db * min(1, _MOST_STEP_DB / max(np.abs(step_db).max(), 1e-9))
        if np.abs(step_db).max() < _SETTLED_DB:
            break
    return dba, left[:, :-1], left[:, -1]


def learn(minutes: Minutes, datasheet: SoundCurve, zone: tzinfo) -> OwnCurve:
    speeds = speeds_of(datasheet)
    datasheet_dba, plain = datasheet.running_dba(speeds), np.zeros(0, dtype=bool)
    if len(minutes):
        plain = minutes.plain(datasheet.min_modulation) & np.isfinite(minutes.laeq_db)
    counts = np.bincount(nearest(speeds, minutes.speed[plain & (minutes.speed > 0)]), minlength=len(speeds))
    if plain.sum() <= _MOST_APART_MINUTES or not len(changes := _Changes(minutes, plain, speeds, zone)):
        return OwnCurve(
            speeds, datasheet_dba, datasheet_dba, np.full(len(speeds), DATASHEET_UNCERTAINTY_DB), counts
        )
    apart = speeds[:, None] - speeds
    prior = np.sum([db**2 * np.exp(-((apart / over) ** 2) / 2) for db, over in _PRIOR_DB_OVER_SPEED], axis=0)
    dba = datasheet_dba
    for _ in range(3):
        changes.hear_the_street(dba)
        dba, information, pull = _settled(changes, datasheet_dba, prior, dba)
    shapes = np.concatenate([np.exp(-((apart / width) ** 2) / 2) for width in _PEAK_WIDTHS])
    shapes, found = shapes[(shapes >= 0.5) @ counts >= _LEAST_PEAK_MINUTES], list[Floats]()
    while len(found) < _MOST_PEAKS and len(shapes):
        precision = np.sum((shapes @ information) * shapes, axis=1) + _PEAK_PRIOR_DB**-2
        shape = shapes[(scores := shapes @ pull / np.sqrt(precision)).argmax()]
        if scores.max() < _LEAST_PEAK_SCORE:
            break
        prior, found = prior + _PEAK_PRIOR_DB**2 * np.outer(shape, shape), [*found, shape]
        for _ in range(2):
            changes.hear_the_street(dba)
            dba, information, pull = _settled(changes, datasheet_dba, prior, dba)
    variance = np.diag(prior - prior @ information @ prior).clip(0)
    peaks = _peaks(speeds, np.array(found).reshape(-1, len(speeds)), pull, dba - datasheet_dba)
    return OwnCurve(speeds, datasheet_dba, dba, np.hypot(2 * np.sqrt(variance), _SHAPE_DB), counts, peaks)


def _peaks(speeds: Floats, shapes: Floats, pull: Floats, over_db: Floats) -> tuple[Peak, ...]:
    """Each as wide as it is half as high. Two shapes that overlap are one peak."""
    height_db = (_PEAK_PRIOR_DB**2 * shapes @ pull) @ shapes
    found = []
    while (top_db := height_db.max(initial=0)) >= _LEAST_PEAK_DB:
        first = last = int(height_db.argmax())
        while first and height_db[first - 1] >= top_db / 2:
            first -= 1
        while last < len(speeds) - 1 and height_db[last + 1] >= top_db / 2:
            last += 1
        low, high = np.clip([speeds[first] - SPEED_STEP / 2, speeds[last] + SPEED_STEP / 2], speeds[0], 1)
        sides = [side for side in (first - _SIDE_POINTS, last + _SIDE_POINTS) if 0 <= side < len(speeds)]
        louder_db = over_db[first : last + 1].max() - over_db[sides].mean() if sides else top_db
        found.append(Peak(float(low), float(high), float(louder_db)))
        height_db[max(first - 1, 0) : last + 2] = 0
    return tuple(found)
