"""Runs inside the image, for scripts/image-test.sh. Its one argument is the image's configuration, as JSON."""

import json
import os
import pkgutil
import secrets
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path

CONFIG = json.loads(sys.argv[1])
ENTRYPOINT = CONFIG["Entrypoint"]
START_S = 180
STOP_S = 10  # after that, `docker stop` kills


def require(condition: object, fault: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {fault}")


def run(*arguments: str, expect: int = 0) -> str:
    done = subprocess.run([*ENTRYPOINT, *arguments], capture_output=True, text=True, timeout=900)
    require(done.returncode == expect, f"{arguments} exited with {done.returncode}:\n{done.stderr}")
    return done.stdout + done.stderr


def the_user_is_not_root_and_the_root_is_read_only() -> None:
    require(os.getuid() != 0 and os.getgid() != 0, "the user is root")
    require(os.statvfs("/").f_flag & os.ST_RDONLY, "the root file system is writable")
    require("/data" in CONFIG["Volumes"] and os.access("/data", os.W_OK), "/data is no writable volume")
    require(Path("/keys").stat().st_uid == os.getuid(), "a volume at /keys would belong to another user")


def nothing_of_the_build_is_left() -> None:
    left = [path for path in ("/build-settings", "/src", "/etc/pip.conf") if Path(path).exists()]
    left += [variable for variable in CONFIG["Env"] if variable.startswith("PIP_")]
    require(not left, f"left over: {left}")


def every_command_loads_and_so_do_the_extras() -> None:
    from quietheat import cli
    from quietheat.bridge.profile import SHIPPED
    from quietheat.commissioning.places import find_town
    from quietheat.languages import catalogue

    found = [module.name for module in pkgutil.iter_modules(cli.__path__)]
    listing = run("--help")  # imports them all
    for name in (name.replace("_", "-") for name in found if name != "main" and not name.startswith("_")):
        require(name in listing, f"no command {name}")
    extras = "bacpypes3, boto3, highspy, paho.mqtt, psycopg, pymodbus, pyscipopt"
    subprocess.run([sys.executable, "-c", f"import {extras}"], check=True)
    require("heishamon" in SHIPPED, "the bridge's profiles are missing")
    require(
        find_town("Utrecht").country == "NL" and catalogue("nl"), "the towns or the translations are missing"
    )


def without_a_key_it_refuses_to_serve() -> None:
    require("QUIETHEAT_API_KEY" in run(*CONFIG["Cmd"], expect=2), "the refusal does not say what to do")


def _call(port: int, method: str, route: str, key: str = "", body: str | None = None) -> tuple[int, bytes]:
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request(method, route, body, {"X-API-Key": key} if key else {})
    reply = connection.getresponse()
    return reply.status, reply.read()


def it_serves_turns_healthy_and_stops_on_sigterm() -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    key = secrets.token_hex()
    variables = {"QUIETHEAT_HOST": "127.0.0.1", "QUIETHEAT_PORT": str(port), "QUIETHEAT_API_KEY": key}
    environment = os.environ | variables

    def healthy() -> bool:
        probe = CONFIG["Healthcheck"]["Test"][1:]
        return subprocess.run(probe, env=environment, capture_output=True).returncode == 0

    require(not healthy(), "healthy before it started")
    service = subprocess.Popen([*ENTRYPOINT, *CONFIG["Cmd"]], env=environment)
    try:
        give_up = time.monotonic() + START_S
        while not healthy():
            require(service.poll() is None and time.monotonic() < give_up, "it never turned healthy")
            time.sleep(1)
        body = '{"indoor_temp_c": 20.5}'
        require(_call(port, "POST", "/setpoint", body=body)[0] == 401, "a call without the key got in")
        status, reply = _call(port, "POST", "/setpoint", key, body)
        require(status == 200 and json.loads(reply)["status"] != "fallback", f"no solved command: {reply!r}")
        for page in ("/docs", "/"):
            require(_call(port, "GET", page)[0] == 200, f"{page} is not served")
    finally:
        service.terminate()
        code = service.wait(STOP_S)
    require(code == 0, f"after SIGTERM it exited with {code}")
    require(list(Path("/data").glob("*.sqlite3")), "the store is not in the volume")


def a_one_day_demo_leaves_its_report() -> None:
    run("demo", "--days", "1", "--out", "/data/demo")
    require(json.loads(Path("/data/demo/summary.json").read_text())["runs"], "the summary holds no run")
    require("</html>" in Path("/data/demo/report.html").read_text(), "the report is not whole")


for check in (
    the_user_is_not_root_and_the_root_is_read_only,
    nothing_of_the_build_is_left,
    every_command_loads_and_so_do_the_extras,
    without_a_key_it_refuses_to_serve,
    it_serves_turns_healthy_and_stops_on_sigterm,
    a_one_day_demo_leaves_its_report,
):
    began = time.monotonic()
    check()
    print(f"ok ({time.monotonic() - began:3.0f} s)  {check.__name__.replace('_', ' ')}", flush=True)
