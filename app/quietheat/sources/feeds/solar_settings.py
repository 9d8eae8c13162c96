"""The site file's table [solar]."""

import re
from itertools import cycle
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from quietheat.sources.feeds.settings import Entities, Frozen, Latitude, Longitude, Money, Number

MAX_SOLAR_KW = 200
_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")


def _by_roof(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else (given,)


def _bearing(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    letters = re.sub(r"orth|outh|ast|est|[ -]", "", given.lower())
    if letters not in _COMPASS:
        raise ValueError('must be degrees clockwise from north, or a name such as "south" or "south-west"')
    return 45.0 * _COMPASS.index(letters)


def _in_kw(power: float) -> float:
    if power > MAX_SOLAR_KW:
        raise ValueError(f"is in kW, not W, and at most {MAX_SOLAR_KW}")
    return power


_Kw = Annotated[Number, Field(gt=0), AfterValidator(_in_kw)]
_Bearing = Annotated[Number, Field(ge=0, le=360), BeforeValidator(_bearing)]
_Tilt = Annotated[Number, Field(ge=0, le=90)]
_ROOFS = Field(min_length=1, max_length=8)


class SolarSettings(Frozen):
    """Panels on one roof, or on several: size, direction and tilt are then lists, or one value for all."""

    peak_kw: Annotated[tuple[_Kw, ...], _ROOFS, BeforeValidator(_by_roof)] | None = None
    azimuth_deg: Annotated[tuple[_Bearing, ...], _ROOFS, BeforeValidator(_by_roof)] = (180.0,)
    tilt_deg: Annotated[tuple[_Tilt, ...], _ROOFS, BeforeValidator(_by_roof)] = (35.0,)
    loss_percent: Annotated[Number, Field(ge=0, le=90)] = 14.0
    inverter_kw: _Kw | None = None
    house_kw: Annotated[Number, Field(ge=0, le=50)] = 0.3
    export_price_per_kwh: Money | None = None
    forecast_entities: Entities = ()
    export_price_entities: Entities = ()
    latitude: Latitude | None = None
    longitude: Longitude | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        exports = self.export_price_per_kwh is not None or self.export_price_entities
        if not (self.peak_kw or self.forecast_entities or exports):
            raise ValueError(
                "needs peak_kw or forecast_entities, or export_price_per_kwh alone if calls send the surplus"
            )
        for key in ("azimuth_deg", "tilt_deg"):
            if len(getattr(self, key)) not in (1, len(self.peak_kw or ())):
                raise ValueError(f"{key} is one value, or a list as long as that of peak_kw")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        if 0 < self.loss_percent < 1:
            raise ValueError("loss_percent is in per cent: 14, not 0.14")
        return self

    @property
    def roofs(self) -> list[tuple[float, float, float]]:
        """The peak power, azimuth and tilt of each."""
        return list(zip(self.peak_kw or (), cycle(self.azimuth_deg), cycle(self.tilt_deg)))
