import pytest

from tests.acoustics.street_and_unit import DATASHEET, Days, post
from tests.service.dashboard.support import LAPTOP, PHONE


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_measured_against_the_datasheet_with_advice(visitor, new_house, size):
    house = new_house(heat_pump={"min_modulation": 0.2, "sound_dba": DATASHEET, "full_speed_hz": 110})
    house.call()
    post(house, *Days.drawn(4).samples(peak_db=5))
    visitor.page.set_viewport_size(size)
    visitor.open(house)
    visitor.sees("#sound", "louder than its datasheet", "Hz of compressor speed", "No audio is stored")
    assert visitor.page.locator("#sound circle").count() > 10
    assert not visitor.scrolls_sideways()
