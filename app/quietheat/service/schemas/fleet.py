"""The fleet's list."""

from typing import Literal

from pydantic import Field

from quietheat.service.schemas.reply import Shown

Trouble = Literal["cold", "handed_back", "not_calling", "dead_sensor", "cap_broken"]
"""Worst first."""


class Reason(Shown):
    code: Trouble = Field(description="The kind of trouble.")
    message: str = Field(description="In words.")


class LastNight(Shown):
    """Some of what `/nights` gives."""

    date: str = Field(description="The local date of its evening.")
    control: str = Field(description="Who was in control.")
    sound: str = Field(description="`calculated`, `planned` or `unknown`.")
    level_dba: float | None = Field(description="The units' own level at the listener; null for silence.")
    loudest_dba: float | None = Field(description="The loudest quarter hour, dB(A).")
    silence_hours: float | None = Field(description="The longest unbroken silence.")
    starts: int | None = Field(description="Runs that followed a silent step.")
    coldest_c: float | None = Field(description="The lowest room temperature, °C.")
    over_cap_steps: int = Field(description="Quarter hours in which a noise cap was exceeded.")


class Home(Shown):
    site: str = Field(description="As in `/sites/{site}`.")
    name: str = Field(description="The site's `name`, or else the same as `site`.")
    needs_attention: bool = Field(description="Whether there is any reason.")
    reason: str | None = Field(description="The worst of them, in words.")
    reasons: list[Reason] = Field(description="Worst first.")
    warnings: list[str] = Field(description="The codes of the latest reply, but for standing notes.")
    last_call: str | None = Field(description="By the service's clock, ISO 8601.")
    control: str | None = Field(description="Who is in control, as in the history.")
    indoor_temp_c: float | None = Field(description="Of the coldest zone, at the last call.")
    last_night: LastNight | None = Field(
        description="Null if there is none on record, or it is yet to be worked out."
    )


class Fleet(Shown):
    needing_attention: int = Field(description="How many sites do.")
    sites: list[Home] = Field(description="Worst first.")
