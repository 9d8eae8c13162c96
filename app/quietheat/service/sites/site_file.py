"""``site.toml``: the controller's settings, plus the model file, the feeds and what the service adds."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from quietheat.building.checks import flaws
from quietheat.building.model import BuildingModel
from quietheat.building.model_file import load_model
from quietheat.control.site import MAX_UNITS, Site, Table
from quietheat.errors import ConfigError, InputError, ModelError
from quietheat.evidence.installation import Installation
from quietheat.files import read_text
from quietheat.service.problems import field_problems, in_one_line
from quietheat.sources.feeds.attribution import Credit, attribution
from quietheat.sources.feeds.settings import (
    AmbientSettings,
    HomeAssistantSettings,
    PriceSettings,
    WeatherSettings,
)
from quietheat.sources.feeds.solar_settings import SolarSettings
from quietheat.typed_toml import read_toml

MAX_FILE_BYTES = 1_000_000
SITE_FILE = "site.toml"


class Learning(Table):
    refit: bool | None = Field(
        None, description="Refit the model daily from the site's history. Default: on, unless `exact`."
    )
    refit_days: int = Field(28, ge=3, le=120, description="Days of history that a refit uses.")
    sound: bool = Field(
        False, description="Plan by the curve that a microphone has measured, once there is one."
    )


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
    name: str | None = Field(
        None,
        pattern=r"^[^\x00-\x1f]{1,100}$",
        description="What the dashboard and the fleet's list call the home.",
    )
    weather: WeatherSettings | None = Field(None, description="Where the weather forecast comes from.")
    price: PriceSettings | None = Field(None, description="The tariff, or where its prices come from.")
    ambient: AmbientSettings | None = Field(None, description="Where the street's level comes from.")
    solar: SolarSettings | None = Field(None, description="The panels, and what their surplus would earn.")
    home_assistant: HomeAssistantSettings | None = Field(
        None, description="Where the entities of price and solar are."
    )
    installation: Installation | None = Field(
        None, description="What the sound curve was calculated from, for verdicts."
    )
    learning: Learning = Learning()
    checks: Checks = Checks()

    @model_validator(mode="after")
    def _panels_have_a_place(self) -> Self:
        if self.solar and self.solar.roofs and self.place_deg is None:
            raise ValueError("solar: needs latitude and longitude, in this table or in [weather]")
        return self

    @model_validator(mode="after")
    def _entities_have_a_home(self) -> Self:
        solar = self.solar and (self.solar.forecast_entities or self.solar.export_price_entities)
        if (solar or (self.price and self.price.entities)) and self.home_assistant is None:
            raise ValueError("home_assistant: entities need this table, with its url and token_file")
        return self

    @property
    def place_deg(self) -> tuple[float, float] | None:
        """Latitude and longitude."""
        for table in (self.solar, self.weather):
            if table and table.latitude is not None and table.longitude is not None:
                return table.latitude, table.longitude
        return None

    @property
    def attribution(self) -> tuple[Credit, ...]:
        """The links to show beside this site's weather and prices."""
        return attribution(self.weather, self.price)

    @property
    def refits(self) -> bool:
        return not self.control.exact if self.learning.refit is None else self.learning.refit


class SiteFile(SiteSettings):
    model: str = Field(
        min_length=1, pattern=r"^[^\x00]*$", description="The model file, relative to this one."
    )


def beside(site_path: Path, name: str) -> Path:
    """A file that goes with this site file. Several sites can share a folder."""
    return site_path.with_name(name if site_path.name == SITE_FILE else f"{site_path.stem}.{name}")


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
        data = read_toml(read_text(path, MAX_FILE_BYTES))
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
