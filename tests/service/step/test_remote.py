"""A simulated plant that is run through the service."""

from types import SimpleNamespace

import numpy as np

from quietheat import Forecast, Observation, Site
from quietheat.testbed.remote import RemoteController
from tests.service.support import START, STEPS, tables


def test_the_mode_goes_to_the_service_and_a_release_leaves_the_plant_to_itself(site, controller):
    client = SimpleNamespace(
        forget_state=lambda: None, setpoint=lambda body, _: site.ok("POST", "/setpoint", body)
    )
    remote = RemoteController(client, Site(**tables()))
    forecast = Forecast(*(np.full(STEPS, value) for value in (2.0, 0.0, 0.3, 45.0)))
    assert remote.decide(Observation(START, (19.5,)), forecast).modulation > 0
    controller.decision = {"release": True}
    command = remote.decide(Observation(START, (19.5,), mode="away"), forecast)
    assert (command.modulation, command.levers) == (None, None)
    assert site.history()[0]["mode"] == "away"
