"""The reply of ``/setpoint`` and ``/plan``."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from quietheat.control.site import AfterExpiry, Lever
from quietheat.control.values import SgReady, Status

OneOrMany = float | list[float]
MaybeOneOrMany = float | list[float | None] | None


class Shown(BaseModel):
    model_config = ConfigDict(frozen=True)


class Problem(Shown):
    """Why a call was refused. It changed nothing."""

    detail: str = Field(description="The cause in plain words, naming the field.")
    fields: dict[str, str] = Field({}, description="The same by field, where the body was malformed.")


class Note(Shown):
    code: str = Field(description="Stable: match on this. `/warnings` explains each warning's code.")
    message: str = Field(description="Plain words, naming the field. The wording may change.")


def _optional_series(description: str) -> Any:
    """Left out rather than null, so that every member of a plan is a list."""
    return Field(None, description=description, exclude_if=lambda series: series is None)


class PlanReply(Shown):
    """One entry for each 15-minute step of the horizon. With several zones or units, an entry is a list."""

    time: list[str] = Field(description="Start of each step, ISO 8601.")
    modulation: list[OneOrMany] = Field(description="Share of full output, 0 (off) to 1.")
    indoor_temp_c: list[OneOrMany] = Field(description="Room temperature at the end of the step, °C.")
    power_kw: list[OneOrMany] = Field(description="Draw at the meter, kW.")
    noise_dba: list[float | None] = Field(description="All units at the listener, dB(A); null when off.")
    ambient_noise_dba: list[float] = Field(description="The street's level that was planned against, dB(A).")
    noise_cap_dba: list[float | None] = Field(
        description="Cap on the units' level, dB(A); null for none, and 0 for a promised silence."
    )
    comfort_min_c: list[OneOrMany] = Field(description="Lower comfort bound at the end of the step, °C.")
    comfort_max_c: list[OneOrMany] = Field(description="Upper comfort bound at the end of the step, °C.")
    outdoor_temp_c: list[float] = Field(description="Outdoor air that was planned with, °C.")
    solar_w_m2: list[float] = Field(description="Sun that was planned with, W/m².")
    price_per_kwh: list[float] = Field(description="Price that was planned with, money per kWh.")
    flow_temp_c: list[MaybeOneOrMany] | None = _optional_series(
        "The water leaving the unit, °C; null when off. Absent where the site cannot know it."
    )
    tank_temp_c: list[float] | None = _optional_series(
        "The tank at the end of the step, °C. Absent unless the tank is planned."
    )
    hot_water: list[bool] | None = _optional_series(
        "Whether the unit serves the tank; modulation and power are then the tank's. Absent likewise."
    )
    backup_kw: list[float] | None = _optional_series("The electric heater, kW. Absent without `[backup]`.")


class CostsReply(Shown):
    """Over the whole horizon, in the money of the prices."""

    bill: float = Field(description="Electricity, money.")
    noise_cost: float = Field(description="The noise cost times hours, before the weight.")
    weight: float = Field(description="Money per hour for each unit of noise cost, as now in force.")
    starts: int = Field(description="Compressor starts, a count.")
    discomfort_kh: float = Field(description="Predicted time and depth outside the band, K·h.")
    comfort_margin_k: float = Field(
        description="Margin kept inside the band for the model's errors in the next two hours, K."
    )
    quiet_cost: float | None = Field(
        description="What quiet is costing: the bill less the cheapest plan's, money. Null if not known."
    )
    quiet_cost_percent: float | None = Field(description="The same, in per cent of the cheapest plan's bill.")
    step_quiet_cost: float | None = Field(
        description="This step's share, money, of either sign. Over a history it sums to what quiet has cost."
    )


class Attribution(Shown):
    text: str = Field(description="The words that a provider asks for.")
    url: str = Field(description="Where they should link to.")


class Reply(Shown):
    """The command for one step, and the plan behind it. With several units or zones, their values are lists."""

    site: str | None = Field(None, description="The site's name.")
    lever: Lever | None = Field(
        None, description="Its `command.lever`, which says which fields the BMS writes."
    )
    time: str = Field(description="Start of the step, ISO 8601.")
    valid_until: str = Field(description="End of the step, ISO 8601: call again by then.")
    modulation: OneOrMany = Field(
        description="Share of full output, 0 (off) to 1: the command, or what another lever should bring about."
    )
    power_kw: OneOrMany = Field(description="Expected draw at the meter, kW.")
    power_cap_kw: OneOrMany = Field(
        description="For a unit that takes a power ceiling: kW, rounded up to 0.01; 0 is off."
    )
    room_setpoint_c: OneOrMany = Field(description="For a unit that takes only a room temperature, °C.")
    quiet_level: int | list[int] | None = Field(
        description="The quietest of the site's `command.quiet_levels` that allows the command; null without."
    )
    flow_temp_c: int | list[int] | None = Field(
        None,
        description="For a unit that takes a flow temperature, whole °C; null where the site cannot know it.",
    )
    curve_offset_k: int | list[int] | None = Field(
        None, description="For a unit that takes a shift of its weather curve, whole K; null likewise."
    )
    heating: bool | list[bool] | None = Field(
        None, description="Goes with those two. False blocks space heating, and leaves hot water alone."
    )
    sg_ready: SgReady | list[SgReady] | None = Field(
        None, description="For SG Ready contacts: `blocked`, `normal` or `raised`."
    )
    hot_water: bool | None = Field(
        None, description="True: charge the tank now. It stays so while wanted. Null without `[hot_water]`."
    )
    tank_setpoint_c: float | None = Field(
        None,
        description="Where a charge ends, °C. The unit starts one by itself `hot_water.hysteresis_k` below it.",
    )
    backup_kw: float | None = Field(
        None, description="Power for the electric heater, kW; null without `[backup]`."
    )
    noise_dba: float | None = Field(description="All units at the listener, dB(A); null when off.")
    silent_until: str | None = Field(
        None,
        description="If the unit stands now: when it is next planned to run, or else the plan's end, ISO 8601. Null "
        "while it runs or is handed back.",
    )
    release: bool = Field(
        False,
        description="True: give the unit back its own settings, until a reply says false. `reason` says why. "
        "The other fields then hold what comes nearest to the unit's own control.",
    )
    release_hot_water: bool = Field(
        False,
        description="True: give the tank back its own settings, even if the heating is still controlled.",
    )
    changed: bool = Field(
        description="Write to the unit only when true: something that this site's BMS writes has changed, or "
        "`release` or `release_hot_water` has."
    )
    after_valid_until: AfterExpiry = Field(
        description="With no new command by `valid_until`: `release` the unit to its own control, "
        "`follow_plan` to its end and then release, or `hold` this command."
    )
    advisory: bool = Field(description="True if the site only advises: do not write this command.")
    status: Status = Field(description="`optimal` (proven), `feasible` (checked) or `fallback` (no solver).")
    gap: float | None = Field(
        None, description="How far, as a share, the plan can be from the best; null for a fallback."
    )
    reason: Note = Field(description="Why this command was chosen.")
    warnings: list[Note] = Field(description="What was wrong with the inputs, or will be with the house.")
    costs: CostsReply = Field(description="What the plan costs.")
    indoor_estimate_c: OneOrMany = Field(description="Room temperature that the plan starts from, °C.")
    model_version: int = Field(description="The building model that was used; see `/model/versions`.")
    solve_ms: float = Field(description="Time spent planning, ms.")
    attribution: list[Attribution] = Field(
        [],
        description="Show these wherever the plan's weather or prices are shown: their providers require it.",
    )
    plan: PlanReply = Field(description="The whole horizon. Its first step is the command.")


class Latest(Shown):
    received: str = Field(description="When the call came, by the service's clock, ISO 8601.")
    timezone: str = Field(description="The site's IANA time zone.")
    reply: Reply = Field(description="What `/setpoint` answered.")
    request: dict[str, Any] = Field(
        description="The readings and the whole forecast that it used, as a body for `/plan`."
    )
