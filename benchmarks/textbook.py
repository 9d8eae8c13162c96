"""The paper's MILP as a textbook would write it, with the corrected piece constraint.

It shares no code with the controller, which it serves as a yardstick of speed and a check of optimality. One
binary for each piece and step; ARX dynamics as equalities; hard comfort bounds; built afresh for every solve.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

STEP_HOURS = 0.25


@dataclass(frozen=True)
class Case:
    """n zones, m units, N steps. Histories are newest first; curves are [modulation, value] points."""

    model: dict
    """An ARX model file's content."""
    past_temp_c: np.ndarray
    past_modulation: np.ndarray
    past_outdoor_c: np.ndarray
    past_solar_w_m2: np.ndarray
    outdoor_temp_c: np.ndarray
    solar_w_m2: np.ndarray
    price_per_kwh: np.ndarray
    ambient_dba: np.ndarray
    sound_dba: list
    power_kw: list
    cost: str
    weight: float
    min_c: float = 19.0
    max_c: float = 24.0
    min_modulation: float = 0.0

    def temperatures(self, modulation, keep=lambda value: value):
        """The ARX recursion over numbers or cvxpy expressions; ``keep`` turns each result into what is stored."""
        zones, units = self.past_temp_c.shape[1], self.past_modulation.shape[1]
        a = np.reshape(self.model["a"], (-1, zones, zones))
        b = np.reshape(self.model["b"], (-1, zones, units))
        c, d = (np.reshape(self.model[name], (-1, zones)) for name in "cd")
        y, u = list(self.past_temp_c), list(self.past_modulation)
        outdoor, solar, result = list(self.past_outdoor_c), list(self.past_solar_w_m2), []
        for k in range(len(self.price_per_kwh)):
            u, outdoor, solar = (
                [modulation[k], *u],
                [self.outdoor_temp_c[k], *outdoor],
                [self.solar_w_m2[k], *solar],
            )
            weather = c.T @ outdoor[: len(c)] + d.T @ solar[: len(d)] + self.model.get("offset", 0.0)
            lags = [*zip(a, y, strict=False), *zip(b, u, strict=False)]
            result.append(keep(sum(matrix @ value for matrix, value in lags) + weather))
            y = [result[-1], *y]
        return result

    def objective(self, modulation):
        """By plain arithmetic, for (..., N, m) modulations."""
        on = modulation > 0
        power_kw = np.where(on, np.interp(modulation, *np.transpose(self.power_kw)), 0)
        sound_dba = np.where(on, np.interp(modulation, *np.transpose(self.sound_dba)), -np.inf)
        ambient_dba = self.ambient_dba[:, None]
        noise = {
            "ratio": np.maximum(sound_dba, 0) / ambient_dba,
            "excess": np.maximum(sound_dba - ambient_dba, 0),
            "emergence": 10 * np.log10(10 ** (sound_dba / 10) + 10 ** (ambient_dba / 10)) - ambient_dba,
        }[self.cost]
        return STEP_HOURS * (self.price_per_kwh[:, None] * power_kw + self.weight * noise).sum(axis=(-1, -2))


def solve(case, solver="SCIP", gap=0.002, seconds=60.0):
    """The (N, m) plan for ``ratio`` or ``excess``, and whether it is proven."""
    steps, units = len(case.price_per_kwh), case.past_modulation.shape[1]
    alpha = np.unique([case.min_modulation] + [point[0] for point in case.sound_dba + case.power_kw])
    alpha = alpha[alpha >= case.min_modulation]
    beta, power_kw = (np.interp(alpha, *np.transpose(curve)) for curve in (case.sound_dba, case.power_kw))
    neighbours = np.eye(len(alpha), len(alpha) - 1) + np.eye(len(alpha), len(alpha) - 1, -1)
    u, constraints, total = cp.Variable((steps, units)), [], 0
    for j in range(units):
        weights = cp.Variable((steps, len(alpha)), nonneg=True)
        z = cp.Variable((steps, len(alpha) - 1), boolean=True)
        on = cp.sum(z, axis=1)
        constraints += [
            cp.sum(weights, axis=1) == on,
            weights <= z @ neighbours.T,
            u[:, j] == weights @ alpha,
        ]
        constraints += [on <= 1 if alpha[0] or beta[0] or power_kw[0] else on == 1]
        level = weights @ beta
        noise = cp.pos(level - case.ambient_dba) if case.cost == "excess" else level / case.ambient_dba
        total += STEP_HOURS * (case.price_per_kwh @ (weights @ power_kw) + case.weight * cp.sum(noise))

    def as_variable(expression):
        variable = cp.Variable(expression.shape)
        constraints.append(variable == expression)
        return variable

    # Where even full power cannot reach the band, the bound is what it does reach: hard bounds stay feasible.
    reachable_c = np.array(case.temperatures(np.ones((steps, units))))
    y = cp.vstack(case.temperatures(u, as_variable))
    constraints += [y >= np.minimum(case.min_c, reachable_c - 1e-6), y <= case.max_c]
    problem = cp.Problem(cp.Minimize(total), constraints)
    if solver == "SCIP":
        problem.solve(solver=solver, scip_params={"limits/gap": gap, "limits/time": seconds})
        proven = problem.solver_stats.extra_stats["scip_status"] in ("optimal", "gaplimit")
    else:
        problem.solve(solver=solver, mip_rel_gap=gap, time_limit=seconds)
        proven = problem.status == "optimal"
    return np.where(u.value > 1e-6, u.value, 0.0), proven
