"""How each answer to ``quietheat init`` is read from the text that a person types."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BaseModel, ValidationError

from quietheat.acoustics.periods import Window, clock_text
from quietheat.acoustics.profiles import TYPICAL
from quietheat.acoustics.rules import RULES
from quietheat.bridge.profile import load_profile
from quietheat.building.model_file import load_model
from quietheat.building.templates import EMITTERS
from quietheat.commissioning.answers import GivenModel
from quietheat.commissioning.heat_use import heat_loss_kw
from quietheat.commissioning.places import Town, degree_days, find_town
from quietheat.control.site import Command
from quietheat.errors import InputError
from quietheat.languages import tr
from quietheat.public_holidays import public_holidays
from quietheat.service.sites.site_file import require_sound
from quietheat.sources.feeds.settings import AmbientSettings, PriceSettings
from quietheat.sources.feeds.solar_settings import SolarSettings

Known = Mapping[str, Any]
"""The answers so far, by their names in `Answers`."""
Reader = Callable[[str, Known], Any]
"""Turns a text into an answer, or raises InputError."""

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))\s*(.*)", re.ASCII)


def number(low: float, high: float, unit: str = "", hint: str = "") -> Reader:
    """With a decimal point or comma, and with or without its unit."""
    spellings = {"", _bare(unit), _bare(unit).partition("(")[0]}

    def read(text: str, _: Known) -> float:
        found = _NUMBER.fullmatch(text.replace("−", "-").replace("–", "-"))
        if not found or _bare(found[2]) not in spellings:
            raise InputError(tr("must be a number in {unit}", unit=unit) if unit else tr("must be a number"))
        value = float(found[1].replace(",", "."))
        if not low <= value <= high:
            raise InputError(
                tr("must lie between {low:g} and {high:g} {unit}", low=low, high=high, unit=unit).rstrip()
                + tr(hint)
            )
        return value

    return read


def _bare(unit: str) -> str:
    return "".join(unit.lower().replace("°", "").split())


def choice(names: Iterable[str]) -> Reader:
    options = tuple(names)

    def read(text: str, _: Known) -> str:
        if text.lower() not in options:
            raise InputError(tr("choose from {names}", names=", ".join(options)))
        return text.lower()

    return read


def as_typed(text: str, _: Known) -> str:
    return text


def timezone(text: str, _: Known) -> str:
    for name in available_timezones() - {"localtime"}:
        if name.lower() == text.lower().replace(" ", "_"):
            return name
    try:
        return find_town(text).timezone
    except InputError:
        raise InputError(tr("unknown time zone; give a town, or a name such as Europe/Brussels")) from None


def town(text: str, _: Known) -> Town:
    """A time zone's name stands for its town."""
    return find_town(text.rpartition("/")[2].replace("_", " "))


def heat_use(text: str, known: Known) -> float | None:
    if (design_c := known["design_outdoor_c"]) is None:
        return None
    country = known["town"] and known["town"].country
    return heat_loss_kw(text, design_c, degree_days(country, design_c), country)


def emitter(text: str, known: Known) -> str:
    """With both, the radiators decide how warm the water is, and how soon a room cools."""
    others = {"both": "radiators", "radiator": "radiators", "underfloor": "floor", "floor heating": "floor"}
    return others.get(text.lower()) or str(choice((*EMITTERS, "both"))(text, known))


def recording_clock(text: str, _: Known) -> str:
    """Also a fixed offset, such as UTC+1, which loggers often keep."""
    from quietheat.sources.tables.clocks import zone_name

    try:
        return zone_name(text)
    except InputError:
        raise InputError("unknown time zone; write it as in Europe/Berlin, UTC or UTC+1") from None


def country(text: str, _: Known) -> str:
    public_holidays(text)
    return text.upper()


def model(text: str, _: Known) -> GivenModel:
    path = _file(text)
    return GivenModel(path, require_sound(load_model(path)))


def upper_bound_c(text: str, known: Known) -> float:
    lowest_c = known.get("min_c", 5) + 0.5
    return float(number(lowest_c, 35, "°C", ", to leave room above --min-c")(text, known))


def unit_design_kw(text: str, known: Known) -> float:
    rated_kw = known.get("unit_kw")
    low_kw, high_kw = (0.4 * rated_kw, 1.1 * rated_kw) if rated_kw else (0.1, 500)
    return float(number(low_kw, high_kw, "kW", ", given --unit-kw")(text, known))


def modulation(text: str, known: Known) -> float:
    """0.3, 30 % and 30 are the same; 1 is a unit that is on or off."""
    value: float = number(0, 100, "%")(text, known)
    share = value / 100 if value > 1 or "%" in text else value
    if share < 0.05:
        raise InputError("must lie between 0.05 and 1, or between 5 and 100 %")
    return round(share, 4)


def least_sound_power_dba(text: str, known: Known) -> float:
    most_dba = known.get("sound_power_dba", 100)
    return float(number(20, most_dba, "dB(A)", ", which is --sound-power-dba")(text, known))


def walls(text: str, known: Known) -> int:
    return int(choice("012")(text, known))


def walls_within_3m(text: str, known: Known) -> int:
    if (count := walls(text, known)) < known.get("walls", 0):
        raise InputError("cannot be fewer than --walls")
    return count


def yes_or_no(text: str, known: Known) -> bool:
    return str(choice(("yes", "no", "y", "n"))(text, known)).startswith("y")


def quiet_levels(text: str, known: Known) -> tuple[float, ...]:
    """Shares or per cents, parted by commas; with decimal commas, by semicolons or spaces."""
    if text.lower() == "none":
        return ()
    text = re.sub(r"\s+%", "%", text.strip("[]"))
    parts = re.split(r"[;\s]+|,\s" if re.search(r"[;\s]", text) else ",", text)
    levels = tuple(modulation(part.strip(","), known) for part in parts if part)
    return tuple(_fits(Command, quiet_levels=levels).quiet_levels)


def max_flow_c(text: str, known: Known) -> int:
    emitter = EMITTERS.get(known["emitter"])
    needed_c = known["design_flow_c"] or (emitter.flow_c if emitter else 26)
    return int(number(needed_c, 80, "°C", ", to leave room for --design-flow-c")(text, known))


def tank_l(text: str, known: Known) -> float:
    if known["bridge"] and "tank_setpoint_c" not in load_profile(known["bridge"]).points:
        raise InputError(f"the profile {known['bridge']} cannot command the tank, so leave this out")
    return float(number(30, 5000, "L")(text, known))


def azimuth(text: str, known: Known) -> float:
    bearing = number(0, 360, "°", ", clockwise from north")(text, known) if _NUMBER.match(text) else text
    return float(_fits(SolarSettings, peak_kw=1, azimuth_deg=bearing).azimuth_deg[0])


def rule(text: str, known: Known) -> str | None:
    name: str = choice([*RULES, "none"])(text, known)
    return None if name == "none" else name


def window(text: str, _: Known) -> str:
    hours = Window.parse(text)
    if hours.hours == 24:
        raise InputError("the night rate cannot last all day; give a window such as 22:00-07:00")
    return str(hours)


def bedtime(text: str, _: Known) -> str | None:
    return None if text.lower() == "none" else clock_text(text)


def tax_percent(text: str, known: Known) -> float:
    value: float = number(0, 100, "%")(text, known)
    _fits(PriceSettings, per_kwh=1, tax_percent=value)
    return value


def bidding_zone(text: str, known: Known) -> str:
    return str(_fits(PriceSettings, source=known["tariff"], zone=text).zone)


def octopus_product(text: str, _: Known) -> str:
    if re.match(r"[EG]-\dR-", text.upper()):
        raise InputError("that is a tariff code; in E-1R-AGILE-24-10-01-C the product is AGILE-24-10-01")
    if not re.fullmatch(r"[A-Z0-9]+(-[A-Z0-9]+)*", text.upper()) or len(text) > 60:
        raise InputError("must be a product code such as AGILE-24-10-01")
    return text.upper()


def octopus_region(text: str, known: Known) -> str:
    return str(choice("abcdefghjklmnp")(text, known)).upper()


def street(text: str, known: Known) -> str | Path:
    """A recording is read as the service will read it, so that an unusable one is asked for again."""
    if text.lower() in TYPICAL:
        return text.lower()
    try:
        path = _file(text)
    except InputError:
        raise InputError(f"is neither a recording's file nor one of {', '.join(TYPICAL)}") from None
    if "timezone" in known:
        _check_recording(path, known)
    return path


def _check_recording(path: Path, known: Known) -> None:
    # Imported late: the first question should not wait for pandas.
    from quietheat.sources.feeds.hub import Feeds
    from quietheat.sources.tables import ReadOptions, read_table

    column, clock = known["recording_column"], known["recording_timezone"]
    columns = {"ambient_noise_dba": column} if column else {}
    try:
        table = read_table([path], ReadOptions(timezone=clock or known["timezone"], columns=columns))
    except InputError as error:
        raise InputError(_in_own_flags(str(error))) from error
    for warning in table.warnings:
        print(f"Warning: {_in_own_flags(warning)}", file=sys.stderr)
    if "ambient_noise_dba" not in table.frame:
        raise InputError("no column of noise levels was recognised; name it with --recording-column HEADER")
    settings = _fits(AmbientSettings, recording=str(path), recording_column=column, recording_timezone=clock)
    feeds = Feeds()
    try:
        feeds.check(settings, zone=ZoneInfo(known["timezone"]))
    finally:
        feeds.close()


def _in_own_flags(message: str) -> str:
    """The reader names its own flags, of which a site file has only two."""
    message = re.sub(r"--column( \w+=| )?", "--recording-column ", message).replace(
        "--timezone", "--recording-timezone"
    )
    if re.search(r"--(?!recording-)[a-z]", message):
        message += " (to `quietheat inspect --csv`, and use its output)"
    return message


def _file(text: str) -> Path:
    try:
        path = Path(text).expanduser()
        if path.is_file():
            return path
    except (OSError, RuntimeError, ValueError):
        pass
    raise InputError("there is no such file")


def _fits(table: type[BaseModel], **keys: Any) -> Any:
    try:
        return table.model_validate(keys)
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
