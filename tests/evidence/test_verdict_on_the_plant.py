"""Each lever's verdict against a frosty day and night on the inverter plant."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from quietheat.acoustics.rules import RULES
from quietheat.evidence.grounds import judge_site
from quietheat.evidence.source import Source
from quietheat.evidence.week import ordinary_week
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.scenario import step_starts


@cache
def trial(lowest_dba):
    named = Trial.named("radiators", "frosty", days=1, learning_days=1)
    return replace(
        named, home=replace(named.home, sound_dba=((named.home.min_speed, lowest_dba), (1, lowest_dba + 10)))
    )


# The rule allows 31 dB at night, and 46 by day.
@pytest.mark.parametrize(
    ("lever", "levels", "lowest_dba", "result"),
    [
        ("modulation", False, 26, "pass"),
        ("power_cap", False, 26, "pass"),
        ("flow_temp", True, 26, "pass"),
        ("curve_offset", True, 26, "pass"),
        ("room_setpoint", True, 26, "pass"),
        ("quiet_level", True, 26, "pass"),
        ("sg_ready", True, 26, "pass"),
        ("flow_temp", False, 26, "marginal"),
        ("flow_temp", False, 30.5, "fail"),
        ("quiet_level", True, 30.5, "fail"),
        ("sg_ready", False, 29.5, "fail"),
        ("advisory", False, 29.5, "fail"),
    ],
)
def test_a_pass_keeps_the_limit_and_a_fail_breaks_it(lever, levels, lowest_dba, result):
    house, advisory = trial(lowest_dba), lever == "advisory"
    tables = {"noise": {"level": "cheapest", "limit": {"rule": "de-wa"}}}
    control = {"advisory": advisory, "horizon_hours": 8}
    site = house.site("flow_temp" if advisory else lever, quiet_levels=levels, control=control, **tables)
    verdict = judge_site(ordinary_week(site, None, None), [Source(site, house.first_model(), None)]).verdict
    assert verdict.result == result

    run = house.left_alone() if advisory else house.controlled(site)
    unix_s = step_starts(run.scenario.start, len(run.table))
    margin_db = np.min(
        [found.margin_db for found in RULES["de-wa"].assess(unix_s, site.zone, run.column("noise_dba"))]
    )
    print(lever, levels, lowest_dba, verdict.margin_db, margin_db)
    assert margin_db >= verdict.margin_db
    assert result == "marginal" or (margin_db >= 0) == (result == "pass")
