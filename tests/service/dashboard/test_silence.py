"""The page at bedtime, under a promise, and while nobody is at home."""

from tests.service.dashboard.support import span_in_steps
from tests.service.support import at


def test_a_promised_silence_is_told_and_marked_and_draws_no_cap(visitor, new_house):
    house = new_house(noise={"schedule": [{"hours": "06:00-06:45", "silent": True}]})
    house.call(0, 20.3)
    visitor.open(house)
    visitor.sees("#now", "Silent until about 06:45", "as promised until 06:45")
    assert span_in_steps(visitor, ".promised", 8) == [0, 3]
    visitor.expect("#noise .legend").not_to_contain_text("Noise cap")


def test_tonights_silence_is_told_beforehand(visitor, new_house):
    house = new_house(noise={"bedtime": "06:30", "schedule": [{"hours": "06:30-07:00", "silent": True}]})
    house.call(0, 20.05)  # it loses 0.18 K a step, so it must run hard on both sides of the promise
    visitor.open(house)
    visitor.sees("#tonight", "plans silence from 06:30 until about 07:00")


def test_an_empty_house_is_shown_until_its_residents_are_back(visitor, house):
    house.call(0)
    house.ok("PUT", "/away", {"until": at(4 * 96), "min_c": 15})
    visitor.open(house)
    visitor.sees("#notices", "Nobody is at home.", "15.0 °C", "06:00 on 21 January 2027")
    visitor.press("We are back")
    visitor.expect("#notices").not_to_contain_text("Nobody is at home")
    assert house.ok("GET", "/away")["active"] is False
