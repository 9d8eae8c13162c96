"""The unit's speed and a sound meter's level, minute by minute."""

import pytest

from quietheat.service.schemas.sound import SamplesRequest
from tests.bridge.support import START_S


def posted(site):
    bodies = [body for _, path, body in site.service.others if path == "/samples"]
    return [sample for body in bodies for sample in SamplesRequest(**body).samples]


def test_each_minutes_speed_is_posted_once_even_after_an_outage(rig):
    site = rig("heishamon")
    ran = site.run(10)
    site.service.status = 503
    ran += site.run(15)
    site.service.status = 200
    ran += site.run(20)
    found = {round((sample.time.timestamp() - START_S) / 60): sample for sample in posted(site)}
    assert sorted(found) == [*range(-1, 44)] == [*range(-1, len(posted(site)) - 1)]
    per_speed_hz = [found[minute].compressor_hz / ran[minute].speed for minute in range(44)]
    assert per_speed_hz == pytest.approx([per_speed_hz[0]] * 44, rel=0.02)


def test_a_meter_on_mqtt_serves_as_the_microphone(rig, broker):
    site = rig(
        "daikin-homehub", points=[f'ambient_noise_dba = {{ url = "{broker.url}", topic = "garden/dba" }}']
    )
    for level_dba in range(40, 55):
        broker.publish("garden/dba", str(level_dba))
        site.run(1)
    assert [sample.laeq_db for sample in posted(site)][-14:] == [*range(40, 54)]
