"""`quietheat run` as a process: who gets in, what it writes, and how it stops."""

import re
import signal
import subprocess

import psutil
import pytest
from fastapi.testclient import TestClient

from quietheat.bridge.config import load_config
from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.running.entry import with_own_key
from quietheat.running.home import Home
from quietheat.running.server import Front
from quietheat.running.setup_routes import setup_app
from quietheat.running.supervisor import Supervisor
from quietheat.service.settings import ServiceSettings
from quietheat.service.sites.site_file import load_site_file
from tests.bridge.support import Mosquitto, free_port, program, until
from tests.running.support import ANSWERS, Owner, Run, Unit
from tests.service.support import write_site


@pytest.fixture
def page_of(tmp_path):
    """The set-up in this process, for calls that start nothing."""

    def made(supervisor=None, peer="127.0.0.1", **settings):
        home = Home(ServiceSettings(data_dir=tmp_path, **settings), "http://127.0.0.1:1", supervisor)
        return TestClient(Front(home, setup_app(home, None)), "http://localhost", client=(peer, 1))

    return made


def post(client, call, **answers):
    return client.post(f"/setup/{call}", json={"answers": answers})


def test_the_page_writes_the_same_files_as_init(run, tmp_path):
    answers = ANSWERS | {"bridge": "nibe-s", "bridge_url": f"127.0.0.1:{free_port()}", "room_sensor": "unit"}
    run(
        "init",
        *(f"--{name.replace('_', '-')}={text}" for name, text in answers.items()),
        "--advisory",
        "--out",
        "init",
    )
    with Run(tmp_path / "page") as home:
        assert [home.client.get(path).status_code for path in ("/healthz", "/readyz", "/latest")] == [
            200,
            503,
            503,
        ]
        home.post("finish", 204, **answers)
        until(lambda: "cannot connect" in str(home.client.get("/dashboard.json").json()["home"]["problems"]))
    for name in ("site.toml", "model.json", "bridge.toml"):
        assert (tmp_path / "page" / name).read_bytes() == (tmp_path / "init" / name).read_bytes()


def test_it_hands_back_when_the_bridge_or_its_parent_is_killed_and_watches_after_a_new_setup(tmp_path):
    with Unit("luxtronik") as unit, Run(tmp_path / "home") as home:
        answers = ANSWERS | {
            "bridge": "luxtronik",
            "bridge_url": unit.url,
            "room_sensor": "unit",
            "tank_l": "200",
        }
        home.post("finish", 204, **answers)
        home.client.patch("/daily", json={"watching": False, "max_c": 23}).raise_for_status()
        until(lambda: unit.held != unit.own)
        (bridge,) = (
            each
            for each in psutil.Process(home.process.pid).children()
            if "bridge_child" in str(each.cmdline())
        )
        bridge.kill()
        until(lambda: home.log.count("Its own settings are saved") == 2 and home.log.count("Command:") >= 2)

        home.post("finish", 204, **answers | {"distance_m": "9"})
        daily = home.client.get("/daily").json()
        assert (unit.held, daily["watching"], daily["max_c"]) == (unit.own, True, 23)
        assert load_site_file(home.folder / "site.toml.bak")[0].installation.distance_m == 6

        home.client.patch("/daily", json={"watching": False}).raise_for_status()
        until(lambda: unit.held != unit.own)
        home.stop(signal.SIGKILL)
        until(lambda: home.log.count("Stopped. The unit is on its own settings") == 2, 120)
        assert unit.held == unit.own


def test_a_site_from_init_runs_and_its_files_are_left_alone(tmp_path):
    (folder := tmp_path / "home").mkdir()
    write_site(folder)
    with Run(folder) as home:
        assert home.client.post("/setpoint", json={"indoor_temp_c": 20}).is_success
        assert "left alone" in home.post("finish", 409, **ANSWERS)["detail"]
        assert (home.stop(signal.SIGINT), "waits for a BMS" in home.log) == (0, True)
    (folder / "bridge.toml").write_text("[unit]\nprofil = 1")
    with Run(folder) as home:
        assert (home.process.wait(60), "unit.profil: unknown key" in home.log) == (2, True)


def test_a_code_from_the_log_works_once_and_the_key_is_shown_once(browser, tmp_path):
    (folder := tmp_path / "home").mkdir()
    (folder / "api-key").write_text("made-at-a-start-beyond-loopback")
    with Run(folder) as home:
        code = until(lambda: re.search(r"one-time code is (\S+)", home.log))[1]
        home.post("questions", 401)
        owner = Owner(page := browser.new_page(locale="en-GB", viewport={"width": 360, "height": 740}))
        page.goto(home.url)
        for typed, text in (
            ("2222-2222-2222", "neither the code nor the key"),
            (code.lower(), "Your heat pump"),
        ):
            owner.type("Code or key", typed)
            owner.press("Begin")
            owner.sees(text)
        assert home.client.post("/setup/code", json={"code": code}).status_code == 401
        owner.press("Show what to expect")
        owner.sees("An answer is needed")
        owner.pick("Which heat pump", "Another")
        owner.describes_the_home()
        owner.press("Show what to expect")
        owner.sees("made-at-a-start")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        owner.press("Start by watching")
        owner.sees("Waiting for the first call")
        page.get_by_role("link", name="Change the set-up").click()
        owner.sees("writes this home’s files anew")
        assert (page.get_by_label("Which town").input_value(), owner.errors) == ("Amsterdam", [])
        assert "made-at-a-start" not in page.content() + home.log
        page.close()


def test_beyond_loopback_a_key_is_made_that_only_its_owner_reads(tmp_path):
    settings, made = with_own_key(ServiceSettings(data_dir=tmp_path, host="0.0.0.0"), behind_proxy=False)
    assert (made, len(settings.read_key()), (tmp_path / "api-key").stat().st_mode & 0o077) == (True, 32, 0)
    assert with_own_key(ServiceSettings(data_dir=tmp_path, api_key="given"), behind_proxy=False)[1] is False


def test_another_web_page_and_another_peer_are_refused(page_of):
    sent = {"json": {"answers": {}}}
    assert (
        page_of().post("/setup/look", headers={"Origin": "http://other.example"}, **sent).status_code == 403
    )
    app = Supervisor(None, "172.30.32.2")
    forged = {"X-Forwarded-For": "172.30.32.2", "X-API-Key": "key"}
    assert page_of(app, "172.30.33.5", api_key="key").get("/", headers=forged).status_code == 403
    assert page_of(app, api_key="key").get("/setup/answers").status_code == 401
    assert page_of(app, "172.30.32.2", api_key="key").get("/setup/answers").status_code == 200


def test_the_page_names_no_file_or_variable_of_the_machine(page_of, tmp_path):
    (secret := tmp_path / "street.csv").write_text("private")
    asked = {
        "street": str(secret),
        "model": str(secret),
        "home_assistant_token_env": "PATH",
        "bridge": "homeassistant",
    }
    questions = {each["name"]: each for each in post(page_of(), "questions", **ANSWERS | asked).json()}
    assert (questions["street"]["problem"], questions["home_assistant_token"]["missing"]) == (None, True)
    assert "model" not in questions
    assert post(page_of(), "questions", town="x" * 2000).status_code == 422


@pytest.mark.parametrize(
    ("face", "lever"), [("heishamon", "curve_offset"), ("heishamon-direct", "flow_temp")]
)
def test_the_lever_follows_the_units_mode_and_a_look_writes_nothing(page_of, broker, tmp_path, face, lever):
    broker.publish(
        "zigbee2mqtt/Hall", '{"temperature": 19.5, "humidity": 30, "device_temperature": 22}', retain=True
    )
    with Unit(face, broker) as unit:
        found = post(page_of(), "look", bridge="heishamon", bridge_url=broker.url).json()
    assert (found["suggested"]["lever"], found["faults"], unit.writes) == (lever, [], [])
    listed = {choice["address"] for choice in found["choices"]["room"]} - {"unit"}
    assert listed == {"rooms/living#temperature", "zigbee2mqtt/Hall#temperature"}
    assert [path.suffix for path in tmp_path.iterdir()] == [".conf"]


@pytest.mark.parametrize("name", [name for name in SHIPPED if load_profile(name).has_addresses])
def test_the_page_offers_reads_and_sets_up_every_make(page_of, broker, name):
    page = page_of()
    (question,) = (each for each in post(page, "questions").json() if each["name"] == "bridge")
    assert name in dict(question["choices"])
    with Unit(name, broker) as unit:
        answers = {"bridge": name, "bridge_url": unit.url.partition("://")[2]}
        found = post(page, "look", **answers).json()
    assert (found["faults"], found["mode"], unit.writes) == ([], "heating", [])
    assert (found["suggested"]["lever"], len(found["readings"]) > 2) == (load_profile(name).suits.lever, True)
    result = post(page, "result", **ANSWERS, **answers, room_sensor="unit").json()
    assert ("can only watch" in str(result["gains"])) == (name == "viessmann-open3e")


def test_a_password_is_kept_apart_never_shown_and_sent_to_no_other_address(tmp_path):
    subprocess.run(
        [program("mosquitto_passwd"), "-b", "-c", tmp_path / "users", "pump", "s3cret"], check=True
    )
    broker = Mosquitto(tmp_path, f"password_file {tmp_path / 'users'}")
    link = {"bridge": "heishamon", "bridge_url": broker.url, "mqtt_user": "pump", "room_sensor": 'a"b#c'}
    with Run(tmp_path / "home") as home:
        home.callback(broker.kill)
        assert "refuses" in home.post("look", **link, mqtt_password="wrong")["faults"][0]
        home.post("finish", 204, **ANSWERS, **link, mqtt_password="s3cret")
        assert "no reading of this heat pump" in home.post("look", **link)["faults"][0]

        def password(**changes):
            return next(
                each for each in home.post("questions", **link | changes) if each["name"] == "mqtt_password"
            )

        assert (password()["kept"], password(bridge_url="127.0.0.1:1")["kept"]) == (True, False)
        assert "s3cret" not in str(password()) + home.client.get("/setup/answers").text + home.log
    holding = [path for path in home.folder.iterdir() if b"s3cret" in path.read_bytes()]
    assert [(path.name, path.stat().st_mode & 0o077) for path in holding] == [("mqtt-password", 0)]
    assert load_config(home.folder / "bridge.toml").points["indoor_temp_c"].topic == 'a"b'
