import itertools
import shutil
import socket
import threading

import httpx
import pytest
import uvicorn

from quietheat.control.solve.planner import solve_here
from quietheat.service.app import create_app
from quietheat.service.settings import ServiceSettings
from tests.service.dashboard.support import KEY, LAPTOP, NOW_S, House, Running, Visitor
from tests.service.support import MODEL, tables

_numbers = itertools.count()


@pytest.fixture(scope="module")
def start_service(tmp_path_factory):
    """Serves on loopback from a thread, so that a test can set the clock and swap the solver."""
    started = []

    def start(key):
        listener = socket.create_server(("127.0.0.1", 0))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        headers = {"X-API-Key": key} if key else {}
        running = Running(url, httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=120))
        settings = ServiceSettings(data_dir=tmp_path_factory.mktemp("data"), api_key=key)
        app = create_app(settings, solver=lambda *task: running.solver(*task), clock=lambda: running.now_s)
        running.database = app.state.service.database
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=5))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        started.append((running, server, thread))
        return running

    yield start
    for running, server, thread in started:
        running.client.close()
        server.should_exit = True
        thread.join()


@pytest.fixture(scope="module")
def _keyed(start_service):
    return start_service(KEY)


@pytest.fixture
def service(_keyed):
    _keyed.now_s, _keyed.solver = NOW_S, solve_here
    return _keyed


@pytest.fixture
def new_house(service):
    def create(model=MODEL, **changes):
        house = House(service.client, f"/sites/house-{next(_numbers)}", service)
        house.key = house.ok("PUT", "", tables(**changes) | {"model": model})["key"]
        return house

    return create


@pytest.fixture
def house(new_house):
    return new_house()


# Not for the whole session: while Playwright runs, no other test in this thread can start an event loop.
@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no Chromium is on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visitor(browser):
    """A browser in another zone than any site's. It fails the test on an error or a request to another host."""
    context = browser.new_context(viewport=LAPTOP, timezone_id="Pacific/Auckland")
    visitor = Visitor(context.new_page())
    yield visitor
    context.close()
    assert visitor.unexpected_errors() == []
    assert len({httpx.URL(url.removeprefix("blob:")).netloc for url in visitor.urls}) == 1
    assert not any(key in url for url in visitor.urls for key in visitor.keys)
