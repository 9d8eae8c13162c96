"""The default noise cost."""

import numpy as np
import pytest

from quietheat.acoustics.levels import leq_dba
from quietheat.control.site import Noise
from tests.control.houses import forecast
from tests.control.inverter import calls, inverter, reading


@pytest.mark.parametrize(
    ("table", "cost"),
    [
        ({}, "intrusion"),
        ({"level": "quiet"}, "intrusion"),
        ({"weight": 0.2}, "emergence"),
        ({"cost": "excess"}, "excess"),
    ],
)
def test_a_site_that_names_a_cost_or_a_weight_keeps_its_meaning(table, cost):
    assert Noise.model_validate(table).cost == cost


def day(street_dba, **noise):
    control = inverter("modulation", hours=24, emitter="floor", noise=noise)
    return calls(
        control,
        forecast(96, outdoor=2.0, ambient=street_dba, humidity_percent=np.zeros(96)),
        [reading(21.0)],
    )[0][0]


def test_the_cost_by_hand():
    decision = day(32.0, cost="intrusion", weight=0.001)
    over_db = decision.plan.noise_dba - 32
    penalty_db = np.repeat([10, 0, 5, 10], [28, 48, 12, 8])
    by_hand = 0.25 * (np.maximum(over_db, 0) + 0.2 * 10 ** ((over_db + penalty_db) / 10)).sum()
    assert decision.costs.noise_cost == pytest.approx(by_hand)


def test_in_a_street_that_is_always_quiet_the_night_is_spared():
    def night_dba(level):
        control, noon = inverter("modulation", hours=24, emitter="floor", noise={"level": level}), 48
        decision, _ = control.step(None, reading(20.5, noon), forecast(96, outdoor=0.0, ambient=28.0))
        return leq_dba(decision.plan.noise_dba[88 - noon : 96 + 28 - noon])

    assert night_dba("balanced") < night_dba("cheapest") - 1.5


def test_where_the_street_covers_the_unit_nothing_is_spent():
    assert day(55.0).costs.bill == pytest.approx(day(55.0, level="cheapest").costs.bill, rel=0.01)
