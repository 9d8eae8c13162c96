"""Who runs the heat pump, and which heat pump it is, as the settings of a site."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import ValidationError

from quietheat.control.site import Level, Lever, NoiseCost, Site, SolverName
from quietheat.errors import ConfigError
from quietheat.testbed.scenario import PLANT_ZONE

PAPER_MAX_POWER_KW = 3.5
PLANT_MIN_MODULATION = 0.011
"""The plant starts only above 0.01."""
NIGHT_CAP_DBA = 45.0
"""A silent mode: on the realistic unit, 9 dB under full speed."""

ControllerName = Literal["default", "paper", "baseline", "night-cap", "thermostat"]
UnitName = Literal["realistic", "paper"]

SOUND_DBA: dict[UnitName, list[list[float]]] = {
    "realistic": [[0.25, 42], [1, 54]],
    "paper": [[0, 0], [0.2, 40], [0.7, 60], [1, 60]],
}
_PROTECTION = ("min_run_minutes", "min_off_minutes", "start_cost")
_WORTH = ("weight", "level", "budget_percent")


@dataclass(frozen=True)
class Strategy:
    """Whatever is None is left as the controller, the unit or `base` has it.

    ``default``     this project's controller
    ``paper``       Li et al. 2025: ARX, the exact problem over 8 hours, power 3.5 kW × modulation
    ``baseline``    the same at weight 0, under caps of 60 dB by day and 50 at night
    ``night-cap``   the default controller at weight 0, under a fixed cap at night
    ``thermostat``  the plant's own PI controller
    """

    controller: ControllerName = "default"
    unit: UnitName | None = None
    """The paper's for the paper's controller and baseline, else the realistic one."""
    cost: NoiseCost | None = None
    weight: float | None = None
    level: Level | None = None
    budget_percent: float | None = None
    night_cap_dba: float | None = None
    min_modulation: float | None = None
    protection: bool | None = None
    """Minimum run and rest times and a cost per start. Off for the paper's controllers and for its unit."""
    horizon_hours: float | None = None
    solver: SolverName | None = None
    deadline_seconds: float | None = None
    base: Site | None = None
    """A site's own settings, to start from in place of a named unit."""
    lever: Lever | None = None

    @property
    def follows_paper(self) -> bool:
        return self.controller in ("paper", "baseline")

    @property
    def unit_name(self) -> UnitName | None:
        """None for the unit of `base`."""
        return self.unit or (None if self.base else "paper" if self.follows_paper else "realistic")

    def site(self) -> Site:
        """The settings, on the plant's clock. The comfort band comes with each forecast."""
        settings: dict[str, Any] = {}
        if self.base:
            settings = self.base.model_dump(mode="json", exclude_unset=True, include=set(Site.model_fields))
        settings |= {
            "timezone": PLANT_ZONE.key,
            "heat_pump": self._heat_pump(settings.get("heat_pump", [{}])),
            "noise": self._noise(settings.get("noise", {})),
            "control": self._control(settings.get("control", {})),
        }
        if self.lever:
            settings["command"] = settings.get("command", {}) | {"lever": self.lever}
        try:
            return Site.model_validate(settings)
        except ValidationError as error:
            first = error.errors()[0]
            field = ".".join(part for part in first["loc"] if isinstance(part, str))
            raise ConfigError(f"{field}: {first['msg'].removeprefix('Value error, ')}") from error

    def _heat_pump(self, units: list[dict[str, Any]]) -> dict[str, Any]:
        if len(units) > 1:
            raise ConfigError(f"the site has {len(units)} heat pumps, and the simulated house has one")
        table = dict(units[0])
        if self.unit_name:
            table |= {"sound_dba": SOUND_DBA[self.unit_name], "min_modulation": None}
        if self.unit_name == "paper":
            table["min_modulation"] = 0.0 if self.follows_paper else PLANT_MIN_MODULATION
        if self.follows_paper:
            table["power_kw"] = [[0, 0], [1, PAPER_MAX_POWER_KW]]
        if self.protection:
            table |= (
                {"min_run_minutes": 60, "min_off_minutes": 60, "start_cost": 0.05}
                if self.follows_paper
                else dict.fromkeys(_PROTECTION)
            )
        elif self.protection is False or self.follows_paper or self.unit_name == "paper":
            table |= dict.fromkeys(_PROTECTION, 0)
        return _given(table | _given({"min_modulation": self.min_modulation}))

    def _noise(self, table: dict[str, Any]) -> dict[str, Any]:
        worth = _given({name: getattr(self, name) for name in _WORTH})
        limit = dict(table.get("limit", {}))
        if self.controller in ("baseline", "night-cap", "thermostat"):
            if worth:
                raise ConfigError(
                    f"the {self.controller} does not weigh noise: leave out {next(iter(worth))}"
                )
            worth = {"weight": 0}
        if self.controller == "baseline":
            limit = {"day_dba": 60, "night_dba": 50}
        if self.controller == "night-cap":
            limit.setdefault("night_dba", NIGHT_CAP_DBA)
        if worth:
            table = {key: value for key, value in table.items() if key not in _WORTH} | worth
        elif self.follows_paper and not table.keys() & _WORTH:
            table = table | {"weight": 0.2}
        if self.follows_paper:
            table = {"cost": "excess"} | table
        return table | _given({"cost": self.cost, "limit": limit | _given({"night_dba": self.night_cap_dba})})

    def _control(self, table: dict[str, Any]) -> dict[str, Any]:
        if self.follows_paper:
            table = table | {"exact": True, "horizon_hours": 8}
        given = {name: getattr(self, name) for name in ("horizon_hours", "solver", "deadline_seconds")}
        return table | {"advisory": False} | _given(given)

    def describe(self) -> str:
        """A name for tables and charts."""
        site = self.site()
        if self.controller == "night-cap":
            return f"Night cap, {site.noise.limit.night_dba:g} dB"
        fixed = {"thermostat": "Thermostat", "baseline": "Paper's baseline"}
        who = "Paper's controller" if self.follows_paper else "Default controller"
        return fixed.get(self.controller) or f"{who}, {describe_noise(site)}"


def describe_noise(site: Site) -> str:
    """What a site pays for quiet, in a few words."""
    noise = site.noise
    if noise.weight is not None:
        return f"{noise.cost} at weight {noise.weight:g}" if noise.weight else "weight 0"
    if noise.budget_percent is not None:
        return f"{noise.cost} on a budget of {noise.budget_percent:g} %"
    return f"{noise.cost}, {noise.level or 'balanced'}" + f", bedtime {noise.bedtime}" * bool(noise.bedtime)


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
