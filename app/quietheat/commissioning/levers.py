"""What `init` says of a site's lever: whether it is worth the trouble, and what it lacks."""

from collections.abc import Iterator, Mapping

from quietheat.bridge.profile import load_profile
from quietheat.commissioning.answers import Answers
from quietheat.control.site import Lever

_BEST = "flow_temp or curve_offset, with quiet levels, does most"
_WORTH: Mapping[Lever, str] = {
    "modulation": f"hardly any real unit takes it. Choose one with --lever: {_BEST}",
    "flow_temp": "worth the trouble: it can both store heat and hold the unit back",
    "curve_offset": "worth the trouble: it can both store heat and hold the unit back",
    "power_cap": "worth the trouble, with --tank-l: a cap of 0 stops hot water too",
    "room_setpoint": "worth the trouble, with --tank-l: a set point cannot keep hot water out of the night",
    "quiet_level": f"it can do little that the unit's own silent mode does not; {_BEST}",
    "sg_ready": f"it can do little; {_BEST}",
}
FLOW_LEVERS: tuple[Lever, ...] = ("flow_temp", "curve_offset")


def only_turned_down(answers: Answers) -> bool:
    """Whether a bedtime's silence rests on the unit stopping by itself."""
    if not (answers.bridge and answers.bedtime and answers.command_lever in FLOW_LEVERS):
        return False
    return not (answers.allow_blocks and "heating" in load_profile(answers.bridge).points)


def lever_row(answers: Answers) -> tuple[str, str]:
    lever = answers.command_lever
    text = f"{lever}: {_WORTH[lever]}"
    if lever in FLOW_LEVERS and not answers.command_quiet_levels:
        text += ". With --quiet-levels it also keeps the unit from answering with a burst"
    return "Lever", text


def lever_warnings(answers: Answers) -> Iterator[str]:
    if min(answers.command_quiet_levels, default=1) < answers.min_modulation:
        yield f"a quiet level lies below --min-modulation {answers.min_modulation:g}, which is as slow as it runs"
    unknown = answers.model and not answers.model.model.waters and not answers.needed_flow_c
    if unknown and answers.command_lever in FLOW_LEVERS:
        yield (
            "this model knows no flow temperatures, so those of a typical floor stand in until the service has "
            "learned them from flow_temp_c. Give --emitter, and --design-flow-c if it is known"
        )
