import itertools

import pytest

from quietheat.control.solve.planner import solve_here
from tests.service.support import MODEL, Caller, serving, tables

_numbers = itertools.count()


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
