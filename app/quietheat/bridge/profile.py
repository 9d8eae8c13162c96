"""A profile: one family of units as data."""

from pathlib import Path
from typing import Any

from pydantic import Field

from quietheat.bridge.points import ADDRESS_KEYS
from quietheat.bridge.tables import Table, checked, read_toml
from quietheat.errors import ConfigError

FOLDER = Path(__file__).parent / "profiles"
SHIPPED = tuple(sorted(path.stem for path in FOLDER.glob("*.toml")))


class SgReady(Table):
    """For each state, the points to write, in order."""

    blocked: dict[str, float] = Field(min_length=1)
    normal: dict[str, float] = Field(min_length=1)
    raised: dict[str, float] = Field(min_length=1)


class Suits(Table):
    """What `init` writes for this unit: its link, and the site's `[command]`."""

    url: str = ""
    """For a unit on a serial line, its settings are also the defaults of any URL that is given."""
    lever: str = "curve_offset"
    """Empty if the unit can only be read."""
    quiet_levels: tuple[float, ...] = ()


class Profile(Table):
    title: str = "A profile of one's own"
    based_on: str | None = None
    """A shipped profile, of which this one lists only the keys and points that differ."""
    sources: tuple[str, ...] = ()
    tested: str = ""
    set_up: str = ""
    if_the_machine_dies: str = ""
    prefix: str = ""
    circuit: str = ""
    """The controller's name in the topics, where models differ in it."""
    volatile: bool = False
    """Written values live in the unit's memory: no write wears it, and a restart or a time-out undoes them."""
    confirm_seconds: float = Field(30, ge=1, le=900)
    """How long the unit may take to show what it has made of a write."""
    suits: Suits = Suits()
    defaults: dict[str, Any] = Field(default_factory=dict)
    points: dict[str, dict[str, Any]] = Field(default_factory=dict)
    on_request: tuple[str, ...] = ()
    """Points that exist only if the bridge's file names them."""
    climate: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Points of the climate entity, where the bridge's file writes a set point to one."""
    sg_ready: SgReady | None = None

    @property
    def has_addresses(self) -> bool:
        """False for a template, whose points the bridge's file must place."""
        return any(
            key in table for table in self.points.values() for keys in ADDRESS_KEYS.values() for key in keys
        )


def load_profile(name: str, folder: Path = Path()) -> Profile:
    """A shipped profile by its name, or one's own by its path from ``folder``."""
    path = FOLDER / f"{name}.toml" if name in SHIPPED else folder / name
    if not path.is_file():
        raise ConfigError(f"profile {name!r} is neither a file nor one of {', '.join(SHIPPED)}")
    profile = checked(Profile, read_toml(path), f"{path}: ")
    if profile.based_on is None:
        return profile
    if profile.based_on not in SHIPPED:
        raise ConfigError(f"{path}: based_on: expected one of {', '.join(SHIPPED)}")
    base = load_profile(profile.based_on)
    own = {key: getattr(profile, key) for key in profile.model_fields_set}
    return base.model_copy(update=own | {"points": base.points | profile.points})
