import itertools
import os
import secrets

import pytest

from quietheat.control.solve.planner import solve_here
from quietheat.service.settings import ServiceSettings
from tests.service.support import MODEL, Caller, serving, tables

_numbers = itertools.count()


@pytest.fixture(scope="session", autouse=True)
def _no_options_from_the_shell():
    """A developer's QUIETHEAT_DATABASE_URL may name a store that matters."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ServiceSettings.model_fields:
            patch.delenv(f"QUIETHEAT_{name.upper()}", raising=False)
        yield


@pytest.fixture(scope="session")
def _solvers():
    return [solve_here]


@pytest.fixture(scope="session")
def shared(tmp_path_factory, _solvers):
    """One service for the tests that need only a site of their own."""
    with serving(tmp_path_factory.mktemp("service"), solver=lambda *task: _solvers[-1](*task)) as caller:
        yield caller


@pytest.fixture
def use_solver(_solvers):
    """Replaces the shared service's solver for one test."""
    yield _solvers.append
    del _solvers[1:]


@pytest.fixture
def new_site(shared):
    def create(model=MODEL, **changes):
        caller = Caller(shared.client, f"/sites/site-{next(_numbers)}")
        caller.ok("PUT", "", tables(**changes) | {"model": model})
        return caller

    return create


@pytest.fixture
def site(new_site):
    return new_site()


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
