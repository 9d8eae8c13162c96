"""Fitting an ARX model on multi-step prediction error."""

from dataclasses import dataclass

import numpy as np

from quietheat.building.arx import Arx
from quietheat.building.prepare import FitLog, varies
from quietheat.building.windows import Windows, windows_of
from quietheat.errors import InputError
from quietheat.units import Floats

Orders = tuple[int, int, int, int]
"""Lags of indoor temperature, drive, outdoor temperature and sun."""

PAPER_ORDERS: Orders = (4, 1, 2, 2)
MAX_FIT_ORDER = 24
_MAX_COEFFICIENTS = 600
# With no filter to take up its drift, an ARX model must hold over several days.
_FURTHER_HOURS = (36.0, 48.0, 72.0, 96.0)
# The prior on the coefficients, in typical steps of the temperature: for a first fit, and for a refit.
_FREE_SD, _NEAR_SD = 3.0, 0.5
_SLOWEST_HOURS = 1000.0
_BALANCE_SD = 0.03
_OFFSET_SD_K = 1.5
_TAIL_SDS = 4.0


def check_orders(orders: Orders) -> None:
    if len(orders) != 4 or min(orders[:2]) < 1 or min(orders) < 0 or max(orders) > MAX_FIT_ORDER:
        raise InputError(
            f"orders: must be four whole numbers up to {MAX_FIT_ORDER}, the first two at least 1"
        )


@dataclass(frozen=True, eq=False)
class _Problem:
    """The equation as y[t+1] − y[t] = coefficients · regressors[t], where y is less its mean."""

    windows: Windows
    orders: Orders
    regressors: Floats
    """(T, R): lags of temperature, drive, outdoor temperature and sun, then 1."""
    mean_c: float

    def arx(self, coefficients: Floats) -> Arx:
        """From coefficients (R, n)."""
        (na, nb, nc, _), w = self.orders, self.windows
        n, m = w.indoor_c.shape[1], w.command.shape[1]
        a, b, c, d = np.split(coefficients[:-1], np.cumsum([na * n, nb * m, nc]))
        a = a.reshape(na, n, n).transpose(0, 2, 1).copy()
        a[0] += np.eye(n)
        offset = coefficients[-1] + self.mean_c * (1 - a.sum(axis=(0, 2)))
        return Arx(w.step_minutes, a, b.reshape(nb, m, n).transpose(0, 2, 1), c, d, offset)

    def coefficients(self, arx: Arx) -> Floats:
        a, n = arx.a.copy(), arx.zones
        a[0] -= np.eye(n)
        constant = arx.offset - self.mean_c * (1 - arx.a.sum(axis=(0, 2)))
        lags = [each.transpose(0, 2, 1).reshape(-1, n) for each in (a, arx.b)]
        return np.vstack([*lags, arx.c, arx.d, constant])

    def errors(self, coefficients: Floats) -> Floats:
        """Predicted minus measured, (O, H, n): the one-step errors, each carried on by the dynamics."""
        w, lags = self.windows, self.arx(coefficients).a
        (na, n, _), longest = lags.shape, int(w.ahead[-1])
        one_step = self.regressors[:-1] @ coefficients - np.diff(w.indoor_c, axis=0)
        one_step = np.pad(one_step, ((0, longest), (0, 0)))[w.origins[:, None] + np.arange(longest)]
        # response[longest + j] is the effect of an error j steps on; it is zero for negative j.
        response, oldest_first = np.zeros((2 * longest + na, n, n)), np.hstack(list(lags[::-1]))
        response[longest + na] = np.eye(n)
        for j in range(longest + na + 1, len(response)):
            response[j] = oldest_first @ response[j - na : j].reshape(-1, n)
        carried = response[longest + na + w.ahead - 1 - np.arange(longest)[:, None]]
        return np.tensordot(one_step, carried, axes=([1, 2], [0, 3]))


def fit_arx(data: FitLog, orders: Orders, near: Arx | None = None) -> tuple[Arx, float]:
    """The fitted model and its score. Given `near`, of the same orders and step, it stays close to that."""
    problem = _problem(data, orders if near else _excited_orders(data, orders))
    w, regressors = problem.windows, problem.regressors
    change = np.diff(w.indoor_c, axis=0)
    inner = np.setdiff1d(np.arange(len(change)), [stop - 1 for _, stop in w.stretches])
    # Lags are nearly collinear, so the search runs along the regressors' principal axes, each scaled to
    # move the temperature by one typical step. Axes that the log does not excite are left out.
    size = np.sqrt(np.mean(regressors[inner] ** 2, axis=0)) + 1e-12
    _, strengths, axes = np.linalg.svd(regressors[inner] / size / np.sqrt(len(inner)), full_matrices=False)
    excited = strengths > 1e-6
    basis = axes[excited].T / strengths[excited] / size[:, None] * (change[inner].std() + 1e-9)
    if basis.shape[1] * change.shape[1] > _MAX_COEFFICIENTS:
        raise InputError(f"orders: a fit takes at most {_MAX_COEFFICIENTS} coefficients over all zones")
    centre = _first_order(problem) if near is None else problem.coefficients(near)

    def at(parameters: Floats) -> Floats:
        return np.asarray(centre + basis @ parameters.reshape(basis.shape[1], -1))

    def penalties(parameters: Floats) -> Floats:
        return np.append(
            parameters / (_FREE_SD if near is None else _NEAR_SD), _unphysical(problem.arx(at(parameters)))
        )

    def solve(start: Floats) -> Floats:
        return at(w.minimise(lambda parameters: problem.errors(at(parameters)), penalties, start, (15, 30)))

    unexplained = change[inner] - regressors[inner] @ centre
    one_step = np.linalg.lstsq(regressors[inner] @ basis, unexplained, rcond=None)[0].ravel()
    starts = [one_step, np.zeros_like(one_step)]
    with np.errstate(all="ignore"):
        fits = [(w.score(problem.errors(found)), found) for found in map(solve, starts)]
    score, best = min(fits, key=lambda fit: fit[0])
    return problem.arx(best), score


def _unphysical(arx: Arx) -> Floats:
    """Penalties in standard deviations for what a fortnight cannot settle, but physics can.

    A house settles, and left unheated it follows the outdoor temperature kelvin for kelvin.
    """
    slowest = np.exp(-arx.step_minutes / 60 / _SLOWEST_HOURS)
    unstable = 10 * max(arx.system().spectral_radius() - slowest, 0) / (1 - slowest)
    if not len(arx.c):
        return np.array([unstable])
    leak, outdoor = 1 - arx.a.sum(axis=(0, 2)), arx.c.sum(axis=0)
    scale = np.hypot(leak, outdoor) + 1e-12
    off = np.concatenate([(leak - outdoor) / scale / _BALANCE_SD, arx.offset / scale / _OFFSET_SD_K])
    # Heavy tails: a log that clearly shows otherwise, as in a flat between heated ones, has the last word.
    return np.append(unstable, np.sign(off) * _TAIL_SDS * np.sqrt(np.log1p((off / _TAIL_SDS) ** 2)))


def _excited_orders(data: FitLog, orders: Orders) -> Orders:
    """The orders without the weather that never changes."""
    outdoor, sun = (
        values is not None and varies(values[data.usable], 1e-6)
        for values in (data.log.outdoor_temp_c, data.log.solar_w_m2)
    )
    return orders[0], orders[1], orders[2] * outdoor, orders[3] * sun


def _problem(data: FitLog, orders: Orders) -> _Problem:
    w = windows_of(data, max(orders), _FURTHER_HOURS)
    mean_c, rows = float(w.indoor_c.mean()), np.arange(len(w.rows))
    first = np.concatenate([np.full(stop - start, start) for start, stop in w.stretches])
    command = w.command * [varies(column) for column in w.command.T]
    columns = (w.indoor_c - mean_c, command, w.outdoor_c, w.solar_w_m2)
    lags = [
        values[np.maximum(rows - lag, first)]
        for values, order in zip(columns, orders, strict=True)
        for lag in range(order)
    ]
    return _Problem(w, orders, np.column_stack([*lags, np.ones(len(rows))]), mean_c)


def _first_order(problem: _Problem) -> Floats:
    """A start that is stable whatever the log: a house that returns to its mean temperature in two days."""
    n = problem.windows.indoor_c.shape[1]
    coefficients = np.zeros((problem.regressors.shape[1], n))
    coefficients[:n] = -np.eye(n) * problem.windows.step_minutes / 60 / 48
    return coefficients
