"""docs/owner.md in a browser: from an empty folder to a posed unit under control. It takes the guide's pictures."""

import os
import re
from pathlib import Path

from tests.bridge.support import until
from tests.commissioning.support import DOCS
from tests.running.support import Owner, Run, Unit

PICTURES = os.environ.get("QUIETHEAT_PICTURES")


def picture(name, subject):
    if PICTURES:
        subject.screenshot(path=Path(PICTURES, f"{name}.png"))


def test_from_an_empty_folder_to_a_unit_under_control(browser, broker, tmp_path):
    page = browser.new_page(viewport={"width": 700, "height": 760}, locale="en-GB")
    owner = Owner(page)
    with Unit("heishamon", broker) as unit, Run(tmp_path / "home") as run:
        page.goto(run.url)
        owner.pick("Which heat pump", "Panasonic")
        owner.type("What is its address", f"127.0.0.1:{broker.port}")
        owner.press("Connect")
        owner.sees("Do these agree")
        assert re.search(r"Outdoors\s+−7\.0 °C", page.locator("#readings").inner_text())
        owner.pick("Which thermometer", "rooms/living")
        owner.type("How many litres", "200")
        owner.describes_the_home()
        asked = page.locator(".question:visible > label").all_inner_texts()
        picture("setup-unit", page.locator("section").first)
        owner.press("Show what to expect")
        owner.sees("Mild weather: at 7 °C, .* silence from bedtime")
        owner.sees("shifting the heating curve")
        picture("setup-result", page.locator("#result"))
        assert not (tmp_path / "home").exists()

        owner.press("Start by watching")
        owner.sees("Current advice")
        picture("setup-watching", page)
        assert unit.writes == []
        owner.press("Put quietheat in control")
        owner.sees("Current command")
        until(lambda: unit.held != unit.own)
        picture("daily", page.locator("#daily"))
        assert (len(asked), owner.answered, owner.clicks, owner.errors) == (14, 11, 4, [])
        page.close()

        assert run.stop() == 0
        assert unit.held == unit.own
    guide = (DOCS / "owner.md").read_text("utf-8")
    buttons = ("Connect", "Show what to expect", "Start by watching", "Put quietheat in control")
    assert [name for name in buttons if f"**{name}**" not in guide] == []
