"""History, and what is learned from it: the house and the street."""

import math
import time

import numpy as np
import pytest

from quietheat.control.solve.planner import no_solver
from quietheat.errors import ModelError
from quietheat.service.learning.fitter import Fitter, Job
from quietheat.sources.tables import read_table
from tests.service.support import MODEL, STEPS, at, codes, serving, warmer, write_site

WRONG_MODEL = MODEL | {"b": [0.25]}
SHORT = {"horizon_hours": 0.25}


def lived(steps):
    """(step, indoor, outdoor, modulation during the step) under a restless thermostat."""
    random, indoor_c = np.random.default_rng(1), 21.0
    for step in range(steps):
        outdoor_c = 2 + 3 * math.sin(step / 13)
        modulation = float(np.clip(0.55 + 0.3 * (21 - indoor_c) + random.uniform(-0.4, 0.4), 0, 1))
        yield step, indoor_c, outdoor_c, modulation
        indoor_c = warmer(indoor_c, modulation, outdoor_c)


def full_heat_c(model):
    """Where an ARX model settles at full output and 0 °C outdoors. The true house: 35 °C."""
    return (sum(model["b"]) + model["offset"]) / (1 - sum(model["a"]))


def test_the_csv_reads_back_as_a_log_whose_rows_obey_the_house(site):
    applied = None
    for step, indoor_c, outdoor_c, modulation in lived(12):
        meter = {} if applied is None else {"applied_modulation": applied, "power_kw": 3.5 * applied}
        site.setpoint(step, indoor_c, outdoor_temp_c=outdoor_c, ambient_noise_dba=50 + step % 3, **meter)
        applied = modulation
    response = site.send("GET", "/history", headers={"Accept": "text/csv"})
    log = read_table([("history.csv", response.content)]).frame
    predicted = warmer(log.indoor_temp_c, log.modulation, log.outdoor_temp_c)
    assert predicted.iloc[:-1].tolist() == pytest.approx(log.indoor_temp_c.iloc[1:].tolist(), abs=1e-5)
    assert log.power_kw.iloc[:-1].tolist() == pytest.approx(
        (3.5 * log.modulation.iloc[:-1]).tolist(), abs=1e-5
    )
    assert log.ambient_noise_dba.iloc[:3].tolist() == [50, 51, 52]
    assert [row["time"] for row in site.ok("GET", f"/history?start={at(2)}&end={at(6)}&limit=2")] == [
        "2027-01-17T06:00:00Z", "2027-01-17T06:15:00Z",
    ]  # fmt: skip


def test_history_is_pruned_to_its_retention(tmp_path):
    with serving(tmp_path, write_site(tmp_path, control=SHORT), solver=no_solver, history_days=1) as site:
        site.run(range(200))
        rows = site.history()
    assert 96 <= len(rows) < 192
    assert rows[-1]["time"] == "2027-01-19T06:45:00Z"


def test_an_uploaded_log_is_read_with_flags_fitted_and_can_be_undone(new_site):
    site = new_site(model=WRONG_MODEL)
    rows = [
        f"{at(step)[:16]};{room:.4f};{out:.3f};{u:.4f}".replace(".", ",") for step, room, out, u in lived(400)
    ]
    log = "\r\n".join(["Zeit;Stube;outdoor_temp_c;modulation", *rows]).encode("utf-16")
    query = {"kind": "arx", "timezone": "Europe/Berlin", "column": "indoor_temp_c=Stube"}
    fit = site.client.post(f"{site.prefix}/model/identify", content=log, params=query).json()
    assert (fit["adopted"], fit["version"], fit["kind"]) == (True, 2, "arx")
    assert fit["test_mae_k"] < 0.1
    assert site.ok("GET", "/model") == fit["model"]

    assert site.ok("POST", "/model/versions/1/restore")["version"] == site.setpoint()["model_version"] == 3
    assert site.ok("GET", "/model")["b"] == [0.25]
    listed = [(each["source"], each["active"]) for each in site.ok("GET", "/model/versions")]
    assert listed == [("restore", True), ("upload", False), ("api", False)]


def test_what_gives_no_model_is_told_why_and_changes_nothing(site):
    path = f"{site.prefix}/model/identify"
    for response, status, words in (
        (site.client.post(path), 422, "a fit needs 3"),
        (site.client.post(path, content=b"time,indoor_temp_c\n"), 422, ""),
        (site.client.post(path, files={"log": b"x"}), 415, "--data-binary"),
        (site.client.post(path, params={"colum": "x"}), 422, "colum: unknown key"),
        (site.client.post(path, headers={"Content-Length": str(2**26)}), 413, "limit"),
        (site.send("PUT", "/model", MODEL | {"b": [-0.3]}), 422, "cools"),
        (site.send("PUT", "/model", MODEL | {"a": [math.nan]}), 422, "a: "),
    ):
        assert (response.status_code, words in response.json()["detail"]) == (status, True), response.text
    assert len(site.ok("GET", "/model/versions")) == 1


def test_a_fit_that_overruns_is_killed():
    with pytest.raises(ModelError, match=r"took over 0\.01 s"):
        Fitter(time_limit_s=0.01).fit(Job(b"time\n"))


def test_a_wrong_model_is_replaced_from_the_sites_own_history(new_site, use_solver):
    use_solver(no_solver)
    site = new_site(model=WRONG_MODEL, control=SHORT | {"advisory": True}, learning={"refit": True})
    applied = 0.5
    for step, indoor_c, outdoor_c, modulation in lived(4 * 96 + 8):
        site.setpoint(step, indoor_c, outdoor_temp_c=outdoor_c, applied_modulation=applied)
        applied = modulation
    for _ in range(1200):
        if site.ok("GET", "/model/versions")[0]["source"] == "refit":
            break
        time.sleep(0.1)
    assert full_heat_c(site.ok("GET", "/model")) == pytest.approx(35, rel=0.1)


def test_the_street_is_learned_from_readings_without_the_units_own_sound(new_site, use_solver):
    use_solver(no_solver)
    site = new_site(control={"advisory": True})
    unknown = {"ambient_noise_dba": None}
    for step in range(104):
        # The unit runs at 48 dB, in a street of 55 dB from 07:00 to 19:00 and 46 dB otherwise.
        street_dba = (55 if 4 <= step % 96 < 52 else 46) + 0.3 * math.sin(step)
        heard_dba = 10 * math.log10(10 ** (street_dba / 10) + 10**4.8)
        reply = site.setpoint(
            step, None, forecast=unknown, ambient_noise_dba=heard_dba, applied_modulation=0.6
        )
        assert ("ambient_forecast_missing" in codes(reply)) or step > 60
    night, day = (site.plan(step, forecast=unknown) for step in (170, 120))
    assert "ambient_forecast_missing" not in codes(night)
    assert night["plan"]["ambient_noise_dba"] == pytest.approx([43] * STEPS, abs=3.5)  # 50.1 was heard
    assert day["plan"]["ambient_noise_dba"] == pytest.approx([52] * STEPS, abs=3.5)
