"""Daily life on the page, and the page in other languages."""

import pytest

from tests.service.dashboard.support import PHONE


def test_two_people_edit_at_once_and_lose_nothing(visitor, house):
    visitor.tolerated.append("409")
    house.call()
    visitor.open(house)
    page = visitor.page
    page.get_by_label("Keep at least").fill("21")
    page.get_by_label("Neighbour’s bedtime").fill("22:15")
    house.ok("PATCH", "/daily", {"min_c": 19.5, "max_c": 23})
    visitor.refresh()
    visitor.expect("#max-c input").to_have_value("23")
    visitor.expect("#min-c input").to_have_value("21")
    visitor.press("Apply")
    visitor.sees("#daily-status", "someone else has just set 19.5 °C")
    assert house.ok("GET", "/daily")["min_c"] == 19.5
    visitor.press("Apply")
    visitor.sees("#daily-status", "Saved.")
    daily = house.ok("GET", "/daily")
    assert (daily["min_c"], daily["max_c"], daily["bedtime"]) == (21, 23, "22:15")


def test_the_calendar_is_added_to_changed_and_cleared(visitor, house):
    house.call()
    visitor.open(house)
    page = visitor.page
    visitor.press("Add an entry")
    page.get_by_label("Starts at").fill("22:30")
    page.get_by_label("Ends at").fill("00:00")
    page.get_by_label("Sat", exact=True).check()
    house.ok("POST", "/calendar", {"min_c": 17, "from": "2027-02-01", "until": "2027-02-03"})
    visitor.press("Save the entry")
    visitor.sees("#entry-list", "22:30–24:00 · Sat", "At least 17 °C", "from 1 February 2027")
    page.get_by_role("button", name="Change").first.click()
    page.locator("#entry-number").fill("18.5")
    visitor.press("Save the entry")
    visitor.sees("#entry-list", "At least 18.5 °C")
    page.locator("#entry-list").get_by_role("button", name="Delete").last.click()
    visitor.expect("#entry-list li").to_have_count(1)
    (entry,) = house.ok("GET", "/daily")["calendar"]
    assert (entry["min_c"], entry["hours"], entry["until"]) == (18.5, "00:00-24:00", "2027-02-03")


def test_going_away_is_by_the_sites_clock_and_control_is_one_button(visitor, house):
    house.call()
    visitor.open(house)
    visitor.page.get_by_label("Back on").fill("2027-04-02T16:00")
    visitor.press("We are leaving")
    visitor.sees("#notices", "Nobody is at home")
    assert house.ok("GET", "/away")["until"] == "2027-04-02T16:00:00+02:00"
    visitor.press("Only watch")
    visitor.press("Put quietheat in control")
    visitor.expect("#only-watch").to_be_visible()
    assert not house.ok("GET", "/daily")["watching"]


@pytest.mark.parametrize(
    ("language", "texts"),
    [("de", ("Letzte Nacht", "20,1 °C", "Sprachmodell")), ("nl", ("Afgelopen nacht", "taalmodel"))],
)
def test_the_page_speaks_the_language_that_is_chosen(visitor, new_house, language, texts):
    house = new_house(noise={"limit": {"night_dba": 45}})
    house.call(0, outdoor_temp_c=300)
    visitor.page.set_viewport_size(PHONE)
    visitor.open(house)
    visitor.sees("#rule-verdict", "the")
    english = set(visitor.page.locator("body").inner_text().splitlines())
    visitor.page.get_by_label("Language").select_option(language)
    visitor.sees("body", *texts)
    visitor.sees("#rule-verdict", "dB")
    same = english & set(visitor.page.locator("body").inner_text().splitlines())
    same = {line.replace("per kWh", "") for line in same}  # Dutch says it as English does
    assert [line for line in same if sum(word.isalpha() and len(word) > 2 for word in line.split()) > 1] == []
    assert not visitor.scrolls_sideways()
