import pytest

from quietheat.building.model_file import save_model
from quietheat.building.prior import first_model
from quietheat.cli.main import main


@pytest.fixture(scope="session")
def model():
    """A rough guess at the emulated house, which spares a test the experiment."""
    return first_model(design_heat_loss_kw=8.5, unit_heat_kw=11, min_modulation=0.25)


@pytest.fixture
def model_file(model, tmp_path):
    save_model(model, tmp_path / "model.json")
    return tmp_path / "model.json"


@pytest.fixture
def quietheat(capsys, monkeypatch):
    """Run a command in this process: its exit code, standard output and standard error."""
    for variable in ("API_KEY", "API_KEY_FILE", "BOPTEST_URL", "SERVICE_URL", "SITE", "OUT", "DAYS"):
        monkeypatch.delenv(f"QUIETHEAT_{variable}", raising=False)

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return exit.value.code, *capsys.readouterr()

    return run
