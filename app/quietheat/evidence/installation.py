"""``[installation]``: what a site's sound curve was calculated from, and what the house was designed for."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from quietheat.acoustics.propagation import BARRIERS_DB, USUAL_ABOVE_LABEL_DB, Placement
from quietheat.acoustics.rule_kinds import Rule
from quietheat.control.site import Table
from quietheat.languages import marked, tr

SoundFigure = Literal["maximum", "label"]
BARRIER_WORDS = {
    "none": marked("none"),
    "fence-partial": marked("a solid fence that hides part of it"),
    "fence": marked("a solid fence"),
    "wall-partial": marked("a wall that hides part of it"),
    "wall": marked("a wall"),
}


class Installation(Table):
    """Verdicts read this. Plans do not: they follow `heat_pump.sound_dba`."""

    sound_power_dba: float = Field(ge=20, le=110, description="The datasheet's figure for one unit, dB(A).")
    sound_figure: SoundFigure = Field("maximum", description="Whether that is the maximum, or the label's.")
    distance_m: float = Field(gt=0, le=1e5, description="From the unit to where the rule measures.")
    walls: int = Field(0, ge=0, le=2, description="Walls within 1 m; 2 for a corner.")
    walls_within_3m: int | None = Field(
        None, ge=0, le=2, description="If more. German rules count these, and so does `sound_dba`."
    )
    barrier: str = Field("none", description=f"What screens the unit: {', '.join(BARRIERS_DB)}.")
    design_outdoor_c: float | None = Field(
        None, ge=-50, le=10, description="The frost in which the unit is to keep the house warm, °C."
    )
    design_flow_c: float | None = Field(None, ge=20, le=80, description="The flow temperature then, °C.")

    @field_validator("barrier")
    @classmethod
    def _barrier_is_known(cls, name: str) -> str:
        if name not in BARRIERS_DB:
            raise ValueError(f"choose from {', '.join(BARRIERS_DB)}")
        return name

    @model_validator(mode="after")
    def _near_walls_are_among_the_far(self) -> Self:
        if self.walls_within_3m is not None and self.walls_within_3m < self.walls:
            raise ValueError("walls_within_3m includes the walls within 1 m, so it cannot be fewer")
        return self

    @property
    def full_speed_power_dba(self) -> float:
        return self.sound_power_dba + (USUAL_ABOVE_LABEL_DB if self.sound_figure == "label" else 0)

    def placement(self, rule: Rule | None = None) -> Placement:
        """With the walls that the rule counts. Without a rule, those that the sound curve counts."""
        far = self.walls_within_3m is not None and (rule is None or rule.walls_within_m > 1)
        walls = (self.walls_within_3m or 0) if far else self.walls
        return Placement(self.distance_m, walls, BARRIERS_DB[self.barrier])

    def over_curve_db(self, rule: Rule | None) -> float:
        """What the rule's own count of walls adds to the sound curve."""
        return self.placement(rule).pressure_dba(0) - self.placement().pressure_dba(0)

    def distance_for_m(self, less_db: float) -> float:
        """At which the level is that much lower, rounded up to 0.1 m."""
        return math.ceil(round(10 * self.distance_m * 10 ** (less_db / 20), 6)) / 10

    def barrier_for(self, less_db: float) -> str | None:
        """The least one that takes off that much more than the present one; None if none does."""
        needed_db = BARRIERS_DB[self.barrier] + less_db
        enough = [name for name, barrier_db in BARRIERS_DB.items() if barrier_db >= needed_db - 1e-9]
        return min(enough, key=BARRIERS_DB.__getitem__, default=None)

    def describe(self, rule: Rule | None) -> str:
        figure = tr("a sound power of {db:g} dB(A)", db=self.sound_power_dba)
        if self.sound_figure == "label":
            figure = tr("the label's sound power of {db:g} dB(A)", db=self.sound_power_dba)
            if rule is None or rule.schedulable:
                figure += tr(", plus an assumed {db:g} dB at full speed,", db=USUAL_ABOVE_LABEL_DB)
        placement = self.placement(rule)
        return tr(
            "Calculated for {figure} at {m:g} m. Walls counted: {walls}, of which each adds 3 dB. "
            "Barrier: {barrier} ({db:g} dB).",
            figure=figure,
            m=self.distance_m,
            walls=placement.walls,
            barrier=tr(BARRIER_WORDS[self.barrier]),
            db=placement.barrier_db,
        )
