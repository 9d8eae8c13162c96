"""What the unit is doing of its own accord: its mode, and whether its compressor runs."""

from quietheat.bridge.config import Config
from quietheat.bridge.names import MODES, RUNNING, SPEED
from quietheat.bridge.unit import Samples

STANDING_ASIDE = {
    "fault": "the unit reports a fault",
    "off": "the unit is switched off",
    "away": "the unit is in its holiday mode",
    "cooling": "the unit is cooling",
}
_PUMPS_AND_FANS_KW = 0.25


def mode_of(config: Config, samples: Samples, blocking: bool = False) -> str | None:
    """None if no point tells. A unit that is off by the bridge's own block counts as heating."""
    told = {name: value for name in MODES if name in samples and (value := samples[name].usable) is not None}
    if blocking and "off" in told and config.points["heating"].address in _addresses(config, "off"):
        told["off"] = 0
    return next((name for name, value in told.items() if value), "heating" if told else None)


def _addresses(config: Config, name: str) -> set[str]:
    point = config.points[name]
    return {point.address}.union(*(_addresses(config, part) for part in point.parts))


def running(samples: Samples) -> bool | None:
    """By the first point that tells; None if none does."""
    for name, idle in ((RUNNING, 0), (SPEED, 0), ("applied_modulation", 0), ("power_kw", _PUMPS_AND_FANS_KW)):
        if name in samples and (value := samples[name].usable) is not None:
            return value > idle
    return None
