"""The testbed's microphone, through the service."""

import numpy as np
import pytest

from quietheat.testbed import microphone
from quietheat.testbed.microphone import CLIP_RATE_HZ, Ran, RealSound
from tests.acoustics.street_and_unit import DATASHEET, START_S, Days, post
from tests.service.support import serving, write_site

SOUND = RealSound(DATASHEET, offset_db=3, tilt_db=2, resonance_speed=0.6, resonance_width=0.1, resonance_db=5)


def test_the_units_real_level():
    """At 0.6 the datasheet gives 38 dB, and the slope nothing. At 0.65: 39 dB, 0.125 and half of the resonance."""
    assert SOUND.dba(np.array([0.2, 0.6, 0.65, 1])) == pytest.approx([32, 46, 44.625, 50])


def test_a_resonance_is_heard_beside_the_mains_and_hot_water(tmp_path):
    days, random = Days.drawn(6), np.random.default_rng(1)
    minute = np.arange(len(days.speed))
    ran = Ran(START_S + 60 * minute, days.speed, (minute % 720 < 30) & (days.speed > 0), minute < 0)
    clip, mains = (
        random.normal(0, 1, 5 * CLIP_RATE_HZ),
        (np.full(len(minute), 50.0), np.full(len(minute), 30.0)),
    )
    hums = microphone.heard_hums(SOUND, ran, days.street_dba, [clip], 0 * minute, [mains])
    unit = {"min_modulation": 0.2, "sound_dba": DATASHEET}
    with serving(tmp_path, write_site(tmp_path, heat_pump=unit)) as site:
        post(site, microphone.samples(ran, microphone.heard_dba(SOUND, ran, days.street_dba, random), hums))
        (hum,) = site.ok("GET", "/sound")["hums"]
    assert hum["modulation"] == pytest.approx([0.55, 0.65], abs=0.02)
    assert (hum["hum_hz"], hum["louder_db"]) == pytest.approx((60, 5), abs=1)
