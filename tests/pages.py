"""Opening a self-contained page in a browser."""

from contextlib import contextmanager


@contextmanager
def opened(browser, path, width=390, zone="Pacific/Auckland"):
    """The page, which must draw without faults, fit its width, fetch nothing and offer no way to send anything."""
    page = browser.new_page(viewport={"width": width, "height": 700}, offline=True, timezone_id=zone)
    faults, fetched = [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: fetched.append(request.url))
    try:
        page.goto(path.as_uri(), timeout=120_000)
        page.locator(".chart .scatterlayer .trace").first.wait_for(state="attached")
        page.locator(".chart").first.hover()
        assert page.locator(".modebar-btn, a[href], button, form").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        yield page
        assert (faults, fetched) == ([], [path.as_uri()])
    finally:
        page.close()
