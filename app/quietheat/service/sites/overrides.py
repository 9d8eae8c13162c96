"""A person's order for a site, which always expires."""

import math
from datetime import UTC, datetime

from quietheat.control.values import Override
from quietheat.errors import InputError
from quietheat.service.schemas.admin import MAX_OVERRIDE_MINUTES, OverrideRequest
from quietheat.service.sites.stored import Loaded, Order, order_of
from quietheat.service.store.steps import Stamp
from quietheat.units import STEP_SECONDS

_LONGEST_S = MAX_OVERRIDE_MINUTES * 60


def _holds_at(order: Order, time_s: float) -> bool:
    """Not for a call from long before it was given, as when a simulation starts over."""
    return 0 < order.until_s - time_s <= _LONGEST_S + STEP_SECONDS


def own_time_s(newest: Stamp | None, now_s: float) -> float:
    """A real site lives by the clock. A simulation lives at its latest step."""
    return now_s if newest is None or abs(newest.time - newest.received) < 2 * STEP_SECONDS else newest.time


def _modulation(request: OverrideRequest, units: int) -> list[float]:
    if request.modulation is None:
        return []
    modulation = request.modulation if isinstance(request.modulation, list) else [request.modulation] * units
    if len(modulation) != units:
        raise InputError(f"modulation: {len(modulation)} values, and the site has {units} unit(s)")
    return modulation


def order_from(request: OverrideRequest, site: Loaded, newest: Stamp | None, now_s: float) -> Order:
    modulation = _modulation(request, site.controller.units)
    time_s = own_time_s(newest, now_s)
    until_s = request.until.timestamp() if request.until else time_s + 60 * (request.minutes or 0)
    serial = newest.serial if newest else 0
    order = Order(modulation=modulation, until_s=until_s, release=request.release, after_serial=serial)
    # Before its first call, nothing says what year a site lives in.
    if newest is not None and not _holds_at(order, time_s):
        own = datetime.fromtimestamp(time_s, UTC).isoformat(timespec="seconds")
        raise InputError(f"until: must lie within the seven days after the site's own time, which is {own}")
    return order


def stored_order(site: Loaded) -> Order | None:
    order = order_of(site.row)
    return order if order and (order.release or len(order.modulation) == site.controller.units) else None


def override_at(site: Loaded, time_s: int) -> Override | None:
    order = stored_order(site)
    if order is None or not _holds_at(order, time_s):
        return None
    modulation = tuple(order.modulation) or (0.0,) * site.controller.units
    return Override(modulation, math.ceil((order.until_s - time_s) / STEP_SECONDS), order.release)
