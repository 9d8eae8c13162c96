"""What a site's BMS writes of a command, and whether that is worth a write."""

from typing import Any

from quietheat.control.site import Command, Site
from quietheat.service.schemas.reply import Reply

Written = dict[str, Any]
"""Fields of a reply by name, each as a list."""

_RELEASES = ("release", "release_hot_water")
_IN_CONTROL: Written = {name: [False] for name in _RELEASES}
"""What a command that was stored without these fields means."""


def written(reply: Reply, site: Site) -> Written:
    values = {name: getattr(reply, name) for name in (*site.written_fields, *_RELEASES)}
    return {name: value if isinstance(value, list) else [value] for name, value in values.items()}


def releases(held: Written | None) -> set[str]:
    """Those of `release` and `release_hot_water` that are true."""
    return {name for name in _RELEASES if held and held.get(name) == [True]}


def worth_writing(new: Written, held: Written | None, command: Command) -> bool:
    """Held against the last command that was written, not the last one made, so that a slow drift adds up.

    The controller keeps an indirect lever steady by itself, and under a limit on writes any lever. Only a free
    modulation has a dead band here.
    """
    if held is None:
        return True
    held = _IN_CONTROL | held
    differing = [name for name, value in new.items() if name not in held or value != held[name]]
    if differing == ["modulation"] and command.max_writes_per_day is None:
        return _left_dead_band(new["modulation"], held.get("modulation", []), command.dead_band)
    return bool(differing)


def _left_dead_band(new: list[float], old: list[float], band: float) -> bool:
    """A start and a stop always have."""
    return len(new) != len(old) or any(
        (a > 0) != (b > 0) or abs(a - b) > band + 1e-9 for a, b in zip(new, old, strict=True)
    )
