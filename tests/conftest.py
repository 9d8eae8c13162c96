import os
import secrets
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from quietheat.cli.main import main
from quietheat.service.settings import ServiceSettings

TESTS = Path(__file__).parent
SLOWEST_FIRST = (
    "deploy",
    "running",
    "bridge",
    "testbed",
    "control",
    "service",
    "evidence",
    "commissioning",
    "building",
    "release",
)

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of recordings and BOPTEST results, which belong to their publishers and are not shipped."""
    folder = os.environ.get("QUIETHEAT_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("QUIETHEAT_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _no_options_from_the_shell():
    """A developer's QUIETHEAT_DATABASE_URL may name a store that matters."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ServiceSettings.model_fields:
            patch.delenv(f"QUIETHEAT_{name.upper()}", raising=False)
        yield


@pytest.fixture
def postgres_url():
    """An empty database of this test's own."""
    server = os.environ.get("QUIETHEAT_TEST_DATABASE_URL")
    if not server:
        pytest.skip("QUIETHEAT_TEST_DATABASE_URL names no PostgreSQL; `source .ci/postgres.sh` starts one")
    import psycopg
    from sqlalchemy import make_url

    name = f"quietheat_test_{secrets.token_hex(6)}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        yield make_url(server).set(database=name).render_as_string(hide_password=False)
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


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


def pytest_collection_modifyitems(items):
    """Files that run whole servers and closed loops go first, so that parallel workers finish together."""
    rank = {name: place for place, name in enumerate(SLOWEST_FIRST)}
    items.sort(key=lambda item: rank.get(item.path.relative_to(TESTS).parts[0], len(rank)))


def pytest_sessionfinish(session):
    """Where everything is provided for, a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("QUIETHEAT_FORBID_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nQUIETHEAT_FORBID_SKIPS is set, and tests were skipped", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


# Not for the whole session: while Playwright runs, no other test in this thread can start an event loop.
@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no Chromium is on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
