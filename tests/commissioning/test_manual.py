"""docs/commissioning.md, command by command. Only addresses are changed: to a mock's, and to free ports."""

import json
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import httpx
import pytest

from quietheat.commissioning.questions import QUESTIONS
from quietheat.testbed.children import child_server
from tests.bridge.support import Mosquitto, free_port, until
from tests.commissioning.support import blocks, sections, write_recording
from tests.running.support import Run
from tests.sources.feeds.provider import Provider, weather

PAGE = sections("commissioning.md")
OUTDOOR_C = -4.0


def commands(heading):
    """Each command of a section, as its words."""
    lines = "".join(blocks(PAGE[heading], "sh", "console")).replace("\\\n", "").splitlines()
    return [
        shlex.split(line.removeprefix("$ ").removesuffix(" &"))
        for line in lines
        if line.startswith(("$ ", "quietheat ", "curl "))
    ]


def curl(url, words):
    route = next(word for word in words if word.startswith("localhost:8000")).removeprefix("localhost:8000")
    option = dict(pairwise(words))
    reply = httpx.request(
        option.get("-X", "POST" if "-d" in option else "GET"),
        url + route,
        content=option.get("-d"),
        headers=[option["-H"].split(": ")] if "-H" in option else None,
        timeout=60,
        trust_env=False,
    )
    assert reply.is_success, reply.text
    return reply.json()


@pytest.fixture
def follow(run):
    return lambda heading: [run(*words[1:]) for words in commands(heading)]


@pytest.fixture
def mock_weather():
    """Points the site's weather feed at a mock."""
    provider = Provider()
    provider.answer = lambda _: weather((int(time.time()) // 900 - 4) * 900, [OUTDOOR_C] * 400)

    def mock_weather():
        before, table, after = Path("site.toml").read_text(encoding="utf-8").partition("\n[weather]")
        assert table
        mocked = after.replace("\n", f'\nurl = "{provider.url}"\n', 1)
        Path("site.toml").write_text(before + table + mocked, encoding="utf-8")

    yield mock_weather
    provider.stop()


@pytest.fixture
def finish(follow, mock_weather):
    """The noise, a BMS's call and the models, on whatever site has been written. Gives the call's warnings."""

    def finish():
        follow("3. Check the noise")
        assert "Heat pump at number 4" in Path("noise.html").read_text(encoding="utf-8")
        mock_weather()
        serve, ready, call = commands("With a BMS")
        with child_server(serve[1], [*serve[2:], "--workers", "1"], Path.cwd()) as service:
            service.wait_until_up("/readyz")
            curl(service.url, ready)
            reply = curl(service.url, call)
            versions, restored = (curl(service.url, words) for words in commands("6. Let it learn"))
        assert (versions[-1]["source"], restored["active"]) == ("file", True)
        assert reply["status"] in ("optimal", "feasible")
        assert set(reply["plan"]["outdoor_temp_c"]) == {OUTDOOR_C}
        assert sum(reply["plan"]["modulation"]) > 0
        return {warning["code"] for warning in reply["warnings"]}

    return finish


def test_without_a_log(follow, finish):
    (printed,) = follow("2. Write the site file")
    assert printed.err == ""
    shown = PAGE["2. Write the site file"].partition("--tank-l 200\n")[2].partition("```")[0]
    assert [part for part in shown.split("…\n") if part not in printed.out] == []
    assert "mild weather" in shown
    assert "ambient_typical" in finish()


def test_the_rehearsal_ends_with_a_controlled_unit(follow, mock_weather):
    follow("2. Write the site file")
    mock_weather()
    emulator, check, start = commands("4. Rehearse on an emulated unit")
    with ExitStack() as stack:
        broker = Mosquitto(Path.cwd())
        stack.callback(broker.kill)
        unit = stack.enter_context(
            child_server("emulator", [*emulator[2:], "--broker", broker.url], Path.cwd())
        )
        text = Path("bridge.toml").read_text(encoding="utf-8").replace("mqtt://127.0.0.1:1883", broker.url)
        Path("bridge.toml").write_text(text.replace(":8000", f":{(port := free_port())}"), encoding="utf-8")
        until(lambda: "Posing as" in unit.log.read_text(encoding="utf-8"), 120)
        assert start[1:] == ["run", "--data-dir", "."]
        subprocess.run([sys.executable, "-m", *check], check=True, timeout=120)

        running = stack.enter_context(Run(Path.cwd(), port=port))
        until(lambda: "is set to" in unit.log.read_text(encoding="utf-8"), 120)
        assert running.stop(signal.SIGINT) == 0
        logged = running.log
    assert "Writing" in logged
    assert "The unit is on its own settings" in logged


def test_with_a_log(follow, finish, reference_data):
    shutil.copy(reference_data / "data/houses/lboro.csv", "log.csv")
    follow("With a log")
    assert json.loads(Path("model.json").read_text())["driven_by"] == "heat_kw"
    assert "ambient_typical" in finish()


def test_with_a_street_recording(follow, finish):
    write_recording("street.csv")
    follow("With a street recording")
    assert "ambient_typical" not in finish()


def test_every_flag_is_explained_by_the_help(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")
    text = run("init", "--help").out
    assert [each.flag for each in QUESTIONS if not (each.secret or (each.flag in text and each.text))] == []
