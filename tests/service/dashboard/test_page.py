"""The page in headless Chromium. The `visitor` fixture also checks the console and every request."""

import json
import math
import re
import shlex

import pytest

from quietheat.control.solve.planner import no_solver
from tests.service.dashboard.support import KEY, PHONE, House
from tests.service.support import MODEL, body

# A silent street until the night ends at 07:00, then a loud one; power is cheaper at first.
TRADE_OFF = {"ambient_noise_dba": [30] * 4 + [60] * 4, "price_per_kwh": [0.2] * 4 + [0.3] * 4}


def test_a_key_is_asked_for_once_and_can_be_forgotten(visitor, house):
    house.call()
    visitor.tolerated.append("401")
    visitor.page.goto(house.url)
    visitor.enter("wrong-ключ")
    visitor.sees("#key-problem", "That key is wrong")
    assert visitor.page.evaluate("localStorage.length") == 0
    visitor.enter(house.key)
    visitor.sees("#now", "Current command")
    visitor.page.reload()
    visitor.sees("#now", "Current command")
    visitor.expect("#open-sites").to_be_hidden()
    visitor.press("Forget key")
    visitor.sees("#sign-in", "Enter your key")
    assert visitor.page.evaluate("localStorage.length") == 0


def test_a_key_that_was_renewed_is_asked_for_again(visitor, house):
    house.call()
    visitor.open(house)
    visitor.tolerated.append("401")
    house.ok("POST", "/key")
    visitor.refresh()
    visitor.sees("#key-problem", "no longer works")
    visitor.expect("#board").to_be_hidden()


def test_without_a_key_the_page_shows_a_first_call_that_works(visitor, start_service):
    service = start_service(None)
    visitor.page.goto(service.url)
    visitor.sees("#first-call", "Waiting for the first call")
    command = shlex.split(visitor.page.inner_text("#curl").replace("\\\n", ""))
    assert command[:2] == ["curl", f"{service.url}/setpoint"]
    assert service.client.post("/setpoint", json=json.loads(command[-1])).is_success
    visitor.refresh()
    visitor.sees("#warnings", "This is the built-in demo house", "There are no prices")
    visitor.sees("#readings", "20.5 °C", "per kWh, assumed")
    visitor.expect("#forget").to_be_hidden()


@pytest.mark.parametrize(
    ("sent", "shown"),
    [
        ({}, "2.0 °C forecast"),
        ({"outdoor_temp_c": 3, "forecast": {"outdoor_temp_c": None}}, "3.0 °C measured"),
        ({"outdoor_temp_c": -999, "forecast": {"outdoor_temp_c": None}}, "5.0 °C assumed"),
    ],
)
def test_the_outdoor_temperature_names_its_source(visitor, house, sent, shown):
    house.call(**sent)
    visitor.open(house)
    visitor.sees("#readings", "Outdoors", shown)


def test_the_command_and_charts_are_in_the_sites_time(visitor, new_house):
    house = new_house(noise={"limit": {"night_dba": 58}})
    first = house.call(0, 19.5)
    reply = house.call(2, 19.7)
    visitor.open(house)
    visitor.sees("#now", "06:30–06:45", reply["reason"]["message"], "19.7 °C", "below 20–24 °C")
    visitor.sees("#command", f"Running at {100 * reply['modulation']:.0f} %")
    visitor.expect("#notices").to_be_empty()
    # The chart runs from 06:00 to 08:30, and the night and its cap end at 07:00.
    night, cap, street = (
        visitor.page.locator(f"#noise svg .{name}").evaluate("shape => shape.getBBox().width")
        for name in ("night", "cap", "street")
    )
    assert (night / street, cap / street) == pytest.approx((0.4, 0.4), abs=0.002)

    chart = visitor.page.get_by_role("slider", name="Heat pump and street")
    chart.press("Home")
    visitor.sees(
        "#noise .readout", "Sun 06:00", f"heat pump {first['noise_dba']:.0f} dB", "street 45 dB", "cap 58"
    )
    visitor.sees("#temperature .readout", "19.5 °C")
    visitor.sees("#price .readout", "0.300 per kWh")
    chart.press("ArrowRight")
    assert chart.get_attribute("aria-valuetext") == "Sun 06:15: no call came"


def test_a_preview_changes_nothing_until_it_is_saved(visitor, new_house):
    house = new_house(noise={"weight": None, "level": "cheapest"})
    saved = house.call(0, 20.8, forecast=TRADE_OFF)
    tried = house.plan(0, 20.8, forecast=TRADE_OFF, noise={"level": "quietest"})
    assert tried["costs"]["bill"] > saved["costs"]["bill"] + 0.01
    visitor.open(house)
    drawn = visitor.page.inner_html("#noise svg")
    slider = visitor.page.get_by_role("slider", name="Quietness")

    slider.press("End")
    visitor.sees(
        ".verdict", f"{tried['costs']['bill'] - saved['costs']['bill']:.2f} more on the bill", "quieter"
    )
    assert visitor.table_row("Bill") == [f"{reply['costs']['bill']:.2f}" for reply in (saved, tried)]
    energy = sum(10 ** (level / 10) for level in saved["plan"]["noise_dba"][:4] if level)
    assert visitor.table_row("Added at night")[0] == f"+{10 * math.log10(1 + energy / 4000):.1f} dB"
    assert visitor.page.inner_html("#noise svg") != drawn
    assert house.ok("GET", "/quietness")["level"] == "cheapest"

    visitor.press("Cancel")
    assert slider.get_attribute("aria-valuetext") == "Cheapest"
    assert visitor.page.inner_html("#noise svg") == drawn

    slider.press("ArrowRight")
    visitor.press("Save")
    visitor.sees("#quietness-status", "Saved.")
    assert house.ok("GET", "/quietness")["level"] == "thrifty"
    assert len(house.history()) == 1


def test_a_budget_replaces_a_weight_and_a_new_call_keeps_the_draft(visitor, house):
    house.call(0, 20.8, forecast=TRADE_OFF)
    visitor.open(house)
    visitor.sees("#choice", "Custom weight 0.02")
    visitor.page.get_by_label("Budget").check()
    visitor.page.get_by_role("slider", name="Quietness").press("ArrowRight")
    house.call(1, 20.7, forecast=TRADE_OFF)
    visitor.refresh()
    visitor.sees("#now", "06:15–06:30")
    visitor.sees("#outcome", "Preview")
    visitor.sees("#choice", "Bill +7 %")
    visitor.press("Save")
    visitor.sees("#quietness-status", "Saved.")
    assert house.ok("GET", "/quietness") == {"budget_percent": 7, "cost": "excess"}


def test_a_fallback_and_an_expired_command_are_named(visitor, service, house):
    service.solver = no_solver
    house.call()
    visitor.open(house)
    visitor.sees("#notices", "Backup plan")
    visitor.sees("#cost", "not known")
    service.now_s += 3 * 3600
    visitor.refresh()
    visitor.sees("#notices", "The command has expired", "3 h ago", "back under its own control")
    visitor.sees("#now", "Last command", "Was to")


def test_a_simulation_is_not_taken_for_an_expired_command(visitor, house):
    house.ok("POST", "/setpoint", body() | {"time": "2019-01-17T23:00:00Z"})
    visitor.open(house)
    visitor.sees("#notices", "18 January 2019", "simulation")
    visitor.sees("#now", "Current command · 18 January 2019, 00:00–00:15")
    assert "expired" not in visitor.page.inner_text("#notices")


def test_an_override_is_shown_and_can_be_ended(visitor, house):
    house.ok("PUT", "/override", {"modulation": 0.8, "minutes": 90})
    house.call()
    visitor.open(house)
    visitor.sees("#notices", "held at 80 % until Sun 07:45")
    visitor.press("End the override")
    visitor.sees("#notices", "The override has ended")
    assert house.ok("GET", "/override")["active"] is False


def test_advice_is_not_shown_as_a_command(visitor, new_house):
    house = new_house(control={"advisory": True})
    house.call(0, 19.5)
    visitor.open(house)
    visitor.sees("#notices", "Only watching")
    visitor.sees("#now", "Current advice", "Would run")


def test_an_outage_keeps_the_last_view_and_says_so(visitor, service, house, monkeypatch):
    house.call()
    visitor.open(house)
    visitor.tolerated += ["503", "ERR_INTERNET_DISCONNECTED"]
    with monkeypatch.context() as patch:
        patch.setattr(service.database, "open", False)
        visitor.refresh()
        visitor.sees("#notices", "The database is down")
        visitor.sees("#now", "Last command")
        visitor.press("Quietest")
        visitor.press("Save")
        visitor.sees("#quietness", "Not saved: ")
    visitor.page.context.set_offline(True)
    visitor.refresh()
    visitor.sees("#notices", "No answer from quietheat")
    visitor.page.context.set_offline(False)
    monkeypatch.setattr(service.database, "failing", True)
    visitor.refresh()
    visitor.sees("#notices", "Nothing saved since the database failed")
    visitor.sees("#now", "Current command")


def test_several_zones_and_units_fit_on_a_phone(visitor, new_house):
    model = MODEL | {
        "a": [[[0.99, 0], [0, 0.99]]],
        "b": [[[0.35, 0], [0, 0.35]]],
        "c": [[0.01, 0.01]],
        "d": [[0.0001, 0.0001]],
    }
    house = new_house(model, comfort={"min_c": [20, 17]})
    house.call(0, [19.5, 21])
    house.call(1, [19.7, None])
    visitor.page.set_viewport_size(PHONE)
    visitor.open(house)
    visitor.sees("#now", "Running 1 of 2", "Unit 2: off", "below 20–24 °C", "estimated, within 17–24 °C")
    visitor.expect("#temperature svg").to_have_count(2)
    visitor.press("Quietest")
    visitor.sees("#outcome", "Preview")
    assert not visitor.scrolls_sideways()
    assert "NaN" not in visitor.page.inner_html("#board")
    # In the tree that a screen reader gets, no control is without a name.
    tree = visitor.page.locator("body").aria_snapshot()
    assert 'slider "Zone 2 temperature.' in tree
    assert not re.search(r"- (button|slider|radio|textbox|link)\b(?! \")", tree)


def test_the_services_key_opens_every_site(visitor, service, house, new_house):
    wanted = new_house()
    wanted.call()
    visitor.open(House(service.client, "", service), KEY)
    visitor.sees("#site-count", "attention")
    visitor.press("Close")
    visitor.press("Sites")
    name = wanted.prefix.removeprefix("/sites/")
    visitor.page.get_by_label("Find a site").fill(name.upper())
    visitor.sees("#site-count", "1 site")
    visitor.page.get_by_role("link", name=name).click()
    visitor.sees("#now", "Current command")
    assert visitor.page.url == wanted.url
    with visitor.page.expect_download() as download:
        visitor.press("Download history (CSV)")
    assert download.value.path().read_text() == wanted.send("GET", "/history?format=csv").text

    visitor.tolerated.append("404")
    visitor.page.goto(f"{service.url}/sites/misspelt/")
    visitor.sees("#notices", "There is no such site")


def test_text_stays_text(visitor, house):
    """A feed's own words can reach a warning."""
    text = '<b id="made">Tom & Jerry</b>'
    house.call()
    view = house.view()
    view["site"] = view["latest"]["reply"]["reason"]["message"] = text
    view["latest"]["reply"]["warnings"] = [{"code": "newer_code", "message": text}]
    view["latest"]["meanings"] = {"newer_code": None}
    visitor.page.route("**/dashboard.json?*", lambda route: route.fulfill(json=view))
    visitor.open(house)
    for part in ("#site-name", "#reason", "#warnings"):
        visitor.sees(part, text)
    visitor.expect("#made").to_have_count(0)
