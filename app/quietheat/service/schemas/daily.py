"""What a household changes from day to day."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from quietheat.control.site import MAX_UNITS, Clock, Level, LevelDba, Period
from quietheat.service.schemas.reply import OneOrMany, Shown
from quietheat.service.schemas.request import Body, DryRun

_Room = Annotated[float, Field(ge=5, le=35, strict=True)]
Rooms = _Room | Annotated[list[_Room], Field(min_length=1, max_length=MAX_UNITS)]
EntryId = Annotated[str, Field(pattern="^[0-9a-f]{12}$")]


class Seen(Body):
    min_c: OneOrMany | None = None
    max_c: OneOrMany | None = None
    bedtime: str | None = Field(None, max_length=32)
    watching: bool | None = None


class DailyChange(Body):
    """Give only what is to change. The rest stays as it is, whoever set it."""

    min_c: Rooms | None = Field(
        None, description="Lower bound of the comfort band, °C: for all zones, or each."
    )
    max_c: Rooms | None = Field(None, description="Upper bound, °C.")
    bedtime: Clock | None = Field(None, description='Local time, such as "23:00"; null for none.')
    watching: bool | None = Field(
        None, strict=True, description="`control.advisory`: false puts quietheat in control."
    )
    was: Seen = Field(
        Seen(),
        description="The same keys as you last read them. If another has changed one since, the answer is 409.",
    )
    dry_run: DryRun = False


class EntryRequest(Period):
    """Temperatures for a while; or a silence, a cap or a level. As in the site file's two schedules."""

    min_c: Rooms | None = Field(None, description="Lower bound of the comfort band, °C.")
    max_c: Rooms | None = Field(None, description="Upper bound, °C.")
    silent: bool | None = Field(None, description="A promise that the unit stands still.")
    max_dba: LevelDba | None = Field(None, description="A cap, dB(A).")
    level: Level | None = Field(None, description="How much quiet is worth meanwhile.")
    replaces: EntryId | None = Field(
        None, exclude=True, description="The `id` of an entry that this one takes the place of."
    )
    dry_run: DryRun = False

    @property
    def table(self) -> str:
        return "noise" if self.min_c is None and self.max_c is None else "comfort"

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        of_noise = any(each is not None for each in (self.silent, self.max_dba, self.level))
        if of_noise == (self.table == "comfort"):
            raise ValueError("give min_c or max_c; or else silent, max_dba or level")
        return self


class DailyReply(Shown):
    min_c: OneOrMany = Field(description="Lower bound of the comfort band, °C.")
    max_c: OneOrMany = Field(description="Upper bound, °C.")
    bedtime: str | None = Field(description="Local time, or null.")
    watching: bool = Field(description="Whether quietheat only watches.")
    calendar: list[dict[str, object]] = Field(description="Each entry as it was posted, with its `id`.")
    warnings: list[str] = Field(description="What is asked for, and cannot be had.")
    revision: str = Field(description="It changes with any setting, override or absence.")
