"""A service whose clock a test sets, a house that calls it, and a browser that looks on."""

import re
from dataclasses import dataclass

import httpx

from quietheat.control.solve.planner import solve_here
from tests.service.support import START, Caller

KEY = "the-key-of-the-whole-service"
NOW_S = START.timestamp() + 5
LAPTOP = {"width": 1366, "height": 800}
PHONE = {"width": 360, "height": 740}


@dataclass
class Running:
    url: str
    client: httpx.Client
    now_s: float = NOW_S
    solver: object = solve_here
    database: object = None


@dataclass
class House(Caller):
    service: Running = None
    key: str = ""

    @property
    def url(self):
        return f"{self.service.url}{self.prefix}/"

    def call(self, step=0, *arguments, **keywords):
        """Five seconds into that step, by the service's clock too."""
        self.service.now_s = NOW_S + 900 * step
        return self.setpoint(step, *arguments, **keywords)

    def view(self, **query):
        return self.ok("GET", "/dashboard.json", params=query)


class Visitor:
    def __init__(self, page):
        self.page, self.urls, self.keys, self.errors, self.tolerated = page, [], [], [], []
        page.on("request", lambda request: self.urls.append(request.url))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda line: line.type in ("error", "warning") and self.errors.append(line.text))

    def unexpected_errors(self):
        """Chromium logs every refused request, which a test that provokes one names in `tolerated`."""
        return [error for error in self.errors if not any(text in error for text in self.tolerated)]

    def enter(self, key):
        self.keys.append(key)
        self.page.get_by_label("Key", exact=True).fill(key)
        self.page.keyboard.press("Enter")

    def open(self, house, key=None):
        self.page.goto(house.url)
        self.enter(key or house.key)
        self.page.wait_for_selector("#noise svg, #curl:visible")

    def refresh(self):
        """As when the tab comes to the front."""
        self.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def expect(self, selector):
        from playwright.sync_api import expect

        return expect(self.page.locator(selector))

    def sees(self, selector, *texts):
        for text in texts:
            pattern = re.compile(r"\s".join(map(re.escape, text.split())))
            self.expect(selector).to_contain_text(pattern, use_inner_text=True, timeout=60_000)
        self.expect(selector).to_be_visible()

    def table_row(self, name):
        cells = self.page.locator("#outcome tr", has_text=name).locator("td")
        return [" ".join(text.split()) for text in cells.all_inner_texts()]

    def scrolls_sideways(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")


def span_in_steps(visitor, selector, steps):
    """Where a shape of the noise chart starts and ends, given the steps across the chart."""
    shape, street = (
        visitor.page.locator(f"#noise svg {name}").evaluate(
            "shape => (({x, width}) => ({x, width}))(shape.getBBox())"
        )
        for name in (selector, ".street")
    )
    edges = (shape["x"], shape["x"] + shape["width"])
    return [round(steps * (edge - street["x"]) / street["width"], 1) for edge in edges]
