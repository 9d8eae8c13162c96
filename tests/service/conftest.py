import itertools
from dataclasses import dataclass, field, replace

import pytest

from quietheat.control.controller import Controller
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


@dataclass
class Steered:
    decision: dict = field(default_factory=dict)
    """Fields to replace in each decision."""
    fails: bool = False
    """Whether a step that starts from a state raises."""
    overrides: list = field(default_factory=list)
    """Of each step that did not."""


@pytest.fixture
def controller(monkeypatch):
    """Makes the controller hand back, or fail, at a step of the test's choosing."""
    step, steered = Controller.step, Steered()

    def altered(self, state, *inputs, **options):
        if steered.fails and state is not None:
            raise ZeroDivisionError
        steered.overrides.append(options.get("override"))
        decision, state = step(self, state, *inputs, **options)
        return replace(decision, **steered.decision), state

    monkeypatch.setattr(Controller, "step", altered)
    return steered
