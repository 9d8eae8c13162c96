"""What a site's BMS writes of a command, and whether that is worth a write."""

from typing import Any

from quietheat.control.site import Command, Lever, Site
from quietheat.service.schemas.reply import Reply

Written = dict[str, Any]
"""Fields of a reply by name, each as a list."""

_OWN_FIELDS: dict[Lever, tuple[str, ...]] = {
    "modulation": ("modulation",),
    "flow_temp": ("flow_temp_c", "heating"),
    "curve_offset": ("curve_offset_k", "heating"),
    "room_setpoint": ("room_setpoint_c",),
    "power_cap": ("power_cap_kw",),
    "quiet_level": (),
    "sg_ready": ("sg_ready",),
}


def written_fields(site: Site) -> tuple[str, ...]:
    """The fields of a reply that this site's BMS writes, its lever's own first."""
    return (
        *_OWN_FIELDS[site.command.lever],
        *(("quiet_level",) if site.command.quiet_levels else ()),
        *(("hot_water", "tank_setpoint_c") if site.hot_water else ()),
        *(("backup_kw",) if site.backup else ()),
    )


def written(reply: Reply, site: Site) -> Written:
    values = {name: getattr(reply, name) for name in written_fields(site)}
    return {name: value if isinstance(value, list) else [value] for name, value in values.items()}


def worth_writing(new: Written, held: Written | None, command: Command) -> bool:
    """Held against the last command that was written, not the last one made, so that a slow drift adds up.

    The controller keeps an indirect lever steady by itself, and under a limit on writes any lever. Only a free
    modulation has a dead band here.
    """
    if held is None:
        return True
    differing = [name for name, value in new.items() if name not in held or value != held[name]]
    if differing == ["modulation"] and command.max_writes_per_day is None:
        return _left_dead_band(new["modulation"], held.get("modulation", []), command.dead_band)
    return bool(differing)


def _left_dead_band(new: list[float], old: list[float], band: float) -> bool:
    """A start and a stop always have."""
    return len(new) != len(old) or any(
        (a > 0) != (b > 0) or abs(a - b) > band + 1e-9 for a, b in zip(new, old, strict=True)
    )
