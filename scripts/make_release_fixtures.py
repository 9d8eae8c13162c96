"""Makes a release's folder in tests/release/fixtures with the release itself. The tests hold today's code to it.

    git worktree add ../release f599968
    source .ci/postgres.sh
    PYTHONPATH=../release/app:. python scripts/make_release_fixtures.py

It imports from the release's own paths, and refuses a commit that is no release.
"""

import json
import math
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path
from typing import Any

import psycopg
import release_inputs
from fastapi.testclient import TestClient
from sqlalchemy import make_url

import quietheat
from tests.release import surface, unit
from tests.release.surface import RELEASES, command_line, python_name
from tests.service.support import Server

CHECKOUT = Path(quietheat.__file__).parents[2]
RELEASE = subprocess.check_output(["git", "-C", CHECKOUT, "rev-parse", "HEAD"], text=True)[:7]
IS_FIRST = RELEASES[0] == RELEASE
"""That release had no tank and no bridge, and kept its modules elsewhere."""
SITE_FILE = "quietheat.service.site_file" if IS_FIRST else "quietheat.service.sites.site_file"
PLANNER = "quietheat.control.planner" if IS_FIRST else "quietheat.control.solve.planner"
FIXTURES = surface.FIXTURES / RELEASE
FILES = FIXTURES / "files"
START = datetime.fromisoformat("2026-01-19T05:00:00+01:00")
STEPS = 7
TANK_STEPS = 3 * 96 + 28
"""Past the first daily refit that has three days to fit."""
SERVICE_KEY = "the-key-of-the-release-fixtures"
INIT = """--timezone Europe/Berlin --holidays DE-BY --heat-loss-kw 6.5 --design-outdoor-c -12 --emitter floor
    --unit-kw 10 --sound-power-dba 62 --sound-figure maximum --distance-m 7 --walls 1 --rule de-wa
    --street suburban --price-per-kwh 0.32 --night-price-per-kwh 0.24"""
ARX = {
    "format_version": 1,
    "kind": "arx",
    "step_minutes": 15,
    "a": [0.99],
    "b": [0.35],
    "c": [0.01],
    "d": [1e-4],
}
TWO_ZONES = ARX | {
    "a": [[[0.98, 0.01], [0.01, 0.98]]],
    "b": [[[0.4, 0], [0, 0.3]]],
    "c": [[0.01, 0.01]],
    "d": [[1e-4, 0]],
}
UNIT = {"sound_dba": [[0.25, 42], [1, 54]], "power_kw": [[0.25, 1], [1, 3.5]]}
PATIENT = {"deadline_seconds": 120}
FLEET = {
    "paper": {
        "model": ARX,
        "heat_pump": {"min_modulation": 0, "power_kw": [[0, 0], [1, 3.5]], "sound_dba": [[0, 30], [1, 60]]},
        "noise": {"cost": "excess", "weight": 0.02},
        "control": {"horizon_hours": 2, "exact": True} | PATIENT,
    },
    "pair": {
        "model": TWO_ZONES,
        "comfort": {"min_c": [20, 18]},
        "heat_pump": UNIT,
        "command": {"quiet_levels": [1, 0.7, 0.4]},
        "control": {"horizon_hours": 2} | PATIENT,
    },
}

Json = Any


def run(*arguments: object) -> str:
    return subprocess.run(list(map(str, arguments)), check=True, stdout=subprocess.PIPE, text=True).stdout


def command(*arguments: object) -> str:
    return run(sys.executable, "-m", "quietheat", *arguments)


def save(name: str, content: dict[str, Json]) -> None:
    """One line for each key."""
    lines = (
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in content.items()
    )
    (FIXTURES / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def examples(page: Path, language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def write_models(scratch: Path) -> None:
    """One of each kind, a summary, and what each model predicts."""
    log = scratch / "log.csv"
    simulate = ("simulate", "--controller", "paper", "--weight", 0.2, "--days", 1, "--json", "--no-log-steps")
    summary = command(*simulate, "--save-log", log, "--save-model", FILES / "arx.json")
    (FIXTURES / "summary.json").write_text(summary)
    command("identify", log, "--kind", "greybox", "--out", FILES / "greybox.json")
    command("init", *INIT.split(), "--out", FILES)
    (FILES / "two-zones.json").write_text(json.dumps(TWO_ZONES) + "\n")
    rows = [
        f"{(START + timedelta(minutes=15 * k)).isoformat()},{20.5 if k < 8 else ''},{k / 8},{10 * k},{k // 4 % 3 / 2}"
        for k in range(24)
    ]
    header = "time,indoor_temp_c,outdoor_temp_c,solar_w_m2,modulation"
    models = ["arx.json", "greybox.json", "model.json"]
    if not IS_FIRST:
        header += ",heat_kw,power_kw"
        rows = [f"{row},{k // 4 % 3 * 4},{k // 4 % 3 * 1.25}" for k, row in enumerate(rows)]
        for name, model in release_inputs.MODELS.items():
            (FILES / name).write_text(json.dumps(model) + "\n")
            models.append(name)
    (FILES / "log.csv").write_text("\n".join([header, *rows, ""]))
    save("predictions.json", {name: command("predict", FILES / name, FILES / "log.csv") for name in models})


def keys_of(document: Json, place: str = "") -> set[str]:
    if isinstance(document, list):
        return {key for item in document for key in keys_of(item, place)}
    tables = document.items() if isinstance(document, dict) else ()
    return {key for name, item in tables for key in (f"{place}.{name}", *keys_of(item, f"{place}.{name}"))}


def write_every_key() -> None:
    """Some keys rule out others, so it takes several files. A key that all of them lack stops the script."""
    given, known = set(), set()
    for name, text in release_inputs.SITES.items():
        (FILES / name).write_text(text)
        given |= keys_of(tomllib.loads(text))
        known |= keys_of(import_module(SITE_FILE).load_site_file(FILES / name)[0].model_dump(mode="json"))
    if known - given:
        sys.exit(f"No site file in release_inputs.py has {', '.join(sorted(known - given))}.")


def write_site_files() -> None:
    """Beside the one from `init`: each example of the manual, and the site of the stores."""
    load_site_file = import_module(SITE_FILE).load_site_file
    least, *others = examples(CHECKOUT / "docs/site-file.md", "toml")
    feeds = [f"{least}\n{tables}" for tables in examples(CHECKOUT / "docs/feeds.md", "toml")]
    place = "latitude = 50.85\nlongitude = 4.35\n"  # which the manual's panels take from another example
    feeds = [text + place if "[solar]" in text and "latitude" not in text else text for text in feeds]
    for number, text in enumerate([least, *others, *feeds], 1):
        (FILES / f"manual-{number:02}.toml").write_text(text)
    (FILES / "served.toml").write_text(
        'model = "model.json"\ntimezone = "Europe/Berlin"\n\n[heat_pump]\nsound_dba = [[0.3, 40], [1, 52]]\n\n'
        '[noise]\ncost = "emergence"\n\n[control]\nhorizon_hours = 12\ndeadline_seconds = 120\n'
    )
    if not IS_FIRST:
        write_every_key()
    paths = sorted(FILES.glob("*.toml"))
    save(
        "settings.json",
        {path.name: load_site_file(path)[0].model_dump(mode="json", exclude_none=True) for path in paths},
    )


def write_interface() -> None:
    """The commands, the manual's Python examples, and every name that they or the package offer."""
    save("commands.json", command_line())
    pages = {
        page.name: code for page in sorted(CHECKOUT.glob("docs/*.md")) for code in examples(page, "python")
    }
    save("examples.json", pages)
    imports = re.findall(r"^from (quietheat\S*) import (.*)", "".join(pages.values()), re.MULTILINE)
    paths = {f"{module}.{name}" for module, names in imports for name in names.split(", ")}
    paths |= {f"quietheat.{name}" for name in quietheat.__all__}
    save("python.json", {path: python_name(path) for path in sorted(paths)})


@contextmanager
def serving(folder: Path, database_url: str | None) -> Iterator[TestClient]:
    from quietheat.service.app import create_app
    from quietheat.service.settings import ServiceSettings

    settings = ServiceSettings(
        config=FILES / "served.toml", data_dir=folder, database_url=database_url, api_key=SERVICE_KEY
    )
    app = create_app(
        settings, solver=import_module(PLANNER).solve_here, clock=(START + timedelta(days=30)).timestamp
    )
    with TestClient(app, headers={"X-API-Key": SERVICE_KEY}) as client:
        yield client


def call(client: TestClient, method: str, path: str, body: Json = None) -> Json:
    response = client.request(method, path, json=body).raise_for_status()
    return response.json() if "json" in response.headers["content-type"] else response.text


def request(site: str, step: int, last: Json) -> Json:
    """A cold morning on a street that wakes up. The unit does as it was told."""
    hours = [5 + (step + k) / 4 for k in range(48)]
    indoor_c = round(20.1 - 0.02 * step, 2)
    applied = {"applied_modulation": last["modulation"], "power_kw": last["power_kw"]} if last else {}
    return applied | {
        "time": (START + timedelta(minutes=15 * step)).isoformat(),
        "indoor_temp_c": [indoor_c, indoor_c - 1] if site == "pair" else indoor_c,
        "forecast": {
            "outdoor_temp_c": [round(-2 - 3 * math.cos((hour - 3) * math.pi / 12), 1) for hour in hours],
            "solar_w_m2": [max(0, round(150 - 40 * abs(hour - 12))) for hour in hours],
            "price_per_kwh": [0.24 if hour < 6 else 0.32 for hour in hours],
            "ambient_noise_dba": [round(min(38 + 4 * (hour - 5), 55), 1) for hour in hours],
        },
    }


def fill_tank_site(client: TestClient) -> dict[str, Json]:
    """Three days of a house that loses more, and a unit that draws more, than the site's first model says."""
    room_c, walls_c, tank_c, heat_kw, reported = 20.6, 20.0, 50.0, 0.0, {}
    bodies = []
    for step in range(-TANK_STEPS + STEPS, STEPS + 1):
        body = request("tank", step, None)
        hours = [(5 + (step + k) / 4) % 24 for k in range(48)]
        body["forecast"] |= {
            "solar_w_m2": [max(0, round(150 - 40 * abs(hour - 12))) for hour in hours],
            "price_per_kwh": [0.24 if hour < 6 else 0.32 for hour in hours],
            "ambient_noise_dba": [52 if 7 <= hour < 21 else 36 for hour in hours],
        }
        outdoor_c, sun_w_m2 = (body["forecast"][name][0] for name in ("outdoor_temp_c", "solar_w_m2"))
        flow_c = tank_c + 5 if reported.get("hot_water_share") else room_c + 2 + 2.3 * heat_kw
        readings = {"indoor_temp_c": room_c, "outdoor_temp_c": outdoor_c, "tank_temp_c": tank_c}
        readings |= {"flow_temp_c": flow_c, "return_temp_c": flow_c - 0.8 * heat_kw} | reported
        bodies.append(body | {name: round(value, 2) for name, value in readings.items()})
        if step == STEPS:
            break
        reply = call(client, "POST", "/sites/tank/setpoint", bodies[-1])
        while not re.search(r"^quietheat_refits_waiting 0", call(client, "GET", "/metrics"), re.MULTILINE):
            time.sleep(0.1)
        speed, charging = reply["modulation"], reply["plan"]["hot_water"][0]
        heat_kw = (0.7 + 9.3 * speed) * (1 + 0.025 * (outdoor_c - 7)) * (speed > 0)
        reported = {"applied_modulation": speed, "heat_kw": heat_kw, "hot_water_share": float(charging)}
        reported["power_kw"] = (0.5 + 3.1 * speed) * (1.3 if charging else 1) * (speed > 0)
        to_walls_kw = 1.4 * (room_c - walls_c)
        gains_kw = 0.3 + 0.003 * sun_w_m2 + heat_kw * (not charging)
        room_c += (gains_kw - to_walls_kw - 0.2 * (room_c - outdoor_c)) / 4 / 3
        walls_c += (to_walls_kw - 0.04 * (walls_c - outdoor_c)) / 4 / 11
        tank_c += 0.9 * heat_kw * charging - 0.1 - 2.2 * (int(hours[0]) in (9, 20))
    return {"last": bodies[-2], "next": bodies[-1]}


def fill(client: TestClient) -> tuple[dict[str, str], dict[str, Json]]:
    """Sites in mid-run. Returns the sites' keys, and the last and next call of each."""
    keys = {site: call(client, "PUT", f"/sites/{site}", body)["key"] for site, body in FLEET.items()}
    call(client, "PATCH", "/quietness", {"level": "quiet"})
    call(client, "PUT", "/sites/paper/model", ARX | {"b": [0.36]})
    calls = {}
    for site in ("default", *FLEET):
        reply = None
        for step in range(STEPS):
            body = request(site, step, reply)
            reply = call(client, "POST", f"/sites/{site}/setpoint", body)
        calls[site] = {"last": body, "next": request(site, STEPS, reply)}
    call(client, "PUT", "/sites/pair/override", {"modulation": [0.6, 0], "minutes": 60})
    if not IS_FIRST:
        keys["tank"] = call(client, "PUT", "/sites/tank", release_inputs.TANK_SITE)["key"]
        calls["tank"] = fill_tank_site(client)
        if "refit" not in {each["source"] for each in call(client, "GET", "/sites/tank/model/versions")}:
            sys.exit("The site `tank` has adopted no refit.")
    return keys, calls


def answers(client: TestClient, calls: dict[str, Json]) -> dict[str, Json]:
    """All that can be read of the store, and then the replies to the next call, with and without a reading."""
    found = {"GET /sites": call(client, "GET", "/sites")}
    for site, bodies in calls.items():
        paths = ["settings", "model", "quietness", "override", "latest", "history?format=csv"]
        paths.append("history?limit=12" if site == "tank" else "history")
        for kind in ("settings", "model"):
            versions = call(client, "GET", f"/sites/{site}/{kind}/versions")
            paths += [f"{kind}/versions", *(f"{kind}/versions/{each['version']}" for each in versions)]
        found |= {f"GET /sites/{site}/{path}": call(client, "GET", f"/sites/{site}/{path}") for path in paths}
        for route, body in (("plan", bodies["next"] | {"indoor_temp_c": None}), ("setpoint", bodies["next"])):
            found[f"POST /sites/{site}/{route}"] = call(client, "POST", f"/sites/{site}/{route}", body)
    return dict(json.loads(re.sub(r', "solve_ms": [\d.]+', "", json.dumps(found))))


def write_stores(scratch: Path, server: str) -> None:
    with serving(scratch, None) as client:
        sqlite_keys, calls = fill(client)
        with closing(sqlite3.connect(scratch / "quietheat.sqlite3")) as store:
            store.execute("VACUUM INTO ?", [str(FIXTURES / "quietheat.sqlite3")])
        found = answers(client, calls)
        save("openapi.json", call(client, "GET", "/openapi.json"))
        metrics = re.findall(r"^# TYPE (quietheat_\w+)", call(client, "GET", "/metrics"), re.MULTILINE)
        save("names.json", {"warnings": sorted(call(client, "GET", "/warnings")), "metrics": metrics})

    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute("CREATE DATABASE release_fixtures")
        url = make_url(server).set(database="release_fixtures").render_as_string(hide_password=False)
        with serving(scratch, url) as client:
            postgres_keys, _ = fill(client)
            dump = run("pg_dump", "--inserts", "--no-owner", "--no-privileges", url)
            if answers(client, calls) != found:
                sys.exit("The two stores gave different answers, so one file cannot hold both.")
        connection.execute("DROP DATABASE release_fixtures WITH (FORCE)")
    # Without comments and psql's own commands, any client can run it.
    (FIXTURES / "postgres.sql").write_text(re.sub(r"^(--.*|\\.*|)\n", "", dump, flags=re.MULTILINE))
    save("keys.json", {"service": SERVICE_KEY, "sqlite": sqlite_keys, "postgres": postgres_keys})
    save("calls.json", calls)
    save("answers.json", found)


def write_bridge(scratch: Path) -> None:
    """The bridge is killed while the unit holds its values. `registers.json` is the unit as that left it."""
    folder, holding = FIXTURES / "bridge", dict(unit.OWNERS)
    folder.mkdir()
    for name, text in release_inputs.BRIDGE.items():
        (folder / name).write_text(text)
    site = release_inputs.TANK_SITE | {"comfort": {"min_c": 17, "max_c": 21}}
    state = scratch / "bridge" / "bridge.state.json"

    def has_written() -> bool:
        settings = json.loads(state.read_text())["settings"].values() if state.exists() else ()
        return sum(each["own"] is not None and each["pending"] is None for each in settings) >= 4

    with Server(scratch, "--data-dir", scratch / "served") as server, unit.serving_registers(holding) as url:
        server.ready().ok("PUT", "/sites/home", site)
        service_url = str(server.client.base_url.join("/sites/home"))
        with unit.running_bridge(folder, state.parent, url, service_url) as bridge:
            unit.wait_until(has_written, bridge, state.parent)
    shutil.copy(state, folder)
    save("registers.json", {str(address): word for address, word in holding.items()})


def main() -> None:
    if RELEASE not in RELEASES:
        sys.exit(f"quietheat is imported from {CHECKOUT}, which is at none of {', '.join(RELEASES)}.")
    server = os.environ.get("QUIETHEAT_TEST_DATABASE_URL") or sys.exit("First: source .ci/postgres.sh")
    shutil.rmtree(FIXTURES, ignore_errors=True)
    FILES.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        write_models(Path(scratch))
        write_site_files()
        write_interface()
        if not IS_FIRST:
            write_bridge(Path(scratch))
        write_stores(Path(scratch), server)


if __name__ == "__main__":
    main()
