from dataclasses import dataclass

import pytest

from quietheat.cli.main import main


@dataclass(frozen=True)
class Printed:
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs `quietheat` in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = Printed(*capsys.readouterr())
        assert stopped.value.code == code, printed.err
        return printed

    return run
