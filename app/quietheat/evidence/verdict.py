"""Pass, marginal or fail: the one judgement behind ``init``, ``assess`` and the service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quietheat.acoustics.assessment import Case, Setting, assess_case, range_of_dba
from quietheat.acoustics.levels import level_sum_dba
from quietheat.acoustics.propagation import USUAL_ABOVE_LABEL_DB
from quietheat.evidence.capacity import Capacity, capacity_of
from quietheat.evidence.source import Held, Source
from quietheat.languages import tr

Result = Literal["pass", "marginal", "fail"]

CALCULATION_ERROR_DB = 3.0
"""Of a level that is calculated from a datasheet, with a clear view. A pass has this much in hand."""
# A rule that is itself a calculation has no such error, but a tenth of the distance makes this much.
_TAPE_ERROR_DB = 1.0
_RANKS: dict[Result | None, int] = {"fail": 0, None: 1, "marginal": 2, "pass": 3}


@dataclass(frozen=True)
class Verdict:
    result: Result | None
    """None if there is no rule, or too little to judge by."""
    why: str
    margin_db: float = np.nan
    """Under the nearest limit, at the loudest that the unit may run; negative if over."""
    within: bool | None = None
    """Whether the limits are kept; None if that cannot be told."""

    @property
    def rank(self) -> int:
        return _RANKS[self.result]

    def __str__(self) -> str:
        words = {"pass": tr("Pass"), "marginal": tr("Marginal"), "fail": tr("Fail")}
        return f"{words[self.result]}. {self.why}" if self.result else self.why


@dataclass(frozen=True)
class Trial:
    """Sources that one listener hears together, each as loud as its own site allows."""

    setting: Setting
    sources: Sequence[Source]
    held: Sequence[Held]

    @classmethod
    def of(cls, setting: Setting, sources: Sequence[Source]) -> "Trial":
        return cls(setting, sources, [source.held(setting) for source in sources])

    @property
    def declared_dba(self) -> float:
        return float(level_sum_dba([source.declared_dba for source in self.sources]))

    @property
    def capped(self) -> bool:
        return any(np.isfinite(held.caps_dba).any() for held in self.held)

    def under(self, level: Literal["allowed_dba", "planned_dba", "least_dba"]) -> Case:
        unit_dba = level_sum_dba([getattr(held, level) for held in self.held])
        return assess_case("within_caps", self.setting, unit_dba, self.declared_dba)

    def steady(self, name: Literal["minimum_speed", "full_speed"]) -> Case:
        ends_dba = [range_of_dba(source.curves)[name == "full_speed"] for source in self.sources]
        unit_dba = np.full(self.setting.unix_s.shape, level_sum_dba(ends_dba))
        return assess_case(name, self.setting, unit_dba, self.declared_dba)

    def capacities(self) -> list[Capacity]:
        found = (capacity_of(each, held.caps_dba) for each, held in zip(self.sources, self.held, strict=True))
        return [capacity for capacity in found if capacity]


def _worst(verdicts: Sequence[Verdict]) -> Verdict:
    return min(verdicts, key=lambda verdict: (verdict.rank, verdict.margin_db))


def _over(case: Case) -> str:
    words = {"day": tr("the day limit"), "night": tr("the night limit")}
    limit = words.get(str(case.nearest_period), f"the {case.nearest_period} limit")
    return tr("{db:.1f} dB over {limit}", db=-case.margin_db, limit=limit)


def of_site(trial: Trial) -> Verdict:
    """How the units may run in the trial's week."""
    rules = trial.setting.rules
    if not rules:
        return Verdict(None, tr("No rule was chosen, so levels are given without a verdict."))
    if any(rule.needs_ambient for rule in rules) and np.isnan(trial.setting.street_dba).all():
        return Verdict(None, tr("This rule compares the unit with the street, whose levels are not known."))
    allowed = trial.under("allowed_dba")
    verdicts = [_of_datasheet(trial, allowed.of_rules(schedulable=False))] if not rules[0].schedulable else []
    if rules[-1].schedulable:
        verdicts.append(_of_running(trial, allowed.of_rules(schedulable=True)))
    return _worst(verdicts)


def _of_datasheet(trial: Trial, case: Case) -> Verdict:
    margin_db = case.margin_db
    known = all(source.installation for source in trial.sources)
    basis = tr("At its declared sound power") if known else tr("At the top of its sound curve")
    if case.passed:
        why = tr(
            "{basis}, the heat pump is {db:.1f} dB under the limit.", basis=basis, db=max(margin_db, 0.0)
        )
        close = f" {tr('That is close: check the distance.')}" * (margin_db < _TAPE_ERROR_DB)
        return Verdict("pass", why + close, margin_db, True)
    why = tr("{basis}, the heat pump is {db:.1f} dB over the limit", basis=basis, db=-margin_db)
    if not known and -margin_db <= USUAL_ABOVE_LABEL_DB:
        lacking = tr(
            "The rule tests the declared sound power, which may be lower. Give it under [installation]."
        )
        return Verdict("marginal", f"{why}. {lacking}", margin_db)
    return Verdict("fail", tr("{why}, which no schedule can change.", why=why), margin_db, False)


def _of_running(trial: Trial, allowed: Case) -> Verdict:
    margin_db, slowest = allowed.margin_db, trial.steady("minimum_speed").of_rules(schedulable=True)
    if allowed.passed is None:
        return Verdict(None, tr("There is too little data to judge every period."))
    if allowed.passed:
        return _of_kept_limits(trial, allowed)
    planned = trial.under("planned_dba").of_rules(schedulable=True)
    if planned.passed:
        why = tr(
            "Plans keep the limits, but the lever cannot limit the speed so far. In a burst or a hot-water run "
            "the heat pump may be up to {over}.",
            over=_over(allowed),
        )
        if slowest.margin_db >= CALCULATION_ERROR_DB:
            return Verdict("marginal", why, margin_db)
        return Verdict("fail", f"{why} {tr('Only its very lowest speeds are within it.')}", margin_db, False)
    if not slowest.passed:
        return Verdict("fail", _too_loud_to_run(trial, slowest, allowed), margin_db, False)
    if any(source.site.control.advisory for source in trial.sources):
        cause = tr("quietheat only watches, so nothing holds the heat pump back.")
    elif any(source.planned_by for source in trial.sources):
        cause = tr("The heat pump measures louder than the curve that plans go by.")
    elif len(trial.sources) > 1:
        cause = tr("Each site heeds only its own caps, and their sound adds up.")
    else:
        lever = trial.sources[0].site.command.lever
        cause = tr("The lever {lever} cannot hold the heat pump back far enough.", lever=lever)
    return Verdict("fail", f"{cause} {_at_worst(allowed)}", margin_db, False)


def _at_worst(allowed: Case) -> str:
    return tr("It may be up to {over}.", over=_over(allowed))


def _too_loud_to_run(trial: Trial, slowest: Case, allowed: Case) -> str:
    why = tr("Even at minimum speed the heat pump is {over}.", over=_over(slowest))
    source, *others = trial.sources
    if others or source.site.control.advisory or not source.lever.stops:
        worse = allowed.margin_db < slowest.margin_db
        return f"{why} {_at_worst(allowed)}" if worse else why
    return f"{why} {_stopped(trial)}".rstrip()


def _stopped(trial: Trial) -> str:
    """Empty unless a cap lies under the quietest that a unit runs."""
    hours = max(
        24 * float(np.mean((held.caps_dba < range_of_dba(source.curves)[0]) & np.isfinite(held.allowed_dba)))
        for source, held in zip(trial.sources, trial.held, strict=True)
    )
    words = tr("The caps would stop it for {hours:.1f} hours a day, and the house may get cold.", hours=hours)
    return words * bool(hours)


def _of_kept_limits(trial: Trial, allowed: Case) -> Verdict:
    margin_db = max(allowed.margin_db, 0.0)
    free = trial.steady("full_speed").of_rules(schedulable=True)
    in_hand_db = trial.under("least_dba").of_rules(schedulable=True).margin_db
    if not free.passed:
        why = tr(
            "Held back by quietheat, the heat pump is within the limits. At full speed it would be {over}.",
            over=_over(free),
        )
    elif np.isfinite(free.margin_db):
        why = tr("Even at full speed, the heat pump is within the limits, by {db:.1f} dB.", db=free.margin_db)
    else:
        why = tr("Even at full speed, the heat pump is within the limits.")
    if free.margin_db < CALCULATION_ERROR_DB and np.isfinite(in_hand_db) and in_hand_db > free.margin_db:
        why += " " + tr("At its quietest setting it is {db:.1f} dB under.", db=in_hand_db)
    doubts = [
        _stopped(trial),
        tr("The calculation can be {db:g} dB out.", db=CALCULATION_ERROR_DB)
        * (in_hand_db < CALCULATION_ERROR_DB - 1e-9),
        tr("That needs a unit whose speed quietheat can limit.")
        * (not free.passed and any(source.model is None for source in trial.sources)),
        tr("Within the caps it cannot keep the house warm in the design frost.")
        * any(capacity.short_under_caps for capacity in trial.capacities()),
    ]
    return Verdict(
        "marginal" if any(doubts) else "pass", " ".join([why, *filter(None, doubts)]), margin_db, True
    )


def of_history(trial: Trial, ran: Case, how: str = "As it ran") -> Verdict:
    """How the units did run. A rule that tests the datasheet is judged as for the site."""
    rules = trial.setting.rules
    if not rules:
        return of_site(trial)
    verdicts = [_of_datasheet(trial, ran.of_rules(schedulable=False))] if not rules[0].schedulable else []
    if rules[-1].schedulable:
        verdicts.append(_as_run(ran.of_rules(schedulable=True), how))
    return _worst(verdicts)


def _as_run(ran: Case, how: str) -> Verdict:
    margin_db = ran.margin_db
    if ran.passed is None:
        return Verdict(None, "There is too little data to judge every period.")
    if not ran.passed:
        return Verdict("fail", f"{how}, the heat pump was up to {_over(ran)}.", margin_db, False)
    spare = f", by {max(margin_db, 0):.1f} dB" if np.isfinite(margin_db) else ""
    why = f"{how}, the heat pump was within the limits{spare}."
    if margin_db >= CALCULATION_ERROR_DB - 1e-9:
        return Verdict("pass", why, margin_db, True)
    return Verdict("marginal", f"{why} The level can be {CALCULATION_ERROR_DB:g} dB out.", margin_db, True)
