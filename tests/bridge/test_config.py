"""The bridge's file, a profile of one's own, and `--check`."""

import re
import tomllib
from pathlib import Path

import pytest

from quietheat.bridge.config import BridgeFile, HomeAssistantTable, UnitTable, load_config
from quietheat.bridge.points import Point
from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.bridge.starter import Wiring, bridge_file_text
from quietheat.cli.main import main
from quietheat.errors import ConfigError
from tests.bridge.support import flush, write_config

MANUAL = (Path(__file__).parents[2] / "docs" / "bridge.md").read_text("utf-8")
UNIT = '[unit]\nprofile = "heishamon"\nurl = "mqtt://broker.test"\n'
POINTS = UNIT + "[points]\n"


def loaded(folder, text, encoding="utf-8"):
    (folder / "bridge.toml").write_bytes(text.encode(encoding))
    return load_config(folder / "bridge.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_manuals_first_file_loads_however_it_was_saved(tmp_path, encoding):
    text = re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]
    config = loaded(tmp_path, text.replace("\n", "\r\n"), encoding)
    room = config.points["indoor_temp_c"]
    assert (room.topic, room.availability) == ("rooms/living", None)
    assert config.levers == ["curve_offset", "flow_temp", "room_setpoint", "quiet_level"]
    assert config.state_file == tmp_path / "bridge.state.json"
    assert str(config.broker) == "mqtt://127.0.0.1:1883"


def test_the_manual_names_every_key():
    keys = {key for table in (BridgeFile, UnitTable, HomeAssistantTable, Point) for key in table.model_fields}
    keys = keys - {"secret_file", "secret_env"} | {"password_file", "password_env", "token_file", "token_env"}
    assert [key for key in keys if not re.search(rf"[`\[.\n]{key}[`\]. ]", MANUAL)] == []


@pytest.mark.parametrize("profile", SHIPPED)
def test_the_first_file_of_each_profile_loads(tmp_path, profile):
    (tmp_path / "home-assistant-token").write_text("token")
    login = {"token_file": "home-assistant-token"} if profile == "homeassistant" else {}
    text = bridge_file_text(Wiring(profile, {"url": load_profile(profile).suits.url} | login))
    template = profile in ("bacnet", "homeassistant")
    lever = load_profile(profile).suits.lever
    # A template writes to no address unasked.
    assert bool(loaded(tmp_path, text).settings) == bool(lever and not template)
    config = loaded(tmp_path, re.sub(r"# (\w+ = )", r"\1", text))
    assert lever in (config.levers or [""])
    assert tomllib.loads(bridge_file_text(Wiring(profile, {"url": 'x"y'})))["unit"]["url"] == 'x"y'


def test_a_point_amends_replaces_or_removes_the_profiles(tmp_path):
    own = (
        'flow_setpoint_c = { max = 40 }\nquiet_level = { topic = "q", command = "q/set" }\nhot_water = false'
    )
    points = loaded(tmp_path, f'{UNIT}prefix = "pump/"\n[points]\n{own}').points
    assert (points["flow_setpoint_c"].topic, points["flow_setpoint_c"].max) == (
        "pump/main/Z1_Heat_Request_Temp",
        40,
    )
    assert (points["quiet_level"].availability, points["quiet_level"].max) == (None, 3)
    assert "hot_water" not in points


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "unit: Field required"),
        ("[unit", "not valid TOML"),
        ("servce = 1\n" + UNIT, "did you mean service"),
        ('service = "localhost:8000"\n' + UNIT, "service: expected SCHEME://HOST:PORT"),
        ("sample_seconds = 61\n" + UNIT, "sample_seconds"),
        (UNIT.replace("heishamon", "vaillant"), "neither a file nor one of bacnet, daikin-"),
        (
            UNIT.replace("mqtt:", "modbus:"),
            "is an address for mqtt, and its link is modbus://broker.test:502",
        ),
        (UNIT.replace("mqtt:", "tcp:"), "unit.url: expected"),
        (UNIT.replace(".test", ".test:99999"), "unit.url: expected"),
        (UNIT + 'password_file = "none"', "none: No such file"),
        (UNIT + 'password_env = "NOT_SET_ANYWHERE"', "variable must hold one line"),
        (POINTS + 'indoor_temp = { topic = "a" }', "did you mean indoor_temp_c"),
        (POINTS + 'indoor_temp_c = { topic = "rooms/#" }', "points.indoor_temp_c.topic"),
        (POINTS + 'indoor_temp_c = { topic = "a", feild = "t" }', "did you mean field"),
        (POINTS + 'indoor_temp_c = "rooms/living"', "points.indoor_temp_c: expected a table"),
        (POINTS + 'indoor_temp_c = { topic = "a", input = 3 }', "needs exactly one of"),
        (POINTS + 'modulation = { topic = "a", command = "b" }', "needs a safe range"),
        (POINTS + 'quiet_level = { topic = "a" }', "needs the topic to publish to"),
        (POINTS + 'quiet_level = { url = "modbus://unit.test", input = 3 }', "can only be read"),
        (
            POINTS + 'quiet_level = { url = "bacnet://unit.test", object = "analog-value,1", priority = 8 }',
            "priority",
        ),
        (POINTS + "quiet_level = { min = 4 }", "min is above max"),
        (POINTS + 'power_kw = { sum = ["power_kw"] }', "depends on itself"),
        (POINTS + 'cooling = { topic = "a", otherwise = 1 }', "otherwise needs a map"),
        (POINTS + 'second = { topic = "a", command = "b", follows = "offset" }', "follows: expected one of"),
        (POINTS + "heating_mode = false", "there is no point heating_mode"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(ConfigError, match=rf"bridge\.toml: .*{re.escape(message)}"):
        loaded(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        UNIT.replace("//", "//me:hunter2@"),
        UNIT.replace("mqtt://", "tcp://me:hunter2@"),
        UNIT + 'password = "hunter2"',
        'api_key = "hunter2"\n' + UNIT,
        'service = "http://me:hunter2@service.test"\n' + UNIT,
        UNIT + 'password_env = "hunter2"',
    ],
)
def test_a_secret_in_the_file_is_refused_and_not_repeated(tmp_path, text):
    with pytest.raises(ConfigError) as caught:
        loaded(tmp_path, text)
    assert "hunter2" not in str(caught.value)


def test_the_services_key_comes_from_a_file_or_a_variable(rig, tmp_path, monkeypatch):
    monkeypatch.setenv("QUIETHEAT_API_KEY", "from-variable")
    site = rig("stiebel-isg")
    assert set(site.service.keys) == {"from-variable"}
    (tmp_path / "key").write_text("from-file\r\n")
    config = loaded(tmp_path, 'api_key_file = "key"\n' + UNIT + 'password_file = "key"')
    assert config.api_key == config.broker.secret == "from-file"
    assert "from-file" not in repr(config)


def test_the_manuals_own_profile_drives_a_unit(rig, tmp_path):
    site = rig("daikin-homehub", {"curve_offset_k": -2}, start=False)
    (tmp_path / "mine.toml").write_text(re.search(r"```toml\n(title.*?)```", MANUAL, re.DOTALL)[1])
    write_config(tmp_path, site.service.url, "mine.toml", site.url + "/3")
    site.start_bridge()
    assert site.service.calls[0]["outdoor_temp_c"] == -7
    assert site.writes == [("H53", -2)]


def checked(config, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["bridge", "--config", str(config), "--check"])
    return ended.value.code, "".join(capsys.readouterr())


def test_check_prints_every_point_and_writes_nothing(rig, tmp_path, capsys):
    site = rig("daikin-homehub", {"curve_offset_k": 3}, "power_cap", start=False)
    before = set(tmp_path.iterdir())
    code, output = checked(site.config, capsys)
    assert code == 0
    assert all(re.search(f"^{name} ", output, re.MULTILINE) for name in load_config(site.config).points)
    assert re.search(r"outdoor_temp_c +-7  input 43\n", output)
    assert 'lever "power_cap" cannot be written' in output
    assert (site.writes, site.service.calls, set(tmp_path.iterdir())) == ([], [], before)

    site.kill_unit()
    code, output = checked(site.config, capsys)
    assert code == 1
    assert f"nothing could be read from {site.url}" in output


def test_check_shows_a_retained_value_as_such_and_publishes_nothing(rig, capsys, monkeypatch):
    monkeypatch.setattr("quietheat.bridge.check._LISTEN_S", 3)
    site = rig("heishamon", start=False)
    site.broker.publish("rooms/living", '{"temperature": 19.5}', retain=True)
    _, output = checked(site.config, capsys)
    assert re.search(r"indoor_temp_c +19\.5 .* retained, so of unknown age", output)
    assert [
        topic for topic in site.broker.retained("#") if not topic.startswith(("panasonic", "rooms"))
    ] == []


def test_check_fails_without_a_message_from_the_room_sensor(rig, capsys, monkeypatch):
    monkeypatch.setattr("quietheat.bridge.check._LISTEN_S", 1)
    site = rig("heishamon", start=False)
    flush(site.server.connection)  # the room's one message is gone before the check listens
    code, output = checked(site.config, capsys)
    assert code == 1
    assert "the room sensor, topic rooms/living temperature, gives no value: no message yet" in output


def test_check_tells_the_mode_and_a_heater_that_nothing_switches(rig, capsys):
    site = rig("daikin-homehub", lever="curve_offset", start=False)
    site.posed.pretended, site.service.settings = {"I37": 2}, {"backup": {"power_kw": 3}}
    _, output = checked(site.config, capsys)
    assert "The unit's mode is cooling." in output
    assert "no point backup_setpoint_kw" in output


def test_a_profile_may_build_on_a_shipped_one(tmp_path):
    text = UNIT.replace("heishamon", "mine.toml").replace("mqtt", "modbus")
    (tmp_path / "mine.toml").write_text('based_on = "nibe-s"\n[points]\nindoor_temp_c = { input = 26 }')
    points = loaded(tmp_path, text).points
    assert (points["indoor_temp_c"].input, points["curve_offset_k"].holding) == (26, 30)
    (tmp_path / "mine.toml").write_text('based_on = "mine.toml"')
    with pytest.raises(ConfigError, match="based_on: expected one of bacnet"):
        loaded(tmp_path, text)


def test_a_file_from_a_web_page_loads_and_a_slip_gets_its_cure(tmp_path):
    text = re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]
    pasted = "```toml\n" + re.sub(r'"([^"\n]*)"', r"“\1”", text) + "```\n"
    assert loaded(tmp_path, pasted).points == loaded(tmp_path, text).points
    with pytest.raises(ConfigError, match=r"line 1.*decimal point"):
        loaded(tmp_path, "sample_seconds = 1,5\n")
