"""Bodies and replies of the routes that look after a site."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from quietheat.control.site import MAX_UNITS
from quietheat.control.values import Mode, SgReady
from quietheat.evidence.record import Control
from quietheat.service.schemas.reply import MaybeOneOrMany, OneOrMany, Shown
from quietheat.service.schemas.request import Body, DryRun, Instant, Quietness
from quietheat.service.sites.site_file import SiteSettings

MAX_OVERRIDE_MINUTES = 7 * 24 * 60
MAX_AWAY_DAYS = 366

Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Recorded = MaybeOneOrMany
Commanded = bool | int | float | SgReady | None


class SiteBody(SiteSettings):
    """A site file as JSON, with the model itself in place of its file's name."""

    model: dict[str, Any] | None = Field(
        None, description="The content of a model file. Left out, an existing site keeps its model."
    )
    dry_run: DryRun = False


class QuietnessChange(Quietness):
    dry_run: DryRun = False


class SiteWritten(Shown):
    site: str = Field(description="The site's name.")
    key: str | None = Field(
        description="A new site's own key. It is shown this once, and only its hash is kept."
    )
    warnings: list[str] = Field(description="What is odd about these settings, and what they remove.")
    saved: bool = Field(True, description="False after a `dry_run`.")
    changed: list[str] = Field(
        [], description="The keys that have another value now, and `model` if that has."
    )
    removed: list[str] = Field(
        [], description="The keys and tables that were set, and that this body leaves out."
    )


class SiteKey(Shown):
    key: str = Field(description="Opens this site and no other. It is shown this once.")


class SiteNames(Shown):
    sites: list[str] = Field(description="Names, in order.")
    next: str | None = Field(description="Pass this as `after` for the next page; null on the last.")


class VersionReply(Shown):
    version: int = Field(description="Counts up from 1.")
    created: str = Field(description="By the service's clock, ISO 8601.")
    source: str = Field(description="`file`, `demo`, `api`, `upload`, `refit` or `restore`.")
    note: str = Field(description="How it came about.")
    active: bool = Field(description="Whether it is the one in use.")


class FitReply(Shown):
    adopted: bool = Field(description="Whether the site now uses the fitted model.")
    reason: str = Field(description="Why, or why not.")
    version: int = Field(description="The model version now in use.")
    kind: str = Field(description="`arx` or `greybox`.")
    train_mae_k: float | None = Field(None, description="Day-ahead error on the days that were fitted, K.")
    test_mae_k: float | None = Field(None, description="Day-ahead error on the days that were left out, K.")
    current_mae_k: float | None = Field(None, description="The same for the model it was held against, K.")
    warnings: list[str] = Field(description="From reading the log and from the fit.")
    model: dict[str, Any] = Field(description="The fitted model, as a model file.")


class OverrideRequest(Body):
    """Give `modulation` or `release`, and `minutes` or `until`: an override expires after seven days at most."""

    modulation: Share | Annotated[list[Share], Field(min_length=1, max_length=MAX_UNITS)] | None = Field(
        None, description="Share of full output, 0 (off) to 1: one for all units, or one for each."
    )
    release: bool = Field(
        False, strict=True, description="True pauses quietheat: the unit runs on its own settings meanwhile."
    )
    minutes: float | None = Field(
        None,
        gt=0,
        le=MAX_OVERRIDE_MINUTES,
        description="How long it holds, in minutes of the site's own time.",
    )
    until: Instant = Field(None, description="When it ends, ISO 8601 with an offset.")
    dry_run: DryRun = False

    @model_validator(mode="after")
    def _is_one_order_that_expires(self) -> Self:
        if self.release and self.modulation is not None:
            raise ValueError(
                "give modulation or release, not both: in a pause the unit chooses its own output"
            )
        if not self.release and self.modulation is None:
            raise ValueError('give a modulation, or "release": true for a pause')
        if (self.minutes is None) == (self.until is None):
            raise ValueError("give exactly one of minutes and until")
        return self


class OverrideReply(Shown):
    active: bool = Field(description="Whether an override holds now, by the site's own time.")
    modulation: OneOrMany | None = Field(None, description="Share of full output, 0 to 1; null in a pause.")
    release: bool = Field(
        False, description="Whether it is a pause, in which the unit is on its own settings."
    )
    until: str | None = Field(None, description="It holds for every step that starts before this, ISO 8601.")


class AwayRequest(Body):
    """Give `until` or `days`."""

    until: Instant = Field(None, description="The return, ISO 8601 with an offset: within a year.")
    days: float | None = Field(None, gt=0, le=MAX_AWAY_DAYS, strict=True, description="How long until then.")
    min_c: float | None = Field(
        None,
        ge=5,
        le=30,
        strict=True,
        description="How far the rooms may cool, °C. Default: `comfort.floor_c`.",
    )
    dry_run: DryRun = False

    @model_validator(mode="after")
    def _has_a_return(self) -> Self:
        if (self.days is None) == (self.until is None):
            raise ValueError("give the time of the return: exactly one of until and days")
        return self


class AwayReply(Shown):
    active: bool = Field(description="Whether nobody is at home now, by the site's own time.")
    until: str | None = Field(None, description="The return, ISO 8601.")
    min_c: float | None = Field(None, description="How far the rooms may cool, °C.")
    warnings: list[str] = Field([], description="What this site cannot do of it.")


class HistoryRow(Shown):
    """The mode and the room, water and tank are readings at `time`; the rest describe the 15 minutes from then."""

    time: str = Field(description="Start of the step, ISO 8601 UTC.")
    indoor_temp_c: Recorded = Field(description="The reading, °C; null if it was missing or refused.")
    outdoor_temp_c: float | None = Field(description="The reading, else the forecast, °C.")
    solar_w_m2: float | None = Field(description="The reading, else the forecast, W/m².")
    modulation: Recorded = Field(
        description="As applied, 0 to 1; null if unknown. Only an obedient unit's command ever stands in."
    )
    heat_kw: Recorded = Field(description="Delivered heat as the next call reported it, kW.")
    power_kw: Recorded = Field(description="Draw at the meter as the next call reported it, kW.")
    price_per_kwh: float | None = Field(description="Money per kWh; null where it was a default.")
    ambient_noise_dba: float | None = Field(description="The microphone's reading, the unit included, dB(A).")
    noise_dba: float | None = Field(description="All units at the listener, dB(A); null when off or unknown.")
    commanded_modulation: Recorded = Field(description="What `/setpoint` answered, 0 to 1.")
    planned_power_kw: Recorded = Field(description="The draw that was expected, kW.")
    planned_ambient_dba: float | None = Field(
        description="The street's level that was planned against, dB(A)."
    )
    comfort_min_c: Recorded = Field(description="Lower comfort bound at the end of the step, °C.")
    comfort_max_c: Recorded = Field(description="Upper comfort bound at the end of the step, °C.")
    step_quiet_cost: float | None = Field(description="This step's share of what quiet has cost, money.")
    weight: float | None = Field(description="Money per hour for each unit of noise cost.")
    learnable: bool = Field(
        description="False if a fault, a defrost or a mode other than heating keeps this step out of model fitting."
    )
    model_version: int = Field(description="The building model that was used.")
    status: str = Field(description="`optimal`, `feasible` or `fallback`.")
    reason: str = Field(description="The code of the reason.")
    warnings: list[str] = Field(description="The codes of the warnings.")
    flow_temp_c: Recorded = Field(None, description="The water leaving the unit, °C.")
    return_temp_c: Recorded = Field(None, description="The water entering the unit, °C.")
    tank_temp_c: float | None = Field(None, description="The hot-water tank, °C.")
    hot_water_share: Recorded = Field(None, description="The share of the step given to the tank, 0 to 1.")
    defrost_share: Recorded = Field(None, description="The share of the step spent defrosting, 0 to 1.")
    backup_kw: float | None = Field(None, description="The electric heater's mean power, kW.")
    mode: Mode | None = Field(
        None, description="The unit's own; null if none was sent, which counts as heating."
    )
    release: bool = Field(False, description="Whether the reply gave the unit back its own settings.")
    release_hot_water: bool = Field(False, description="Likewise for the tank.")
    commanded: dict[str, Commanded | list[Commanded]] = Field(
        {},
        description="What else the reply gave the BMS to write, by field. In CSV: `commanded_flow_temp_c`...",
    )
    control: Control | None = Field(
        None,
        description="Who was in control: `quietheat`; a person's `override`; the unit itself, `paused` by a person or "
        "`released` by quietheat; or another controller, under `advisory`. Null for some rows of earlier releases.",
    )
    reported: bool | None = Field(
        None,
        description="Whether the next call said how the unit ran. If not, any `modulation` and `noise_dba` are only "
        "what was commanded. Null in rows of earlier releases.",
    )


class Health(Shown):
    status: Literal["ok", "starting"] = Field(description="`starting` comes with status 503.")
    version: str = Field(description="The release of quietheat.")
    store: Literal["ok", "failing"] = Field(description="While it fails, known sites still get commands.")
