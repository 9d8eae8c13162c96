"""One closed loop in this process, from a few frozen values: the way in for benchmarks and notebooks.

plant, scenario = PlantSource(), Scenario.named("winter_week", days=2)
strategy = Strategy(cost="excess", weight=0.2)
scores = score(simulate(plant, scenario, strategy, identified_model(plant, scenario, strategy)))
"""

from quietheat.building.model import BuildingModel
from quietheat.control.controller import Controller
from quietheat.errors import ModelError
from quietheat.testbed.experiment import excite, experiment_days, fit_model, require_one_zone
from quietheat.testbed.house import PlantSource
from quietheat.testbed.loop import Run, Watcher, lowest_modulation, run_loop
from quietheat.testbed.policies import Hook, LocalController, Policy, Thermostat
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.street import Street, StudyStreet


def identified_model(
    plant: PlantSource, scenario: Scenario, strategy: Strategy, start_day: int | None = None
) -> BuildingModel:
    """The strategy's kind of model, from an experiment on another fortnight than the scenario's."""
    days, site = experiment_days(scenario, start_day), strategy.site()
    with plant.open() as house:
        log = excite(house, days, lowest_modulation(site.heat_pump[0]))
    return fit_model(log, days, site).model


def local_policy(strategy: Strategy, model: BuildingModel | None, hook: Hook | None = None) -> Policy:
    if strategy.controller == "thermostat":
        return Thermostat(strategy.site())
    if model is None:
        raise ModelError("every controller but the thermostat needs a model")
    return LocalController(Controller(strategy.site(), require_one_zone(model)), hook)


def simulate(
    plant: PlantSource,
    scenario: Scenario,
    strategy: Strategy,
    model: BuildingModel | None = None,
    street: Street | None = None,
    *,
    hook: Hook | None = None,
    watch: Watcher | None = None,
) -> Run:
    """`hook` sees each of the controller's steps, and `watch` each of the plant's."""
    policy = local_policy(strategy, model, hook)
    with plant.open() as house:
        return run_loop(house, scenario, policy, street or StudyStreet(), strategy.describe(), watch)
