"""What a new site will mean for the neighbour and for the house, on an ordinary week."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from quietheat.acoustics.assessment import Setting, assess_case, range_of_dba
from quietheat.acoustics.levels import level_sum_dba
from quietheat.acoustics.profiles import TYPICAL
from quietheat.acoustics.rule_kinds import Finding
from quietheat.acoustics.rules import RULES
from quietheat.building.greybox import GreyBox
from quietheat.building.model import BuildingModel
from quietheat.commissioning.answers import Answers
from quietheat.commissioning.gain import SERIES_STEPS, WEATHERS_C, first_call, gain, why_little
from quietheat.commissioning.levers import lever_row, lever_warnings
from quietheat.commissioning.noise_log import STREET, sound_curves
from quietheat.control.command.silence import of_settings
from quietheat.control.controller import Controller
from quietheat.control.levers import lever_of
from quietheat.control.pose.curves import UnitModel
from quietheat.control.pose.schedule import noise_caps_dba
from quietheat.errors import InputError
from quietheat.service.sites.site_file import SiteFile
from quietheat.sources.feeds.grid import Span
from quietheat.sources.feeds.hub import Feeds
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.tariff import bill_per_kwh
from quietheat.units import STEP, STEP_SECONDS, STEPS_PER_DAY, Floats, Ints

_STEPS = 7 * STEPS_PER_DAY
_OUTDOORS_C = np.arange(20.0, -50.1, -0.1)
_SPEEDS = 200
_FLAT_PRICE_PER_KWH = 0.3
# Kelvins indoors for one outdoors, in the end and with no heating. A house has 1, less what the ground holds back.
_LEAST_FOLLOWING = 0.4

_Row = tuple[str, str]


@dataclass(frozen=True)
class Review:
    rows: tuple[_Row, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Week:
    start: datetime
    unix_s: Ints
    street_dba: Floats
    low_dba: Floats
    """The line that the controller plans against."""


def review(answers: Answers, site: SiteFile, controller: Controller, folder: Path) -> Review:
    """It calls no provider. `folder` is where the site file lies."""
    week = _coming_week(site, folder)
    quietest_dba, loudest_dba = range_of_dba(sound_curves(site) * controller.units)
    caps_dba = noise_caps_dba(site, week.unix_s, week.low_dba)
    street = TYPICAL[answers.street].title if isinstance(answers.street, str) else "the recording"
    rows = [
        ("At the neighbour", f"{quietest_dba:.1f} dB(A) at minimum speed, {loudest_dba:.1f} at full speed"),
        ("Street", f"{week.street_dba.min():.0f} to {week.street_dba.max():.0f} dB(A): {street}"),
    ]
    warnings = [*answers.placement.warnings]
    if answers.barrier != "none" and answers.barrier_closed is None:
        warnings.append(
            f"the barrier is taken as {answers.placement.barrier_db:g} dB, which holds only if it has no gaps and "
            "reaches 1 m past both edges of the unit. Say which with --barrier-closed"
        )
    if answers.rule:
        rule_rows, failures = _under_the_rule(answers, site, week, controller.units)
        rows += rule_rows
        rows += [
            ("  provided that" * (not index), each)
            for index, each in enumerate(RULES[answers.rule].conditions)
        ]
        warnings += failures
    if hours := 24 * float(np.mean(caps_dba < quietest_dba)):
        warnings.append(
            f"the rule's cap goes down to {caps_dba.min():.1f} dB(A), and the unit makes {quietest_dba:.1f} at "
            f"its quietest. That forbids running for {hours:.1f} hours a day, except to hold the safety floor. "
            "Move the unit or screen it"
        )
    heat_row, shortfalls = _heating(answers, controller, caps_dba)
    warnings += [
        *shortfalls,
        *_of_the_model(answers),
        *lever_warnings(answers),
        *_of_the_feeds(answers, site),
    ]
    warnings += [remark.message for remark in of_settings(site, lever_of(site.command))]
    return Review((*rows, heat_row, lever_row(answers), *_gains(site, controller, week)), tuple(warnings))


def _coming_week(site: SiteFile, folder: Path) -> _Week:
    """Monday to Sunday, with no holidays."""
    assert site.ambient
    today = datetime.now(site.zone).date()
    start = datetime.combine(today + timedelta(days=7 - today.weekday()), time(), site.zone)
    feeds = Feeds()
    try:
        found = feeds.ambient(site.ambient, start, _STEPS, site.zone, timeout_s=300, base_dir=folder)
    finally:
        feeds.close()
    if np.isnan(found.series[STREET]).any():
        raise InputError(f"--street: {'; '.join(message for _, message in found.warnings)}")
    unix_s = int(start.timestamp()) + STEP_SECONDS * np.arange(_STEPS)
    return _Week(start, unix_s, found.series[STREET], found.series["ambient_noise_low_dba"])


def _under_the_rule(
    answers: Answers, site: SiteFile, week: _Week, units: int
) -> tuple[list[_Row], list[str]]:
    rule = RULES[answers.rule or ""]
    setting = Setting(week.unix_s, site.zone, week.street_dba, (rule,), answers.tone_db)

    def findings(level_dba: float) -> list[Finding]:
        return [found for _, found in assess_case("", setting, np.full(_STEPS, level_dba)).findings]

    rows = [("Rule", f"{rule.title} (a planning aid, not legal advice)")]
    if not rule.schedulable:
        declared_dba = float(level_sum_dba([answers.placement.pressure_dba(answers.sound_power_dba)] * units))
        (found,) = findings(declared_dba)
        figure = f"the {answers.sound_figure} figure of {answers.sound_power_dba:g} dB(A)"
        rows.append(("  declared", f"limit {found.period.limit_db:g} dB: {_margin(found)} with {figure}"))
        if answers.sound_figure == "label" and units == 1:
            # The site file holds only the curve, whose top lies above the label's figure.
            flags = (
                f"--sound-power-dba {answers.sound_power_dba:g} --distance-m {answers.distance_m:g} "
                f"--walls {answers.walls} --barrier {answers.counted_barrier} --rule {answers.rule}"
            )
            rows.append(("  for a report", f"quietheat assess {flags}"))
        failure = (
            f"with {figure} the unit fails this rule, and no schedule changes that. Move it or screen it"
        )
        return rows, [] if found.passed else [failure]
    slow, fast = map(findings, range_of_dba(sound_curves(site) * units))
    for at_least, at_most in zip(slow, fast, strict=True):
        margins = f"{_margin(at_least)} at minimum speed, {_margin(at_most)} at full speed"
        rows.append((f"  {at_most.period.name}", f"limit {at_most.period.limit_db:g} dB: {margins}"))
    if not all(found.passed for found in fast):
        rows.append(("", "The controller caps the speed to stay within the limit."))
    return rows, []


def _margin(found: Finding) -> str:
    if not np.isfinite(found.margin_db):
        return "too quiet to be rated"
    return f"{abs(found.margin_db):.1f} dB {'under' if found.passed else 'over'}"


def _heating(answers: Answers, controller: Controller, caps_dba: Floats) -> tuple[_Row, list[str]]:
    free_c = _coldest_c(answers, controller, np.full(1, np.inf))
    capped_c = _coldest_c(answers, controller, caps_dba)

    def holds(coldest_c: float) -> str:
        if coldest_c > _OUTDOORS_C[0]:
            return f"cannot hold {answers.min_c:g} °C"
        if coldest_c <= _OUTDOORS_C[-1]:
            return f"holds {answers.min_c:g} °C in any frost"
        return f"holds {answers.min_c:g} °C down to {round(coldest_c, 1) + 0.0:g} °C outdoors"

    text = f"at full speed it {holds(free_c)}"
    if capped_c > free_c:
        text += f"; within the caps it {holds(capped_c)}"
    lacking = f"cannot cover the heat loss at the design temperature of {answers.design_outdoor_c:g} °C"
    shortfalls = []
    if free_c > answers.design_outdoor_c + 0.1:
        shortfalls.append(f"even at full speed the unit {lacking}: it {holds(free_c)}")
    if capped_c > max(free_c, answers.design_outdoor_c + 0.1):
        shortfalls.append(
            f"within the noise caps the unit {lacking}: it {holds(capped_c)}. Caps outrank comfort, so in colder "
            "weather the house cools. Move the unit, screen it, or provide a backup heater"
        )
    return ("Heating", text), shortfalls


def _coldest_c(answers: Answers, controller: Controller, caps_dba: Floats) -> float:
    """The coldest steady weather, with no sun, in which running as fast as the caps allow holds the lower bound.

    The house is taken to smooth the heat over the week. inf if it is held in no weather at all.
    """
    model, settings = controller.model, controller.site.heat_pump[0]
    if not answers.model and answers.needed_flow_c:
        model = _as_designed(model, answers.needed_flow_c)
    speeds = np.linspace(answers.min_modulation, 1, _SPEEDS)
    levels_dba = controller.sound_dba(np.repeat(speeds[:, None], model.units, axis=1))
    fastest = np.where(levels_dba <= caps_dba[:, None] + 1e-9, speeds, 0).max(axis=1)
    rows, shape = np.arange(len(_OUTDOORS_C)), (len(_OUTDOORS_C), len(fastest))
    drive = [
        UnitModel(settings, model, index, exact=False)
        .curves(_OUTDOORS_C)
        .drive(np.broadcast_to(rows[:, None], shape), np.broadcast_to(fastest, shape))
        .mean(axis=1)
        for index in range(model.units)
    ]
    system, _ = model.own_system()
    forcing = system.b @ np.array(drive) + system.e @ np.array([_OUTDOORS_C, 0 * rows, 1 + 0 * rows])
    rooms_c = system.c @ np.linalg.solve(np.eye(system.states) - system.a, forcing)
    held = np.logical_and.accumulate(rooms_c.min(axis=0) >= answers.min_c)
    return float(_OUTDOORS_C[held].min(initial=np.inf))


def _as_designed(model: BuildingModel, flow_c: float) -> BuildingModel:
    """A first model with its water at the design flow temperature, and no occupants, as in a design heat loss."""
    assert isinstance(model.house, GreyBox)
    (heat,) = model.heat_maps
    heat = replace(heat, kw=tuple(kw * float(heat.flow_factor(flow_c)) for kw in heat.kw), per_flow_k=0.0)
    return replace(model, house=replace(model.house, gain_kw=0 * model.house.gain_kw), heat_maps=(heat,))


def _of_the_model(answers: Answers) -> Iterator[str]:
    if not answers.model:
        return
    model = answers.model.model
    system, _ = model.own_system()
    following = float(np.min(system.c @ np.linalg.solve(np.eye(system.states) - system.a, system.e[:, 0])))
    if following < _LEAST_FOLLOWING:
        yield (
            f"in this model, 10 K of colder weather cools an unheated house by only {10 * following:.1f} K, so it "
            "will plan too little heat in a frost. Its log may have been too steady: start from --heat-loss-kw instead"
        )
    if model.driven_by != "modulation":
        yield f"this model is driven by {model.driven_by}, so the service can refit it only if the BMS sends that"


def _of_the_feeds(answers: Answers, site: SiteFile) -> Iterator[str]:
    assert site.price
    if site.weather is None:
        yield (
            "there is no weather feed, so the BMS must send outdoor_temp_c, and should send a forecast. "
            "--latitude and --longitude turn the feed on"
        )
    try:
        site.price.secret()
    except FeedError as error:
        yield f"the service will not start yet: {error}"
    dearest = max(answers.price_per_kwh or 0, answers.night_price_per_kwh or 0, answers.fee_per_kwh or 0)
    if dearest > site.checks.max_price_per_kwh:
        yield (
            f"{dearest:g} a kWh looks like cents or pence: write 0.32, not 32. "
            "If it is right in your currency, raise checks.max_price_per_kwh and heat_pump.start_cost"
        )


def _gains(site: SiteFile, controller: Controller, week: _Week) -> Iterator[_Row]:
    """On the week's Monday. A market's prices are not known, so they count as flat."""
    assert site.price
    start = first_call(week.start)
    first, prices = round((start - week.start) / STEP), np.full(SERIES_STEPS, _FLAT_PRICE_PER_KWH)
    if site.price.per_kwh:
        prices = bill_per_kwh(site.price, None, Span.at(start, SERIES_STEPS), site.zone, ())
    gains = [
        gain(controller, start, outdoor_c, week.low_dba[first : first + SERIES_STEPS], prices)
        for outdoor_c in WEATHERS_C.values()
    ]
    yield "What to expect", "by the model alone, against the unit left on a well-tuned weather curve"
    for (name, outdoor_c), each in zip(WEATHERS_C.items(), gains, strict=True):
        yield f"  {name}", f"at {outdoor_c:g} °C, {each}"
    if all(each.little for each in gains):
        yield "", f"quietheat would gain you little: {why_little(controller, week.low_dba)}."
