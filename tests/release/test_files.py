"""Site and model files of the release mean today what they meant then."""

import io
import json
import tomllib

import pandas as pd
import pytest

from quietheat import Controller, load_model
from quietheat.cli.main import main
from quietheat.service.sites.site_file import load_site_file
from tests.release.surface import FIXTURES, lost, recorded

FILES = FIXTURES / "files"


@pytest.mark.parametrize("name", recorded("settings.json"))
def test_a_site_file_gives_the_same_settings(name):
    then = recorded("settings.json")[name]
    if "cost" not in tomllib.loads((FILES / name).read_text("utf-8")).get("noise", {}):
        del then["noise"]["cost"]  # it follows the default of the day
    settings, model = load_site_file(FILES / name)
    assert lost(then, settings.model_dump(mode="json")) == []
    assert Controller(settings, model).units == model.units


@pytest.mark.parametrize("path", sorted(FILES.glob("*.json")), ids=lambda path: path.name)
def test_a_model_file_opens_whole(path):
    assert lost(json.loads(path.read_text("utf-8")), load_model(path).to_dict()) == []


@pytest.mark.parametrize("name", recorded("predictions.json"))
def test_a_model_file_predicts_the_same_temperatures(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["predict", str(FILES / name), str(FILES / "log.csv")])
    then, now = (
        pd.read_csv(io.StringIO(text))
        for text in (recorded("predictions.json")[name], capsys.readouterr().out)
    )
    pd.testing.assert_frame_equal(now[then.columns], then, atol=0.002, rtol=0)  # the printed digits
