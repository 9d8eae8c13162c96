"""Site and model files of each release mean today what they meant then."""

import io
import json
import tomllib

import pandas as pd
import pytest

from quietheat import Controller, load_model
from quietheat.cli.main import main
from quietheat.service.sites.site_file import load_site_file
from tests.release.surface import FIXTURES, each_in, lost, recorded


@pytest.mark.parametrize(("release", "name"), each_in("settings.json"))
def test_a_site_file_gives_the_same_settings(release, name):
    then, path = recorded(release, "settings.json")[name], FIXTURES / release / "files" / name
    if "cost" not in tomllib.loads(path.read_text("utf-8")).get("noise", {}):
        del then["noise"]["cost"]  # it follows the default of the day
    settings, model = load_site_file(path)
    assert lost(then, settings.model_dump(mode="json")) == []
    assert Controller(settings, model).units == model.units


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*/files/*.json")), ids=lambda path: f"{path.parts[-3]}-{path.name}"
)
def test_a_model_file_opens_whole(path):
    then = json.loads(path.read_text("utf-8"))
    then.pop("comment", None)  # for whoever reads the file; no release has kept it in the model
    assert lost(then, load_model(path).to_dict()) == []


@pytest.mark.parametrize(("release", "name"), each_in("predictions.json"))
def test_a_model_file_predicts_the_same_temperatures(release, name, capsys):
    files = FIXTURES / release / "files"
    with pytest.raises(SystemExit, match="0"):
        main(["predict", str(files / name), str(files / "log.csv")])
    then, now = (
        pd.read_csv(io.StringIO(text))
        for text in (recorded(release, "predictions.json")[name], capsys.readouterr().out)
    )
    pd.testing.assert_frame_equal(now[then.columns], then, atol=0.002, rtol=0)  # the printed digits
