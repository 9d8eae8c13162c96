"""The page while the unit is on its own settings, or does something other than was planned."""

import pytest

from quietheat.control.values import Remark
from tests.service.dashboard.support import PHONE, span_in_steps

COLD = Remark("house_cold", "The room measures <b>well</b> under its band.")


def test_a_hand_back_is_shown_with_its_reason_and_marked_in_the_history(visitor, house, controller):
    for step, released in enumerate([False, True, True, False, True]):
        controller.decision = {"release": True, "reason": COLD} if released else {}
        house.call(step, applied_modulation=0.5)
    visitor.open(house)
    visitor.sees("#notices", "Handed back.")
    visitor.sees("#now", "On its own settings", COLD.message, "Last reported running at 50 %", "45 dB")
    visitor.expect("#now").not_to_contain_text("Plans to")
    assert span_in_steps(visitor, ".released", 12) == [1, 5]
    assert visitor.page.get_attribute("#noise svg .released", "d").count("M") == 2
    assert span_in_steps(visitor, ".unknown", 12) == [5, 12]
    chart = visitor.page.get_by_role("slider", name="Heat pump and street")
    chart.press("ArrowLeft")
    visitor.expect("#noise .readout").not_to_contain_text("handed back")
    chart.press("ArrowLeft")
    visitor.sees("#noise .readout", "heat pump 45 dB", "handed back")
    visitor.sees("#temperature .readout", "handed back")


def test_the_cards_show_a_plan_only_while_it_is_in_force(visitor, house, controller):
    controller.decision = {"release": True, "reason": COLD}
    house.call(0)
    visitor.open(house)
    visitor.sees("#quietness", "No plan is in force")
    visitor.sees("#cost", "nothing while handed back")
    visitor.expect("#cost").not_to_contain_text("Planned, next")
    visitor.page.get_by_role("button", name="Quietest").click()
    visitor.sees("#quietness", "Not saved", "No plan is in force")
    visitor.expect("#outcome table").to_have_count(0)
    visitor.page.get_by_role("button", name="Save").click()
    visitor.sees("#quietness-status", "Saved.")
    controller.decision = {}
    house.call(1)
    visitor.page.reload()
    visitor.sees("#quietness", "Quietest", "Latest plan")
    visitor.sees("#cost", "Planned, next")


def test_a_tank_that_is_handed_back_alone(visitor, new_house, controller):
    house = new_house(hot_water={"volume_l": 200})
    controller.decision = {"release_hot_water": True}
    house.call(0, 19.5, tank_temp_c=50)
    visitor.open(house)
    visitor.sees("#notices", "Tank handed back.")
    visitor.sees("#now", "Running at", "Tank on its own settings")
    visitor.sees("#tank", "the tank is on the unit’s own settings")
    visitor.expect("#tank svg .released").to_have_count(1)
    visitor.expect("#noise svg .released").to_have_count(0)


def test_a_pause_can_be_started_and_ended_on_a_phone(visitor, house, controller):
    house.call()
    visitor.page.set_viewport_size(PHONE)
    visitor.open(house)
    visitor.page.select_option("#pause-minutes", label="for 6 hours")
    visitor.press("Pause quietheat")
    visitor.sees("#notices", "Paused.", "from the next call until Sun 12:15")
    assert house.ok("GET", "/override")["release"]
    controller.decision = {"release": True, "reason": Remark("paused", "quietheat is paused.")}
    house.call(1)
    visitor.refresh()
    visitor.sees("#notices", "on its own settings until Sun 12:15")
    visitor.expect(".notice").to_have_count(1)
    visitor.expect("#pause").to_be_hidden()
    assert not visitor.scrolls_sideways()
    visitor.press("End the pause")
    visitor.sees("#notices", "The pause has ended.")
    assert not house.ok("GET", "/override")["active"]


@pytest.mark.parametrize(
    ("mode", "notice", "tile"),
    [
        ("cooling", "is cooling.", "Cooling"),
        ("away", "holiday mode", "Holiday"),
        ("fault", "error code", "Fault"),
    ],
)
def test_the_units_mode_is_shown(visitor, house, mode, notice, tile):
    house.call(mode=mode)
    visitor.open(house)
    visitor.sees("#notices", notice)
    visitor.sees("#readings", f"Unit’s mode {tile}")


@pytest.mark.parametrize(
    ("tables", "readings", "order"),
    [
        ({}, {"mode": "cooling"}, None),
        ({"control": {"advisory": True}}, {}, None),
        (
            {"command": {"lever": "quiet_level", "quiet_levels": [1, 0.6]}},
            {},
            {"modulation": 0, "minutes": 60},
        ),
        ({}, {}, {"modulation": 0, "minutes": 60}),
    ],
    ids=["cooling", "advice", "a lever that cannot stop it", "a deaf unit"],
)
def test_a_unit_that_is_reported_running_is_never_silent(visitor, new_house, tables, readings, order):
    house = new_house(**tables)
    if order:
        house.ok("PUT", "/override", order)
    for step in range(3):
        house.call(step, 23, applied_modulation=0.6, **readings)  # so warm that every plan is to rest
    visitor.open(house)
    visitor.sees("#readings", "Heat pump 48 dB")  # 30 + 0.6 * 30
    visitor.sees("#noise .readout", "heat pump 48 dB at 60 %")
    assert span_in_steps(visitor, ".pump:not(.planned)", 10) == [0, 2]
    assert span_in_steps(visitor, ".pump.planned", 10)[0] == 2
    if order:
        visitor.sees("#notices", "asked to be off", "still running")


def test_silent_is_said_only_of_a_unit_that_is_known_to_rest(visitor, house, controller):
    house.call(0, 19.9)
    house.ok("PUT", "/override", {"modulation": 0, "minutes": 60})
    house.call(1, 20, applied_modulation=0.8)
    visitor.open(house)
    visitor.sees("#readings", "Heat pump Stopping")
    house.call(2, 19.9, applied_modulation=0)
    visitor.refresh()
    visitor.sees("#readings", "Heat pump Silent")
    controller.decision = {"release": True, "reason": COLD}
    house.call(3, 19.8)
    visitor.refresh()
    visitor.sees("#readings", "Heat pump Not reported")
    visitor.sees("#notices", "no effect while the heat pump is handed back")
