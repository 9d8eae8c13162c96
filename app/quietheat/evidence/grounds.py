"""A verdict with its grounds: what it assumed, what the caps cost in heat, and what would change it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from quietheat.acoustics.assessment import Setting
from quietheat.acoustics.propagation import BARRIERS_DB
from quietheat.evidence.capacity import Capacity
from quietheat.evidence.installation import BARRIER_WORDS
from quietheat.evidence.source import Source
from quietheat.evidence.verdict import Trial, Verdict, of_site
from quietheat.languages import marked, tr

Judge = Callable[[Sequence[Source]], Verdict]

_REACH_DB = 64.0
# A curve and a datasheet that differ by more do not describe the same installation.
_SAME_DB = 1.0
_LEVERS: dict[str, dict[str, dict[str, object]]] = {
    marked("Put quietheat in control"): {"control": {"advisory": False}},
    marked("Use a lever that limits the speed, such as power_cap"): {
        "control": {"advisory": False},
        "command": {"lever": "power_cap"},
    },
}


@dataclass(frozen=True)
class Remedy:
    """Each of the last three would pass by itself. None is what is not known, or what would not do."""

    less_db: float | None = None
    distance_m: float | None = None
    barrier: str | None = None
    sound_power_dba: float | None = None


@dataclass(frozen=True)
class Grounds:
    verdict: Verdict
    assumed: tuple[str, ...] = ()
    capacities: tuple[Capacity, ...] = ()
    changes: tuple[str, ...] = ()
    """What would change the verdict, in words."""
    remedy: Remedy = field(default_factory=Remedy)

    def as_dict(self) -> dict[str, Any]:
        margin_db = self.verdict.margin_db
        return {
            "result": self.verdict.result,
            "passed": self.verdict.within,
            "margin_db": round(margin_db, 2) + 0.0 if math.isfinite(margin_db) else None,
            "verdict": str(self.verdict),
            "assumed": list(self.assumed),
            "heating": [f"{str(each)[0].upper()}{str(each)[1:]}." for each in self.capacities],
            "changes": list(self.changes),
            "remedy": vars(self.remedy),
        }


def judge_site(setting: Setting, sources: Sequence[Source]) -> Grounds:
    """On the week or the recording of this setting."""

    def judge(tried: Sequence[Source]) -> Verdict:
        return of_site(Trial.of(setting, tried))

    grounds, trial = with_remedies(judge, sources), Trial.of(setting, sources)
    return replace(
        grounds,
        assumed=(*grounds.assumed, *_of_the_control(trial)),
        capacities=tuple(trial.capacities()),
        changes=(*grounds.changes, *_other_lever(judge, sources, grounds.verdict)),
    )


def with_remedies(judge: Judge, sources: Sequence[Source]) -> Grounds:
    """The remedies are found by judging again, so each gives the result that it promises."""
    verdict, assumed = judge(sources), tuple(line for source in sources for line in _of_the_sound(source))
    if verdict.result is None:
        return Grounds(verdict, assumed)

    def least_db(enough: Callable[[Verdict], bool], low: float, high: float) -> float | None:
        def holds(tenths: int) -> bool:
            return enough(judge([replace(source, less_db=tenths / 10) for source in sources]))

        lacking, ample = round(10 * low), round(10 * high)
        if holds(lacking) or not holds(ample):
            return None
        while ample - lacking > 1:
            middle = (lacking + ample) // 2
            lacking, ample = (lacking, middle) if holds(middle) else (middle, ample)
        return ample / 10

    installation = sources[0].installation if len(sources) == 1 else None
    if verdict.result == "pass":
        if (room_db := least_db(lambda tried: tried.result != "fail", -_REACH_DB, 0)) is None:
            return Grounds(verdict, assumed)
        nearer = (
            tr(", or nearer than {m:g} m", m=installation.distance_for_m(room_db)) if installation else ""
        )
        line = tr(
            "It would fail if it were more than {db:.1f} dB louder{nearer}.", db=abs(room_db), nearer=nearer
        )
        return Grounds(verdict, assumed, changes=(line,))
    if (less_db := least_db(lambda tried: tried.result == "pass", 0, _REACH_DB)) is None:
        return Grounds(verdict, assumed)
    line = tr("To pass, it must be {db:.1f} dB quieter at the neighbour's.", db=less_db)
    bare_db = None if verdict.within else least_db(lambda tried: tried.within is True, 0, less_db)
    if bare_db is not None and bare_db < less_db:
        where = tr(", as at {m:g} m,", m=installation.distance_for_m(bare_db)) if installation else ""
        line += " " + tr("{db:.1f} dB{where} would just meet the limits.", db=bare_db, where=where)
    remedy = Remedy(less_db)
    if installation:
        power_dba = round(installation.sound_power_dba - less_db, 1)
        remedy = Remedy(
            less_db, installation.distance_for_m(less_db), installation.barrier_for(less_db), power_dba
        )
    return Grounds(verdict, assumed, changes=(line, *_ways(remedy, less_db)), remedy=remedy)


def _ways(remedy: Remedy, less_db: float) -> Iterator[str]:
    if remedy.distance_m is None:
        times = math.ceil(10 * 10 ** (less_db / 20)) / 10
        yield tr("Move it {times:g} times as far away, screen it, or choose a quieter unit.", times=times)
        return
    yield tr("Move it to {m:g} m.", m=remedy.distance_m)
    if remedy.barrier:
        yield tr(
            "Or screen it: {name} takes off {db:g} dB.",
            name=tr(BARRIER_WORDS[remedy.barrier]),
            db=BARRIERS_DB[remedy.barrier],
        )
    yield tr("Or choose a unit whose sound power is {db:g} dB(A) or less.", db=remedy.sound_power_dba)
    if not remedy.barrier:
        yield tr("No screen would do by itself.")


def _other_lever(judge: Judge, sources: Sequence[Source], verdict: Verdict) -> Iterator[str]:
    if verdict.result in (None, "pass"):
        return
    best = (verdict.rank, verdict.within is True)
    if (tried := judge([replace(source, planned_by=None) for source in sources])).within and not best[1]:
        best = (tried.rank, True)
        yield tr(
            "Set learning.sound = true, so that plans go by the measured curve: it would be within the limits."
        )
    for words, tables in _LEVERS.items():
        tried = judge([source.with_settings(**tables) for source in sources])
        if (tried.rank, tried.within is True) > best:
            best = (tried.rank, tried.within is True)
            outcome = tr("it would pass") if tried.result == "pass" else tr("it would be marginal")
            yield f"{tr(words)}: {outcome}{tr(', and within the limits') * (tried.rank < 3 and best[1])}."


def _of_the_sound(source: Source) -> Iterator[str]:
    installation, rule, curves = source.installation, source.rule, source.curves
    quietest_dba, loudest_dba = curves[0].range_dba
    if source.measured and (rule is None or rule.schedulable):
        yield tr(
            "The unit's levels are those that the microphone measured, which is taken to stand at the neighbour's."
        )
    elif installation:
        yield installation.describe(rule)
        apart_db = loudest_dba - installation.placement(rule).pressure_dba(installation.full_speed_power_dba)
        if abs(apart_db) > _SAME_DB and loudest_dba > 0 and not source.measured:
            used = "[installation]" if rule and not rule.schedulable else "heat_pump.sound_dba"
            yield tr(
                "The top of heat_pump.sound_dba is {db:+.1f} dB from what [installation] gives. "
                "This verdict follows {used}.",
                db=apart_db,
                used=used,
            )
    if rule is None or rule.schedulable or installation is None:
        units = tr("The first of {count} units", count=len(curves)) if len(curves) > 1 else tr("The unit")
        yield tr(
            "{unit} makes {least:.1f} dB(A) at minimum speed, and {most:.1f} at full speed.",
            unit=units,
            least=quietest_dba,
            most=loudest_dba,
        )


def _of_the_control(trial: Trial) -> Iterator[str]:
    if not any(rule.schedulable for rule in trial.setting.rules):
        return
    for source in trial.sources:
        command = source.site.command
        if source.model is None:
            continue
        if source.site.control.advisory:
            yield tr("quietheat only watches. A silent mode of the unit's own is not counted.")
        elif source.lever.obeyed:
            yield tr("The lever is modulation: the unit runs at the very speed that it is given.")
        elif source.lever.limits_speed:
            yield tr("The lever is power_cap. Until the unit's draw is learned, a cap can be a few dB out.")
        elif command.quiet_levels:
            speeds = ", ".join(f"{100 * level:.0f}" for level in command.quiet_levels)
            yield tr(
                "The lever is {lever}, with quiet levels that limit the speed to {speeds} %.",
                lever=command.lever,
                speeds=speeds,
            )
        else:
            yield tr(
                "The lever is {lever}, with no quiet levels, so nothing limits the speed.",
                lever=command.lever,
            )
    if trial.capped:
        yield tr(
            "Caps give way to the safety floor and to an override, and do not hold while the unit is handed back."
        )
