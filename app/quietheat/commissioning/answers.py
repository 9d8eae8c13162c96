"""What ``quietheat init`` is told."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, cast

from quietheat.bridge.profile import load_profile
from quietheat.building.model import BuildingModel
from quietheat.building.templates import EMITTERS, EmitterName
from quietheat.commissioning.places import Town
from quietheat.control.site import Lever
from quietheat.evidence.installation import Installation, SoundFigure

Tariff = Literal["fixed", "day-night", "energy-charts", "entsoe", "octopus", "home-assistant"]
DESIGN_INDOOR_C = 20.0
FLOW_HEADROOM_K = 10
"""How far above the design flow temperature preheating may go, unless the installer says otherwise."""


@dataclass(frozen=True)
class GivenModel:
    path: Path
    model: BuildingModel

    @property
    def needs_curves(self) -> bool:
        return not self.model.has_power_map or self.model.driven_by == "heat_kw"


@dataclass(frozen=True, kw_only=True)
class Answers:
    """One field for each flag. None is an answer that was left out, or that does not apply."""

    town: Town | None
    timezone: str
    holidays: str | None
    weather: bool
    latitude: float | None
    longitude: float | None
    model: GivenModel | None
    heat_use: float | None
    """As the heat loss in kW that it suggests."""
    heat_loss_kw: float | None
    design_outdoor_c: float
    emitter: EmitterName | None
    min_c: float
    max_c: float
    unit_kw: float | None
    unit_design_kw: float | None
    cop: float | None
    min_modulation: float
    sound_power_dba: float
    sound_figure: SoundFigure
    min_sound_power_dba: float | None
    distance_m: float
    walls: int
    barrier: str
    rule: str | None
    tone_db: float | None
    recording_column: str | None
    recording_timezone: str | None
    street: str | Path
    """The name of a typical street, or a recording."""
    tariff: Tariff
    price_per_kwh: float | None
    night_price_per_kwh: float | None
    night_hours: str | None
    bidding_zone: str | None
    fee_per_kwh: float | None
    tax_percent: float | None
    exchange_rate: float | None
    octopus_product: str | None
    octopus_region: str | None
    price_entity: str | None
    walls_within_3m: int | None
    barrier_closed: bool | None
    bridge: str | None
    """The name of a shipped profile."""
    bridge_url: str | None
    circuit: str | None
    home_assistant_url: str | None
    home_assistant_token_env: str | None
    home_assistant_token: str | None = field(repr=False)
    mqtt_url: str | None
    mqtt_user: str | None
    mqtt_password: str | None = field(repr=False)
    room_sensor: str | None
    control_point: str | None
    power_sensor: str | None
    flow_sensor: str | None
    outdoor_sensor: str | None
    full_speed_hz: float | None
    allow_blocks: bool | None
    lever: Lever | None
    quiet_levels: tuple[float, ...] | None
    design_flow_c: float | None
    max_flow_c: int | None
    tank_l: float | None
    tank_hysteresis_k: float | None
    bedtime: str | None
    solar_kw: float | None
    solar_azimuth: float | None
    solar_tilt: float | None
    solar_entity: str | None
    export_price_per_kwh: float | None
    export_price_entity: str | None

    @property
    def installation(self) -> Installation:
        return Installation(
            sound_power_dba=self.sound_power_dba,
            sound_figure=self.sound_figure,
            distance_m=self.distance_m,
            walls=self.walls,
            walls_within_3m=self.walls_within_3m,
            barrier="none" if self.barrier_closed is False else self.barrier,
            design_outdoor_c=self.design_outdoor_c,
            design_flow_c=None if self.model else self.needed_flow_c,
        )

    @property
    def command_lever(self) -> Lever:
        """As answered, or else the one that suits the bridge's profile."""
        return (
            self.lever or cast(Lever, self.bridge and load_profile(self.bridge).suits.lever) or "modulation"
        )

    @property
    def only_read(self) -> bool:
        return bool(self.bridge and not load_profile(self.bridge).suits.lever)

    @property
    def command_quiet_levels(self) -> tuple[float, ...]:
        if self.quiet_levels is None and self.bridge:
            return load_profile(self.bridge).suits.quiet_levels
        return self.quiet_levels or ()

    @property
    def needed_flow_c(self) -> float | None:
        """At the design outdoor temperature: as answered, or else the emitter's usual one."""
        return self.design_flow_c or (EMITTERS[self.emitter].flow_c if self.emitter else None)
