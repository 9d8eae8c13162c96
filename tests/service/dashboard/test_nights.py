"""The cards that look back, and the before-and-after page."""

import re

import numpy as np
import pytest

from tests.acoustics.street_and_unit import Days, post
from tests.evidence.support import table, weeks
from tests.evidence.test_nights import quiet_night
from tests.service.dashboard.support import LAPTOP, NOW_S, PHONE
from tests.service.past import write_past

UNIT = {"min_modulation": 0.2, "sound_dba": [[0.2, 30], [1, 46]]}
MORNING = 8  # 08:00
NOTE = "<img src=x onerror=alert(1)> " + "W" * 200


def past(house, frame, control="quietheat"):
    write_past(house.service.database, house.prefix.removeprefix("/sites/"), frame, control)


@pytest.fixture
def house(new_house):
    house = new_house(heat_pump=UNIT, control={"horizon_hours": 24}, noise={"limit": {"night_dba": 25}})
    house.call(MORNING, steps=96)
    past(house, table("2027-01-15", 2, modulation=quiet_night, power_kw=1.0).iloc[:-17])
    return house


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_the_page_opens_on_last_night_and_tonight(visitor, house, size):
    visitor.page.set_viewport_size(size)
    visitor.open(house)
    visitor.sees(
        "#last-night",
        "silent for 4 h from 23:00",
        "37 dB over the night and 46 dB at its loudest",
        "calculated",
    )
    visitor.sees("#tonight", "quietheat plans silence")
    assert visitor.page.locator("#tonight").bounding_box()["y"] < size["height"] - 100
    visitor.sees(
        "#night-table tbody tr:first-child", "Sat 16 Jan", "quietheat", "37 dB", "46 dB", "4 h", "7.20"
    )
    visitor.sees("#rule", "Fail. Even at minimum speed the heat pump is 5.0 dB over the night limit")
    assert not visitor.scrolls_sideways()


def test_old_periods_do_not_read_as_the_present(visitor, house):
    house.service.now_s = NOW_S + 5 * 86400
    visitor.open(house)
    visitor.sees("#opening", "The night of Sat 16 Jan", "There is no current plan")
    visitor.sees("#cost", "24 h to Sun 17 Jan, 08:00")
    visitor.expect("#board").not_to_contain_text(re.compile(r"([Ll]ast|[Nn]ext) \d+\s(h|day)"))


def test_forgetting_the_estimate_leaves_the_history_on_the_page(visitor, house):
    house.ok("DELETE", "/state")
    visitor.open(house)
    visitor.sees("#notices", "No plan.")
    visitor.sees("#last-night", "silent for 4 h")
    visitor.expect("#noise svg .pump:not(.planned)").to_have_count(1)
    visitor.expect("#now").to_be_hidden()
    visitor.expect("#download-history").to_be_visible()


def test_a_silence_that_was_only_ordered_is_not_drawn_as_kept(visitor, new_house):
    house = new_house()
    for step in range(3):
        house.call(step, 23)
    visitor.open(house)
    visitor.sees("#readings", "Told to rest")
    visitor.expect("#noise svg .unknown").to_have_count(1)
    visitor.page.get_by_role("slider", name="Heat pump and street").press("ArrowLeft")
    visitor.sees("#noise .readout", "as told; it reported nothing")


def test_the_outdoor_tile_shows_the_sensor(visitor, new_house):
    house = new_house()
    house.call(outdoor_temp_c=4.4)
    visitor.open(house)
    visitor.sees("#readings", "Outdoors 4.4 °C measured")


def test_a_complaint_is_noted_in_local_time_and_stays_text(visitor, house):
    visitor.page.set_viewport_size(PHONE)
    visitor.open(house)
    visitor.expect("#complaint-time").to_have_value("2027-01-17T08:00")
    visitor.page.get_by_label("When it was heard").fill("2027-01-17T01:10")
    visitor.page.get_by_label("Note", exact=True).fill(NOTE)
    visitor.press("Note a complaint")
    visitor.sees("#complaint-list", "Sun 17 Jan, 01:10", NOTE, "It stood still.")
    assert not visitor.scrolls_sideways()
    with visitor.page.expect_download() as download:
        visitor.press("Before and after")
    assert "&lt;img src=x" in download.value.path().read_text(encoding="utf-8")
    visitor.page.on("dialog", lambda dialog: dialog.accept())
    visitor.press("Delete")
    visitor.expect("#complaint-list li").to_have_count(0)
    assert house.ok("GET", "/complaints") == []


def test_before_and_after_prints_on_two_sheets_and_fits_a_phone(browser, house):
    random = np.random.default_rng(3)
    past(house, weeks(random, "2026-12-01", 3).assign(ambient_noise_dba=45.0), "advisory")
    past(house, weeks(random, "2026-12-18", 3, -3).assign(ambient_noise_dba=44.0))
    for day in range(1, 31):
        house.ok("POST", "/complaints", {"time": f"2026-12-{day:02}T02:00", "note": "WWW " * 125})
    page = browser.new_page(viewport=PHONE)
    page.set_content(house.send("GET", "/comparison", params={"title": "W" * 100}).text)
    assert "dB quieter, give or take" in page.inner_text(".summary")
    post(house, *Days.drawn(3).samples(peak_db=5))
    page.set_content(house.send("GET", "/comparison", params={"title": "W" * 100}).text)
    assert "louder than its datasheet" in page.inner_text(".sound")
    assert "The latest 12 of 30" in page.inner_text("main")
    assert not page.evaluate("document.documentElement.scrollWidth > innerWidth")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2
    page.close()


def test_a_site_that_watches_is_told_what_control_would_change(visitor, new_house):
    house = new_house(control={"advisory": True, "horizon_hours": 3})
    house.call(MORNING, steps=12)
    visitor.open(house)
    visitor.sees("#watching", "0 of 3 nights")
    past(house, table("2027-01-13", 4, modulation=0.54, indoor_temp_c=21).iloc[:-17], "advisory")
    visitor.page.reload()
    visitor.sees("#watching", "Over 3 nights, the longest silence would have been", "a day (", "An estimate")
    visitor.sees("#last-night", "While quietheat only watched, the heat pump ran throughout")
