import numpy as np
import pytest
from pydantic import ValidationError

from quietheat.control.site import Site
from quietheat.errors import ConfigError, InputError
from tests.control.houses import QUICK, REAL_UNIT, TWO_ZONES, controller, forecast, observe, plan_once


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"timezone": "Mars/Olympus"}, "timezone"),
        ({"timezone": "localtime"}, "timezone"),
        ({"holidays": "Atlantis"}, "holidays"),
        ({"comfort": {"min_c": 25, "max_c": 20}}, "min_c"),
        ({"comfort": {"min_c": 68}}, "min_c"),
        ({"heat_pump": {"sound_dba": [[0.5, 40], [0.2, 50], [1, 60]]}}, "sound_dba"),
        ({"heat_pump": {"sound_dba": [[0.2, 40], [0.9, 60]]}}, "sound_dba"),
        ({"heat_pump": REAL_UNIT | {"min_modulation": 0.1}}, "min_modulation"),
        ({"heat_pump": REAL_UNIT | {"power_kw": [[0.25, 2100], [1, 3600]]}}, "kW, not W"),
        ({"noise": {"weight": 0.2, "level": "quiet"}}, "weight and level"),
        ({"noise": {"weight": float("nan")}}, "weight"),
        ({"noise": {"limit": {"night": "late"}}}, "night"),
        ({"noise": {"limit": {"rule": "mine"}}}, "rule"),
        ({"control": {"horizon_hours": 100}}, "horizon_hours"),
        ({"control": {"sovler": "scip"}}, "sovler"),
    ],
)
def test_a_bad_setting_is_named(change, named):
    with pytest.raises(ValidationError, match=named):
        Site.model_validate({"heat_pump": REAL_UNIT} | change)


def test_units_may_be_listed_by_field_or_by_table():
    louder = [[0.25, 50], [1, 60]]
    by_field = REAL_UNIT | {"sound_dba": [REAL_UNIT["sound_dba"], louder], "start_cost": [0, 1]}
    by_table = [REAL_UNIT | {"start_cost": 0}, REAL_UNIT | {"sound_dba": louder, "start_cost": 1}]
    assert Site(heat_pump=by_field) == Site(heat_pump=by_table)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"heat_pump": {"sound_dba": REAL_UNIT["sound_dba"]}}, "power_kw"),
        ({"model": QUICK | {"driven_by": "heat_kw"}}, "heat_kw"),
        ({"model": TWO_ZONES, "heat_pump": [REAL_UNIT] * 3}, "3 units"),
        ({"comfort": {"min_c": [19, 20]}}, "comfort.min_c"),
    ],
)
def test_a_site_must_fit_its_model(settings, named):
    with pytest.raises(ConfigError, match=named):
        controller(**settings)


@pytest.mark.parametrize(("driven_by", "full_kw"), [("heat_kw", 10.0), ("power_kw", 3.6)])
def test_a_model_driven_by_heat_or_power_follows_the_sites_curve(driven_by, full_kw):
    model = QUICK | {"driven_by": driven_by, "b": [0.04]}
    decision = plan_once(controller(model, heat_pump=REAL_UNIT | {"heat_kw": [[0.25, 4], [1, 10]]}), 17.0)
    assert decision.plan.indoor_temp_c[0, 0] == pytest.approx(0.99 * 17 + 0.04 * full_kw)


def test_inputs_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="indoor_temp_c"):
        controller().step(None, observe([20.0, 21.0]), forecast(16))
    with pytest.raises(InputError, match="price_per_kwh"):
        controller().step(None, observe(20.0), forecast(16, price=np.inf))
