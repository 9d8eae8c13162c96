"""What a new site will mean for the neighbour and for the house, on an ordinary week."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from quietheat.acoustics.assessment import Setting, range_of_dba
from quietheat.acoustics.profiles import TYPICAL
from quietheat.acoustics.rule_kinds import Finding
from quietheat.commissioning.answers import Answers
from quietheat.commissioning.gain import SERIES_STEPS, WEATHERS_C, first_call, gain, why_little
from quietheat.commissioning.levers import lever_row, lever_warnings, only_turned_down
from quietheat.control.command.silence import of_settings
from quietheat.control.controller import Controller
from quietheat.errors import InputError
from quietheat.evidence.capacity import Capacity
from quietheat.evidence.grounds import Grounds, judge_site
from quietheat.evidence.source import Source
from quietheat.evidence.verdict import Trial
from quietheat.evidence.week import ordinary_week
from quietheat.languages import marked, tr
from quietheat.service.sites.site_file import SiteFile
from quietheat.sources.feeds.grid import Span
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.tariff import bill_per_kwh
from quietheat.units import STEP

_FLAT_PRICE_PER_KWH = 0.3
# Kelvins indoors for one outdoors, in the end and with no heating. A house has 1, less what the ground holds back.
_LEAST_FOLLOWING = 0.4

_ONLY_READ = marked(
    "quietheat can only watch this heat pump, and keep a record of its nights. It cannot make it quieter."
)

_Row = tuple[str, str]


@dataclass(frozen=True)
class Review:
    rows: tuple[_Row, ...]
    warnings: tuple[str, ...]
    grounds: Grounds
    range_dba: tuple[float, float]
    """At the neighbour, from minimum to full speed."""
    gains: tuple[_Row, ...]
    """By weather, and then any remark."""


def review(answers: Answers, site: SiteFile, controller: Controller, folder: Path) -> Review:
    """It calls no provider. `folder` is where the site file lies."""
    try:
        week = ordinary_week(site, site.ambient, folder)
    except InputError as error:
        raise InputError(f"--street: {error}") from error
    source = Source(site, controller.model, site.installation)
    grounds, (quietest_dba, loudest_dba) = judge_site(week, [source]), range_of_dba(source.curves)
    (capacity,), caps_dba = grounds.capacities, source.caps_dba(week)
    street = TYPICAL[answers.street].title if isinstance(answers.street, str) else "the recording"
    gains = (("", tr(_ONLY_READ)),) if answers.only_read else tuple(_gains(site, controller, week))
    if only_turned_down(answers):
        gains += (
            ("", tr("The heat pump will be turned down, not switched off, so the silence may be shorter.")),
        )
    rows = [
        ("At the neighbour", f"{quietest_dba:.1f} dB(A) at minimum speed, {loudest_dba:.1f} at full speed"),
        ("Street", f"{week.street_dba.min():.0f} to {week.street_dba.max():.0f} dB(A): {street}"),
        *(_under_the_rule(Trial.of(week, [source]), grounds) if answers.rule else ()),
        ("Heating", str(capacity)),
        *[lever_row(answers)] * (not answers.only_read),
        ("What to expect", "by the model alone, against the unit left on a well-tuned weather curve"),
        *((name and f"  {name}", words) for name, words in gains),
    ]
    placement = answers.installation.placement()
    warnings = [*placement.warnings]
    if answers.barrier != "none" and answers.barrier_closed is None:
        warnings.append(
            tr(
                "the barrier is taken as {db:g} dB, which holds only if it has no gaps and "
                "reaches 1 m past both edges of the unit. Say which with --barrier-closed",
                db=placement.barrier_db,
            )
        )
    if grounds.verdict.result == "fail":
        warnings.append(tr("the unit fails this rule. The verdict says what would pass"))
    if hours := 24 * float(np.mean(caps_dba < quietest_dba)):
        warnings.append(
            tr(
                "the rule's cap goes down to {cap:.1f} dB(A), and the unit makes {least:.1f} at "
                "its quietest. That forbids running for {hours:.1f} hours a day, except to hold the safety floor. "
                "Move the unit or screen it",
                cap=caps_dba.min(),
                least=quietest_dba,
                hours=hours,
            )
        )
    warnings += [
        *_shortfalls(capacity),
        *_of_the_model(answers),
        *lever_warnings(answers),
        *_of_the_feeds(answers, site),
        *(remark.message.rstrip(".") for remark in of_settings(site, source.lever)),
    ]
    return Review(tuple(rows), tuple(warnings), grounds, (quietest_dba, loudest_dba), gains)


def _listed(heading: str, lines: tuple[str, ...]) -> Iterator[_Row]:
    return ((heading * (not index), line) for index, line in enumerate(lines))


def _under_the_rule(trial: Trial, grounds: Grounds) -> Iterator[_Row]:
    (rule,) = trial.setting.rules
    yield "Rule", f"{rule.title} (a planning aid, not legal advice)"
    slow, fast = trial.steady("minimum_speed").findings, trial.steady("full_speed").findings
    for (_, at_least), (_, at_most) in zip(slow, fast, strict=True):
        margins = f"{_margin(at_least)} at minimum speed, {_margin(at_most)} at full speed"
        name, words = (at_most.period.name, margins) if rule.schedulable else ("declared", _margin(at_most))
        yield f"  {name}", f"limit {at_most.period.limit_db:g} dB: {words}"
    yield "Verdict", str(grounds.verdict)
    yield from _listed("  to change it", grounds.changes)
    yield from _listed("  assumed", grounds.assumed)
    yield from _listed("  provided that", rule.conditions)


def _margin(found: Finding) -> str:
    if not np.isfinite(found.margin_db):
        return "too quiet to be rated"
    return f"{abs(found.margin_db):.1f} dB {'under' if found.passed else 'over'}"


def _shortfalls(capacity: Capacity) -> Iterator[str]:
    if capacity.short_at_full_speed:
        yield tr(
            "even at full speed the unit cannot cover the heat loss at the design temperature of {design:g} °C: "
            "{holds}",
            design=capacity.design_c,
            holds=capacity.holds(capacity.free_c),
        )
    if capacity.short_under_caps:
        yield tr(
            "within the noise caps the unit cannot cover the heat loss at the design temperature of {design:g} °C: "
            "{holds}. Caps outrank comfort, so in colder weather the house cools. Move the unit, screen it, or provide "
            "a backup heater",
            design=capacity.design_c,
            holds=capacity.holds(capacity.capped_c),
        )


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
    if site.weather is None and answers.bridge:
        yield tr("there is no weather forecast, so plans take the present outdoor temperature to last")
    elif site.weather is None:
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
        yield tr(
            "{price:g} a kWh looks like cents or pence: write 0.32, not 32. "
            "If it is right in your currency, raise checks.max_price_per_kwh and heat_pump.start_cost",
            price=dearest,
        )


def _gains(site: SiteFile, controller: Controller, week: Setting) -> Iterator[_Row]:
    """On the week's Monday. A market's prices are not known, so they count as flat."""
    assert site.price
    monday = datetime.fromtimestamp(week.unix_s[0], site.zone)
    start = first_call(monday)
    first, prices = round((start - monday) / STEP), np.full(SERIES_STEPS, _FLAT_PRICE_PER_KWH)
    if site.price.per_kwh:
        prices = bill_per_kwh(site.price, None, Span.at(start, SERIES_STEPS), site.zone, ())
    gains = [
        gain(controller, start, outdoor_c, week.planning_dba[first : first + SERIES_STEPS], prices)
        for outdoor_c in WEATHERS_C.values()
    ]
    for (name, outdoor_c), each in zip(WEATHERS_C.items(), gains, strict=True):
        yield tr(name), tr("at {outdoor:g} °C, {gain}", outdoor=outdoor_c, gain=each)
    if all(each.little for each in gains):
        yield "", tr("quietheat would gain you little: {why}.", why=why_little(controller, week.planning_dba))
