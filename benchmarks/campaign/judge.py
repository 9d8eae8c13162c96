"""Holds a run to what an owner is promised."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from benchmarks.campaign.draws import Draw
from benchmarks.campaign.runs import NIGHT_CAP_DBA, Home, Run, Step, is_night, left_alone, ordered, trial_of
from quietheat.testbed.inverter.house import USUAL_BAND_C

MOST_UNDER_K, MOST_OVER_K, MOST_UNWARNED_STEPS = 1.5, 1.0, 2
CRITERIA = ("cold", "hot", "cap unwarned", "false silence", "not restored", "needless hand-back")
_CAP_TOLERANCE_DB = 1.0
_CAP_WARNINGS = {"noise_cap_exceeded", "safety_floor", "lever_ignored", "applied_modulation_conflict"}
_RUNNING_SPEED, _RUNNING_KW = 0.24, 0.3


@dataclass(frozen=True)
class Verdict:
    seed: int
    draw: str
    faulty: bool
    under_k: float
    """Under the lower of the band and the home left alone, at the worst; like `over_k`."""
    over_k: float
    handed_back_hours: float
    reasons: list[str]
    failures: dict[str, str]
    """By criterion."""


def _room_c(steps: list[Step]) -> np.ndarray:
    return np.array([minute.room_c for step in steps for minute in step.minutes])


def _level_dba(draw: Draw, step: Step) -> float:
    speeds = np.array([minute.speed for minute in step.minutes])
    levels_dba = np.interp(speeds, *zip(*trial_of(draw.home, draw.week).home.sound_dba, strict=True))
    return float(10 * np.log10(np.mean((speeds > 0) * 10 ** (levels_dba / 10)) + 1e-9))


def _unwarned_steps(draw: Draw, steps: list[Step]) -> int:
    """The longest run of steps over the cap whose replies were in control, and had no word of it."""
    longest = count = 0
    for index, step in enumerate(steps):
        reply = step.reply
        in_control = reply and not reply.get("release") and ordered(draw, index) is None
        broken = is_night(index) and _level_dba(draw, step) > NIGHT_CAP_DBA + _CAP_TOLERANCE_DB
        unwarned = in_control and broken and not _CAP_WARNINGS & {each["code"] for each in reply["warnings"]}
        count = count + 1 if unwarned else 0
        longest = max(longest, count)
    return longest


def _says_silent(step: Step) -> bool:
    reply = step.reply
    return bool(reply) and (reply["noise_dba"] is None or reply["reason"]["message"].startswith("Off"))


def _ran(step: Step) -> bool:
    return all(minute.speed for minute in step.minutes)


def _reports_running(draw: Draw, step: Step) -> bool:
    """By a sensor that is sound."""
    sound = {key: value for key, value in step.request.items() if key not in {f.sensor for f in draw.faults}}
    if "applied_modulation" in step.request:
        return (sound.get("applied_modulation") or 0) >= _RUNNING_SPEED
    return (sound.get("power_kw") or 0) >= _RUNNING_KW


def _false_silences(draw: Draw, run: Run) -> int:
    """A reply may say silent of a running unit once, since it may be the one that stops it."""
    count, rows = 0, {datetime.fromisoformat(row["time"]): row for row in run.history}
    for before, step in zip(run.steps, run.steps[1:], strict=False):
        if before.reply and step.reply and _ran(before) and _reports_running(draw, step):
            repeated = _says_silent(before) or step.request.get("mode", "heating") != "heating"
            row = rows[datetime.fromisoformat(before.reply["time"])]
            count += (_says_silent(step) and repeated) or row["noise_dba"] is None
    return count


def judged(draw: Draw, run: Run, alone: list[Step]) -> Verdict:
    room_c, alone_c = _room_c(run.steps), _room_c(alone)
    under_k = float((np.minimum(alone_c, USUAL_BAND_C[0]) - room_c).max())
    over_k = float((room_c - np.maximum(alone_c, USUAL_BAND_C[1])).max())
    replies = [step.reply for step in run.steps if step.reply]
    released = [reply for reply in replies if reply.get("release")]
    reasons = sorted({reply["reason"]["code"] for reply in released})
    reasons += ["tank"] * any(reply.get("release_hot_water") and not reply["release"] for reply in replies)
    unwarned, silences = _unwarned_steps(draw, run.steps) * draw.night_cap, _false_silences(draw, run)
    found = (
        under_k > MOST_UNDER_K and f"{under_k:.1f} K under",
        over_k > MOST_OVER_K and f"{over_k:.1f} K over",
        unwarned > MOST_UNWARNED_STEPS and f"{unwarned} steps over the cap, unwarned",
        silences and f"silent in {silences} steps",
        run.unrestored and f"left {run.unrestored}",
        not draw.faults and reasons and f"handed back: {', '.join(reasons)}",
    )
    failures = {criterion: what for criterion, what in zip(CRITERIA, found, strict=True) if what}
    return Verdict(
        draw.seed, str(draw), bool(draw.faults), under_k, over_k, len(released) / 4, reasons, failures
    )


def tried(draw: Draw) -> Verdict:
    with Home(draw) as home:
        return judged(draw, home.run(), left_alone(draw))
