from quietheat.control.levers.base import CurveGuess
from quietheat.control.levers.sg_ready import SgReadyLever
from tests.control.houses import forecast
from tests.control.inverter import calls, inverter, reading


def test_a_raised_unit_comes_down_however_large_the_step(monkeypatch):
    """Raised is worth 6 K of flow here, and a target is otherwise lowered by 2 K at a time."""
    monkeypatch.setattr(SgReadyLever, "curve_guess", lambda _, min_c, max_c: CurveGuess(min_c - 2, gain=6.0))
    readings = [reading(19.5 + 0.3 * step) for step in range(14)]
    decisions, _ = calls(inverter("sg_ready"), forecast(24, outdoor=5.0), readings)
    states = [decision.levers.sg_ready[0] for decision in decisions]
    assert (states[0], "normal" in states) == ("raised", True), states
