"""``site.toml``: the controller's settings, plus the model file, the feeds and what the service adds."""

import tomllib
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from quietheat.building.checks import flaws
from quietheat.building.model import BuildingModel
from quietheat.building.model_file import load_model
from quietheat.control.site import MAX_UNITS, Site, Table
from quietheat.errors import ConfigError, InputError, ModelError
from quietheat.files import read_text
from quietheat.service.problems import field_problems, in_one_line
from quietheat.sources.feeds.settings import AmbientSettings, PriceSettings, WeatherSettings

MAX_FILE_BYTES = 1_000_000

AfterExpiry = Literal["release", "follow_plan", "hold"]


class Command(Table):
    """How the unit takes its commands."""

    lever: Literal["modulation", "room_setpoint", "quiet_level"] = Field(
        "modulation",
        description="What the BMS writes, and so what `changed` follows. A power cap: modulation.",
    )
    dead_band: float = Field(
        0.1, ge=0, le=1, description="Smallest move of modulation, 0 to 1, that counts as a change."
    )
    dead_band_k: float = Field(
        0.5, ge=0, le=5, description="Smallest move of the room set point, K, that counts as a change."
    )
    quiet_levels: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(
        (), max_length=16, description="The highest modulation that quiet level 0, 1, 2... allows, falling."
    )
    after_valid_until: AfterExpiry = Field(
        "release", description="What the BMS is told to do once a command has expired with no new one."
    )

    @field_validator("quiet_levels")
    @classmethod
    def _levels_fall(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if any(later >= earlier for earlier, later in pairwise(levels)):
            raise ValueError("each level must allow less modulation than the one before, as in [1, 0.7, 0.4]")
        return levels

    @model_validator(mode="after")
    def _lever_exists(self) -> Self:
        if self.lever == "quiet_level" and not self.quiet_levels:
            raise ValueError('lever "quiet_level" needs quiet_levels')
        return self


class Learning(Table):
    refit: bool | None = Field(
        None, description="Refit the model daily from the site's history. Default: on, unless `exact`."
    )
    refit_days: int = Field(28, ge=3, le=120, description="Days of history that a refit uses.")


class Checks(Table):
    max_price_per_kwh: float = Field(
        5,
        gt=0,
        le=1e6,
        description="Higher prices, in money per kWh, are flagged. Raise it for yen or forint.",
    )


class SiteSettings(Site):
    """All of a site but its building model."""

    format_version: Literal[1] = Field(1, description="Version of this layout.")
    weather: WeatherSettings | None = Field(None, description="Where the weather forecast comes from.")
    price: PriceSettings | None = Field(None, description="The tariff, or where its prices come from.")
    ambient: AmbientSettings | None = Field(None, description="Where the street's level comes from.")
    command: Command = Command()
    learning: Learning = Learning()
    checks: Checks = Checks()

    @property
    def refits(self) -> bool:
        return not self.control.exact if self.learning.refit is None else self.learning.refit


class SiteFile(SiteSettings):
    model: str = Field(
        min_length=1, pattern=r"^[^\x00]*$", description="The model file, relative to this one."
    )


def require_sound(model: BuildingModel) -> BuildingModel:
    """The model, unless it is too large, or would be dangerous to heat a house by."""
    if max(model.zones, model.units) > MAX_UNITS:
        raise ModelError(
            f"it has {model.zones} zone(s) and {model.units} unit(s); the limit is {MAX_UNITS} each"
        )
    if found := flaws(model):
        raise ModelError("; ".join(found))
    return model


def load_site_file(path: Path) -> tuple[SiteFile, BuildingModel]:
    """A site file and the model that it names. Every refusal names the file and the field."""
    try:
        data = tomllib.loads(read_text(path, MAX_FILE_BYTES))
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: not valid TOML: {error}") from error
    try:
        site = SiteFile.model_validate(data)
    except ValidationError as error:
        raise ConfigError(f"{path}: {in_one_line(field_problems(error.errors(), data))}") from error
    try:
        return site, require_sound(load_model(path.parent / site.model))
    except InputError as error:
        raise ConfigError(f"{path}: model: {error}") from error
