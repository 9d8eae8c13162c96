import os
from pathlib import Path

import pytest
from hypothesis import settings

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


def pytest_sessionfinish(session):
    """Where everything is provided for, a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("QUIETHEAT_FORBID_SKIPS") and reporter.stats.get("skipped"):
        reporter.write_line("\nQUIETHEAT_FORBID_SKIPS is set, and tests were skipped", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
