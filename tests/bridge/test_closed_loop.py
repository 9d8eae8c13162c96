"""The real service, the bridge and the inverter plant together. benchmarks/bridged.py runs every profile for longer."""

import pytest

from tests.bridge.closed_loop import Loop, compare
from tests.bridge.support import kill, revive


def test_a_day_through_the_bridge_is_the_day_of_the_direct_loop(tmp_path):
    direct, bridged = compare(tmp_path, "heishamon", hours=24)
    assert bridged.settled_bill == pytest.approx(direct.settled_bill, rel=0.03)
    assert bridged.night_dba == pytest.approx(direct.night_dba, abs=0.5)


def test_the_house_keeps_as_warm_while_each_part_is_dead_for_an_hour(tmp_path):
    with Loop(tmp_path / "house", "heishamon") as loop:
        site = loop.rig()
        for victim in ("broker", "unit", "service", "bridge"):
            kill(site, victim)
            loop.through(site, hours=1)
            revive(site, victim)
            outcome = loop.through(site, hours=0.5)
            assert site.bridge.caller.in_force(site.now_s) is not None
            assert site.bridge.keeper.remarks == []
        assert site.writes
        assert site.hand_back()
        assert site.held == site.own
    # The run starts on the band's lower edge, where an undisturbed loop dips too. A sensor shows 0.1 K.
    with Loop(tmp_path / "undisturbed", "heishamon") as loop:
        assert outcome.coldest_c >= min(loop.directly(hours=6).coldest_c, 20) - 0.1
    assert outcome.warmest_c <= 24
