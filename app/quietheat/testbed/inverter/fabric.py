"""The house and its water loop: five heat stores, stepped by Euler's rule each minute.

unit → water ─(floor: linear)─ screed ─(exponent 1.1)─┐
          └───(radiators: exponent 1.3)───────────── room ── inner mass
                                    outdoors ── wall ─┴── outdoors (windows and draughts, more in wind)
"""

from math import copysign

from quietheat.testbed.inverter.home import DESIGN_INDOOR_C, Home
from quietheat.testbed.inverter.surroundings import Moment

MINUTE_H = 1 / 60
EXPONENTS = {"floor": 1.1, "radiators": 1.3}
"""Of the emitter's output against its lead over the room: EN 1264, and typical of EN 442."""

# Heat capacities in hours of the heat loss; conductances and apertures as multiples of it.
_WATER_HOURS = {"floor": 0.9, "radiators": 1.4}
SCREED_HOURS = 22.0
ROOM_HOURS = 5.0
_WALL_MASS_SHARE = 0.3
_INNER_LINK = 7.0
_DIRECT_LOSS = 0.6
_WALL_INNER, _WALL_OUTER = 2.0, 0.5  # in series, the other 0.4 of the loss
_LOSS_PER_M_S, _DESIGN_WIND_M_S = 0.02, 4.0
_SOUTH_M2_PER_KW_PER_K, _OTHER_M2_PER_KW_PER_K = 12.0, 10.0
_AIRING_LOSS = 4.0
_BLINDS_PASS = 0.3
_PIPE_DROP_SHARE = 0.55
"""Of the way from the water to the room at design load, what lies between the water and the screed."""


class Fabric:
    def __init__(self, home: Home, room_c: float) -> None:
        loss = self._loss = home.loss_kw_per_k
        self._home, self._floor = home, home.emitter == "floor"
        self._exponent = EXPONENTS[home.emitter]
        lead_k = home.design_flow_c - home.heat_loss_kw / home.circulation_kw_per_k / 2 - DESIGN_INDOOR_C
        lead_k = max(lead_k, 4.0)
        self._pipe_kw_per_k = home.heat_loss_kw / (_PIPE_DROP_SHARE * lead_k)
        self._surface_lead_k = lead_k * (1 - _PIPE_DROP_SHARE if self._floor else 1)
        self._water_kwh_per_k = _WATER_HOURS[home.emitter] * home.water_factor * loss
        self._screed_kwh_per_k = SCREED_HOURS * loss if self._floor else 0.0
        self._room_kwh_per_k = ROOM_HOURS * loss
        self._wall_kwh_per_k = _WALL_MASS_SHARE * home.mass_hours * loss
        self._inner_kwh_per_k = (1 - _WALL_MASS_SHARE) * home.mass_hours * loss
        self.room_c = self.inner_c = room_c
        self.wall_c, self.screed_c, self.water_c = room_c - 3, room_c + 2, room_c + 5

    @property
    def stored_kwh(self) -> float:
        """Above 0 °C."""
        return (
            self._water_kwh_per_k * self.water_c
            + self._screed_kwh_per_k * self.screed_c
            + self._room_kwh_per_k * self.room_c
            + self._wall_kwh_per_k * self.wall_c
            + self._inner_kwh_per_k * self.inner_c
        )

    def step(self, heat_kw: float, moment: Moment) -> float:
        """Put that heat into the water for a minute. Gives the loss to the outdoors less all gains, kW."""
        loss, room_c, outdoor_c = self._loss, self.room_c, moment.outdoor_c
        lead_k = (self.screed_c if self._floor else self.water_c) - room_c
        emitted_kw = self._home.heat_loss_kw * copysign(
            (abs(lead_k) / self._surface_lead_k) ** self._exponent, lead_k
        )
        sun_kw = loss * (
            _SOUTH_M2_PER_KW_PER_K * moment.south_w_m2 + _OTHER_M2_PER_KW_PER_K * moment.solar_w_m2
        )
        sun_kw /= 1000
        direct = _DIRECT_LOSS + _LOSS_PER_M_S * (moment.wind_m_s - _DESIGN_WIND_M_S)
        if (warm_k := room_c - self._home.airing_above_c) > -1:
            sun_kw *= max(1 - 2 * (warm_k + 1), _BLINDS_PASS)
            if warm_k > 0 and outdoor_c < room_c:
                direct += _AIRING_LOSS * min(2 * warm_k, 1)
        direct_kw = direct * loss * (room_c - outdoor_c)
        inner_kw = _INNER_LINK * loss * (room_c - self.inner_c)
        wall_kw = _WALL_INNER * loss * (room_c - self.wall_c)
        outer_kw = _WALL_OUTER * loss * (self.wall_c - outdoor_c)

        drawn_kw = emitted_kw
        if self._floor:
            drawn_kw = self._pipe_kw_per_k * (self.water_c - self.screed_c)
            self.screed_c += MINUTE_H * (drawn_kw - emitted_kw) / self._screed_kwh_per_k
        self.water_c += MINUTE_H * (heat_kw - drawn_kw) / self._water_kwh_per_k
        into_room_kw = emitted_kw + moment.gains_kw + 0.4 * sun_kw - direct_kw - inner_kw - wall_kw
        self.room_c += MINUTE_H * into_room_kw / self._room_kwh_per_k
        self.inner_c += MINUTE_H * (inner_kw + 0.6 * sun_kw) / self._inner_kwh_per_k
        self.wall_c += MINUTE_H * (wall_kw - outer_kw) / self._wall_kwh_per_k
        return direct_kw + outer_kw - moment.gains_kw - sun_kw
