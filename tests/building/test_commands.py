"""`quietheat identify` and `quietheat predict`."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from quietheat.cli.main import main
from tests.building.houses import HAND_WRITTEN, arx_log, arx_recursion, floor_heated


def table(log):
    columns = {
        name: np.ravel(values).copy()
        for name in ("indoor_temp_c", "outdoor_temp_c", "solar_w_m2", "modulation", "heat_kw", "power_kw")
        if (values := getattr(log, name)) is not None
    }
    times = pd.date_range(
        "2027-01-04", periods=len(log), freq=f"{log.step_minutes}min", tz="UTC", name="time"
    )
    return pd.DataFrame(columns, index=times)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hand.json").write_text(json.dumps(HAND_WRITTEN))

    def run(frame, *arguments):
        frame.to_csv("log.csv")
        with pytest.raises(SystemExit) as stopped:
            main(list(arguments))
        return stopped.value.code, *capsys.readouterr()

    return run


def predicted(run, frame, model="hand.json"):
    code, out, err = run(frame, "predict", model, "log.csv")
    assert code == 0, err
    return pd.read_csv(io.StringIO(out)), err


def test_predict_is_the_documented_recursion(run):
    frame = table(arx_log(HAND_WRITTEN, 1, noise_k=0.1)).assign(price_per_kwh=0.3)
    frame.iloc[[1, 2, 10, 12, *range(60, 96)], 0] = np.nan
    out, _ = predicted(run, frame)
    names = ("indoor_temp_c", "modulation", "outdoor_temp_c", "solar_w_m2")
    assert out.indoor_temp_c.to_numpy() == pytest.approx(
        arx_recursion(HAND_WRITTEN, *frame[[*names]].values.T)
    )
    assert set(out.columns) == {"time", *frame.columns}


def test_predict_at_another_step_than_the_models(run):
    log = arx_log(HAND_WRITTEN, 2)
    hourly = table(log).resample("1h").mean().assign(indoor_temp_c=log.indoor_temp_c[::4, 0])
    hourly.iloc[24:, 0] = np.nan
    out, _ = predicted(run, hourly)
    assert out.indoor_temp_c.to_numpy() == pytest.approx(log.indoor_temp_c[::4, 0], abs=0.03)


def test_predict_says_what_it_lacks(run):
    frame = table(arx_log(HAND_WRITTEN, 1)).drop(columns="solar_w_m2")
    frame.iloc[[0, 1, 50], 0] = frame.iloc[30:50, 1] = np.nan
    out, err = predicted(run, frame)
    assert out.indoor_temp_c.isna().tolist() == [True] * 2 + [False] * 94
    assert all(
        words in err for words in ("first 2 rows", "no sun is assumed", "outdoor_temp_c is missing in 20")
    )
    code, _, err = run(frame.drop(columns="modulation"), "predict", "hand.json", "log.csv")
    assert (code, "driven by modulation" in err) == (2, True)


def test_identify_then_predict_without_looking_ahead(run, tmp_path):
    frame = table(floor_heated(6, 60))
    flags = ("--out", "hand.json", "--kind", "greybox", "--json", "--plot", "fit.html")
    code, out, _ = run(frame.iloc[:120], "identify", "log.csv", *flags)
    summary = json.loads(out)
    assert (code, summary["kind"]) == (0, "greybox")
    assert max(summary["train_mae_k"], summary["test_mae_k"]) < 0.2 < summary["no_change_mae_k"]
    assert json.loads((tmp_path / "hand.json.bak").read_text()) == HAND_WRITTEN
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "Heat loss" in page
    assert "<script src" not in page

    truth = frame.indoor_temp_c.to_numpy().copy()
    frame.iloc[120:140, 0] = np.nan
    first = predicted(run, frame)[0].indoor_temp_c.to_numpy()
    frame.iloc[140:, 0] += 3
    assert predicted(run, frame)[0].indoor_temp_c[:140].tolist() == first[:140].tolist()
    assert first == pytest.approx(truth, abs=0.2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--out", "log.csv"), "already uses"),
        (("--out", "."), "folder"),
        (("--out", "m.json", "--orders", "4,1"), "four whole numbers"),
        (("--out", "m.json", "--orders", "0,1,2,2"), "at least 1"),
        (("--out", "m.json"), "too short"),
    ],
)
def test_identify_refuses_and_writes_nothing(run, tmp_path, flags, message):
    code, out, err = run(table(arx_log(HAND_WRITTEN, 1)), "identify", "log.csv", *flags)
    assert (code, out) == (2, "")
    assert message in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hand.json", "log.csv"]


def test_identify_leaves_out_the_rows_in_which_the_unit_cooled(run):
    frame = table(floor_heated(12)).assign(mode="heating")
    models = []
    # Whatever the unit reported in those eight hours, it must not reach the model.
    for speed, heat_kw in ((0.9, -8.0), (0.4, -3.0)):
        frame.loc[frame.index[300:332], ["mode", "modulation", "heat_kw"]] = "cooling", speed, heat_kw
        code, _, err = run(frame, "identify", "log.csv", "--kind", "arx", "--out", f"{speed}.json")
        assert code == 0, err
        assert "33 rows in which mode is not heating" in " ".join(err.split())
        models.append(json.loads(Path(f"{speed}.json").read_text()))
    assert models[0] == models[1]


def test_identify_names_the_mode_if_it_leaves_too_little(run):
    code, _, err = run(table(floor_heated(4)).assign(mode="away"), "identify", "log.csv", "--out", "m.json")
    assert (code, "mode is heating for only 0.0 days" in " ".join(err.split())) == (2, True)
