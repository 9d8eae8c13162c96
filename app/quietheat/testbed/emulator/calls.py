"""What each route of a running test does: from a request's body to a message and a payload."""

from collections.abc import Callable
from typing import Any

from quietheat.testbed.emulator import points
from quietheat.testbed.emulator.arguments import Refusal, checked_inputs
from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.emulator.workers import Selection
from quietheat.testbed.plant import TEST_CASE

Body = dict[str, Any]
Answer = tuple[str, object]
Call = Callable[[EmulatedCase, Selection, Body], Answer]

# Clients compare against this sentence, so it is BOPTEST's to the letter.
END_OF_PERIOD = "End of test case scenario time period reached."
_SCENARIO_KEYS = ("electricity_price", "time_period", "temperature_uncertainty", "solar_uncertainty", "seed")


def _required(body: Body, *keys: str) -> list[Any]:
    for key in keys:
        if key not in body:
            raise Refusal("Bad Request", payload=f"'{key}'")
    return [body[key] for key in keys]


def _set_step(case: EmulatedCase, _: Selection, body: Body) -> Answer:
    case.set_step(*_required(body, "step"))
    return "The step is set.", {"step": case.step}


def _initialize(case: EmulatedCase, _: Selection, body: Body) -> Answer:
    start_time, warmup_period = _required(body, "start_time", "warmup_period")
    return "The test starts afresh.", case.initialize(start_time, warmup_period, body.get("final_time"))


def _get_scenario(case: EmulatedCase, selection: Selection, _: Body) -> Answer:
    blank = "none" if selection.settings_spoiled else None
    return "The settings.", {key: blank if value is None else value for key, value in case.scenario.items()}


def _set_scenario(case: EmulatedCase, selection: Selection, body: Body) -> Answer:
    try:
        reply = case.set_scenario(**{key: body.get(key) for key in _SCENARIO_KEYS})
    except Refusal as refusal:
        raise Refusal(str(refusal), payload=dict.fromkeys(_SCENARIO_KEYS)) from refusal
    selection.settings_spoiled = False
    return "The scenario is set.", reply


def _advance(case: EmulatedCase, selection: Selection, body: Body) -> Answer:
    inputs, clipped = checked_inputs(body)
    state = case.advance(inputs)
    selection.settings_spoiled |= case.finished
    if not state:
        return END_OF_PERIOD, state
    return " ".join(["WARNING:", *clipped]) if clipped else "One step has run.", state


def _forecast(case: EmulatedCase, selection: Selection, body: Body) -> Answer:
    arguments = _required(body, "point_names", "horizon", "interval")
    if selection.settings_spoiled:
        raise Refusal("a period has ended; there is no forecast until the next PUT /scenario", status=500)
    return "The forecast.", case.forecast(*arguments)


def _results(case: EmulatedCase, _: Selection, body: Body) -> Answer:
    return "The history.", case.results(*_required(body, "point_names", "start_time", "final_time"))


def _submit(*_: object) -> Answer:
    raise Refusal("an emulator's results are not sent to BOPTEST's dashboard", status=500)


CALLS: dict[tuple[str, str], Call] = {
    ("GET", "name"): lambda *_: ("The test case.", {"name": TEST_CASE}),
    ("GET", "inputs"): lambda *_: ("The inputs.", points.describe_inputs()),
    ("GET", "measurements"): lambda *_: ("The measurements.", points.describe_measurements()),
    ("GET", "forecast_points"): lambda *_: ("The forecast points.", points.describe_forecasts()),
    ("GET", "step"): lambda case, *_: ("The step in seconds.", case.step),
    ("PUT", "step"): _set_step,
    ("PUT", "initialize"): _initialize,
    ("GET", "scenario"): _get_scenario,
    ("PUT", "scenario"): _set_scenario,
    ("POST", "advance"): _advance,
    ("PUT", "forecast"): _forecast,
    ("PUT", "results"): _results,
    ("GET", "kpi"): lambda case, *_: ("The key figures.", case.kpis()),
    ("POST", "submit"): _submit,
}
