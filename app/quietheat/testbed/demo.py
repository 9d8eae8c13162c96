"""The whole product on one machine: a plant, the noise stub and the service, with this process as the BMS."""

import os
import secrets
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from quietheat.building.model import BuildingModel
from quietheat.control.site import Level, Site
from quietheat.testbed.children import Child, child_server
from quietheat.testbed.emulator.conditions import load_conditions
from quietheat.testbed.experiment import Fitted, excite, experiment_days, fit_model
from quietheat.testbed.farewell import exit_on_signals
from quietheat.testbed.house import PlantSource, describe_emulator
from quietheat.testbed.inverter.trial import FIRST_MODEL, QUIETHEAT, Trial
from quietheat.testbed.loop import Run, Step, lowest_modulation, run_loop
from quietheat.testbed.policies import Policy, Thermostat
from quietheat.testbed.remote import RemoteController, ServiceClient
from quietheat.testbed.scenario import PLANT_ZONE, Scenario
from quietheat.testbed.scores import BEDTIME
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.street import StudyStreet

Tick = Callable[[], None]
Stage = Callable[[str, int], Tick]
"""Announces a piece of work of so many parts, and gives what to call after each."""

_CONTROLLERS = 3


@dataclass(frozen=True)
class _Servers:
    folder: Path
    noise_stub: Child
    service: Child
    key: str

    def wait_until_up(self) -> None:
        self.noise_stub.wait_until_up()
        self.service.wait_until_up("/readyz")

    @contextmanager
    def controller(self, name: str, site: Site, model: BuildingModel) -> Iterator[Policy]:
        """A new site on the service, which asks the noise stub for the street."""
        with ServiceClient(self.service.url, self.key, name) as client:
            client.create_site(site, model, ambient={"url": f"{self.noise_stub.url}/forecast"})
            yield RemoteController(client, site, own_street=True)


def run_inverter_demo(trial: Trial, stage: Stage, level: Level) -> tuple[list[Run], Fitted]:
    """The unit left alone, in silent mode, and under the service by flow temperature and quiet level."""
    site = trial.site("flow_temp", noise={"level": level, "bedtime": BEDTIME})
    fitted = Fitted(trial.first_model(), FIRST_MODEL)
    started = stage("Starting the servers", 1)
    with exit_on_signals(), _servers(workers=1) as servers:
        started()
        baselines = trial.baselines(stage("The unit by itself", 2))
        servers.wait_until_up()
        tick = stage("With quietheat", trial.scenario.with_learning.steps)
        with servers.controller("demo", site, fitted.model) as policy:
            run = run_loop(trial.house(), trial.scenario, policy, trial.street, QUIETHEAT, lambda _: tick())
    return [*baselines, run], fitted


def run_demo(
    scenario: Scenario,
    stage: Stage,
    level: Level,
    weather: Path | None = None,
    prices: Path | None = None,
) -> tuple[list[Run], Fitted]:
    """Four ways to run BOPTEST's house, quiet control last; and the default controller's model."""
    strategies = {
        "Thermostat": Strategy("thermostat"),
        "Paper's baseline": Strategy("baseline", unit="realistic"),
        "Cheapest only": Strategy(level="cheapest"),
        "Quiet control": Strategy(level=level),
    }
    days = experiment_days(scenario)
    if weather or prices:
        load_conditions(weather, prices)  # a bad file is the user's to hear of, not a child's
    started = stage("Starting the servers", 1)
    files = [
        f"--{name}={path.resolve()}" for name, path in (("weather", weather), ("prices", prices)) if path
    ]
    workers = min(max(os.cpu_count() or 1, 2), _CONTROLLERS)
    with (
        exit_on_signals(),
        _servers(workers) as servers,
        child_server("emulator", files, servers.folder) as emulator,
    ):
        emulator.wait_until_up()
        started()
        plant = PlantSource(emulator.url)
        with plant.open() as house:
            lowest = lowest_modulation(Strategy().site().heat_pump[0])
            log = excite(house, days, lowest, tick=stage("Exciting the house", days.steps))
        identified, models = stage("Identifying it", 2), {}
        for strategy in (strategies["Paper's baseline"], strategies["Quiet control"]):
            models[strategy.follows_paper] = fit_model(log, days, strategy.site())
            identified()
        servers.wait_until_up()
        runs = _run_together(servers, plant, scenario, strategies, models, stage)
    return [replace(run, plant=describe_emulator(weather, prices)) for run in runs], models[False]


@contextmanager
def _servers(workers: int) -> Iterator[_Servers]:
    key = secrets.token_urlsafe()
    serve = ["--data-dir", "data", "--workers", str(workers), "--log-level", "warning"]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="quietheat-demo-")))
        yield _Servers(
            folder,
            stack.enter_context(child_server("noise-stub", ["--timezone", PLANT_ZONE.key], folder)),
            stack.enter_context(child_server("serve", serve, folder, {"QUIETHEAT_API_KEY": key})),
            key,
        )


def _run_together(
    servers: _Servers,
    plant: PlantSource,
    scenario: Scenario,
    strategies: Mapping[str, Strategy],
    models: Mapping[bool, Fitted],
    stage: Stage,
) -> list[Run]:
    """Each strategy has a house on the emulator and a site on the service. One failure stops them all."""
    stopped = threading.Event()

    def run(site_name: str, name: str, strategy: Strategy, tick: Tick) -> Run:
        def watch(step: Step) -> None:
            if stopped.is_set():
                raise CancelledError
            tick()

        site = strategy.site()
        with ExitStack() as stack:
            policy: Policy = Thermostat(site)
            if strategy.controller != "thermostat":
                policy = stack.enter_context(
                    servers.controller(site_name, site, models[strategy.follows_paper].model)
                )
            return run_loop(stack.enter_context(plant.open()), scenario, policy, StudyStreet(), name, watch)

    with ThreadPoolExecutor(len(strategies)) as threads:
        try:
            futures = [
                threads.submit(run, f"demo-{index}", name, strategy, stage(name, scenario.steps))
                for index, (name, strategy) in enumerate(strategies.items())
            ]
            for finished in wait(futures, return_when=FIRST_EXCEPTION).done:
                finished.result()
            return [future.result() for future in futures]
        finally:
            stopped.set()
