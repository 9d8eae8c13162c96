"""The linear form, the model file and the checks."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_are

from quietheat.building.checks import flaws, heating_response, time_constants_hours
from quietheat.building.fit_greybox import steady_gain
from quietheat.building.model_file import load_model, model_from_dict, save_model
from quietheat.building.observer import Observer
from quietheat.building.prior import first_model
from quietheat.errors import InputError, ModelError
from tests.building.houses import HAND_WRITTEN, arx_recursion

ONE_ROOM = {
    "format_version": 1,
    "kind": "greybox",
    "driven_by": "heat_kw",
    "zones": 1,
    "capacity_kwh_per_k": [5.0],
    "conductance_kw_per_k": [[0.0]],
    "outdoor_kw_per_k": [0.25],
    "heat_share": [[1.0]],
    "solar_m2": [4.0],
    "gain_kw": [0.0],
    "noise": {
        "sensor_k": 0.05,
        "node_drift_k": [0.1],
        "disturbance_drift_kw": [0.1],
        "disturbance_hours": 240,
    },
}
PRIOR = first_model(design_heat_loss_kw=7.5, unit_heat_kw=11)


@given(st.tuples(st.integers(1, 5), st.integers(1, 4), st.integers(0, 3), st.integers(0, 3)), st.data())
def test_exact_observer_is_the_arx_recursion(orders, data):
    random = np.random.default_rng(data.draw(st.integers(0, 999)))
    written = HAND_WRITTEN | {"offset": 0.3}
    written |= {
        name: random.uniform(-0.2, 0.2, size).tolist() for name, size in zip("abcd", orders, strict=True)
    }
    readings, modulation, outdoor_c, sun = random.uniform(0, 20, (4, 20))
    readings[1:][random.random(19) < 0.5] = np.nan
    observer = Observer(model_from_dict(written), exact=True)
    estimate, seen = observer.start(readings[:1], modulation[:1], outdoor_c[0], sun[0]), [readings[0]]
    for k in range(19):
        estimate = observer.predict(estimate, modulation[k : k + 1], outdoor_c[k], sun[k])
        estimate = observer.correct(estimate, readings[k + 1 : k + 2])
        seen.append((observer.system.c @ estimate.mean)[0])
    assert seen == pytest.approx(arx_recursion(written, readings, modulation, outdoor_c, sun))


def test_two_zones_and_three_units_by_hand():
    written = HAND_WRITTEN | {
        "a": [[[0.5, 0.1], [0.0, 0.8]], [[0.2, 0.0], [0.1, 0.0]]],
        "b": [[[1, 0, 2], [0, 3, 0]], [[0, 0, 0], [1, 0, 0]]],
        "c": [[0.1, 0.2]],
        "d": [],
        "offset": [1, 2],
    }
    observer = Observer(model_from_dict(written), exact=True)
    start = observer.start(np.array([20.0, 10.0]), np.array([0.5, 0, 0]), 5, 0)
    after = observer.predict(start, np.array([1.0, 1.0, 0.5]), 10, 0)
    assert observer.system.c @ after.mean == pytest.approx([10 + 1 + 4 + 2 + 1 + 1, 8 + 2 + 3 + 0.5 + 2 + 2])


def test_hourly_arx_served_at_15_minutes_agrees_on_the_hour():
    written = HAND_WRITTEN | {"step_minutes": 60}
    modulation, outdoor_c, sun = np.random.default_rng(0).uniform(0, 1, (3, 12)) * [[1], [10], [300]]
    observer = Observer(model_from_dict(written), exact=False)
    start = observer.start(np.array([20.0]), modulation[:1], outdoor_c[0], sun[0])
    path = observer.system.simulate(
        start.mean, *(np.repeat(x, 4, 0) for x in (modulation[:, None], outdoor_c, sun))
    )
    hourly = arx_recursion(written, [20] + [np.nan] * 12, modulation, outdoor_c, sun)
    assert path[3::4, 0] == pytest.approx(hourly[1:])


def test_arx_at_an_unrelated_step_cannot_be_served():
    with pytest.raises(ModelError, match="step_minutes"):
        Observer(model_from_dict(HAND_WRITTEN | {"step_minutes": 1439}), exact=False)


def test_one_room_follows_its_exponential():
    model = model_from_dict(ONE_ROOM)
    assert time_constants_hours(model) == pytest.approx([20])
    assert heating_response(model, 10)[0, 0] == pytest.approx(4 * (1 - np.exp(-0.5)))
    path = model.house.system(60).simulate(np.array([20.0]), np.ones((20, 1)), np.zeros(20), np.full(20, 250))
    assert path[-1, 0] == pytest.approx(8 + 12 / np.e)


def test_the_filter_settles_on_scipys_gain():
    noisy = PRIOR.house.noisy(15)
    a, c, variance = noisy.system.a, noisy.system.c, noisy.sensor_variance_k2
    before = solve_discrete_are(a.T, c.T, noisy.process_covariance, [[variance]])
    expected = before[:, :1] / (before[0, 0] + variance)
    assert steady_gain(noisy) == pytest.approx(expected, rel=1e-6)
    observer = Observer(PRIOR, exact=False)
    covariance = observer.start(np.array([20.0]), np.zeros(1), 0, 0).covariance
    for _ in range(1500):
        gain, covariance = observer.gain(observer.spread(covariance, 0.0), [0])
    assert gain[:-1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("data", [HAND_WRITTEN, ONE_ROOM, PRIOR.to_dict()])
def test_a_model_starts_at_the_reading_and_ignores_a_missing_one(data, exact):
    observer = Observer(model_from_dict(data), exact)
    estimate = observer.start(np.array([20.4]), np.array([0.5]), 2.0, 100.0)
    assert observer.system.c @ estimate.mean == pytest.approx([20.4])
    assert observer.correct(estimate, np.array([np.nan])).mean == pytest.approx(estimate.mean)


@pytest.mark.parametrize("data", [HAND_WRITTEN | {"offset": 0.1}, ONE_ROOM, PRIOR.to_dict()])
def test_files_round_trip(data, tmp_path):
    save_model(model_from_dict(data), tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text()) == data


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_loads(encoding, tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(HAND_WRITTEN, indent=1), encoding=encoding, newline="\r\n")
    assert load_model(tmp_path / "m.json").to_dict()["a"] == HAND_WRITTEN["a"]


@pytest.mark.parametrize(
    ("base", "field", "value"),
    [
        *((HAND_WRITTEN, "a", bad) for bad in (None, [], 1, ["1"], [True], [np.nan], [10**400], [0] * 97)),
        (HAND_WRITTEN, "a", [[1], [1, 2]]),
        (HAND_WRITTEN, "c", [[1, 2]]),
        (HAND_WRITTEN, "offset", [1, 2]),
        (HAND_WRITTEN, "ofset", 1),
        (HAND_WRITTEN, "format_version", 2),
        (HAND_WRITTEN, "kind", ["arx"]),
        (HAND_WRITTEN, "step_minutes", 0),
        (HAND_WRITTEN, "driven_by", "gas"),
        (HAND_WRITTEN, "power_maps", [{"modulation": [0, 1], "kw": [2, 1]}]),
        (HAND_WRITTEN, "power_maps", [{"modulation": [0.2, 1], "kw": [1, 2]}]),
        (ONE_ROOM, "capacity_kwh_per_k", [0]),
        (ONE_ROOM, "zones", 2),
        (ONE_ROOM, "heat_share", [1]),
        (ONE_ROOM, "noise", None),
        (PRIOR.to_dict(), "heat_maps", []),
        (PRIOR.to_dict(), "heat_maps", [{"modulation": [0, 1], "kw": [0, 9], "per_flow_k": 2}]),
        (PRIOR.to_dict(), "waters", [{"fast_k_per_kw": 1, "slow_k_per_kw": 1, "hours": 0}]),
        (PRIOR.to_dict(), "waters", [{"fast_k_per_kw": 0, "slow_k_per_kw": 0, "hours": 1}]),
        (PRIOR.to_dict(), "conductance_kw_per_k", [[0] * 3] * 3),
    ],
)
def test_a_bad_field_is_named(base, field, value):
    with pytest.raises(ModelError, match=f"^{field}"):
        model_from_dict(base | {field: value})


@pytest.mark.parametrize("text", ["", "{", "[]", "[" * 100_000, " " * 2_000_001], ids=len)
def test_a_file_that_is_no_model_is_refused(text, tmp_path):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=r"m\.json"):
        load_model(tmp_path / "m.json")


@pytest.mark.parametrize(
    ("change", "flaw"), [({"a": [1.01]}, "unstable"), ({"b": [-0.07]}, "cools"), ({"b": [0]}, "no effect")]
)
def test_flaws(change, flaw):
    assert flaws(model_from_dict(HAND_WRITTEN)) == []
    (found,) = flaws(model_from_dict(HAND_WRITTEN | change))
    assert flaw in found


def test_maps_stay_positive_and_rising_in_any_weather():
    steep = [{"modulation": [0, 0.5, 1], "kw": [1, 7, 12], "per_k": 0.06}]
    model = model_from_dict(PRIOR.to_dict() | {"heat_maps": steep})
    assert model.drive(0, 0.25, 12) == pytest.approx(1 + 3 * 1.3)
    heat_kw = model.drive(0, np.array(model.knots), np.array([[-60.0], [0.0], [50.0]]))
    assert np.all(heat_kw[:, 0] == 1)
    assert np.all(np.diff(heat_kw) > 0)


def test_a_count_of_zones_may_be_written_as_a_float():
    assert model_from_dict(ONE_ROOM | {"zones": 1.0}).to_dict()["zones"] == 1


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        (("}", ",}"), "comma before"),
        (("{", "// mine\n{"), "no comments"),
        (('"', "“"), "straight double quotes"),
    ],
)
def test_a_model_that_was_typed_or_pasted(tmp_path, slip, cure):
    path, text = tmp_path / "model.json", json.dumps(HAND_WRITTEN)
    path.write_text(f"```json\n{text}\n```\n", encoding="utf-8")
    assert load_model(path).to_dict()["a"] == HAND_WRITTEN["a"]
    path.write_text(text.replace(*slip), encoding="utf-8")
    with pytest.raises(ModelError, match=cure):
        load_model(path)
