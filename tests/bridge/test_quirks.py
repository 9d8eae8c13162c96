"""Where a make differs from what one would assume. Raw values are from the sources that each profile names."""

from dataclasses import replace

import pytest

from quietheat.bridge.config import load_config
from quietheat.bridge.drivers.link import Link, NoAnswerError
from quietheat.bridge.loop import Bridge
from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.bridge.urls import Endpoint
from quietheat.errors import ConfigError
from quietheat.testbed.posing.faces import FACES
from quietheat.testbed.posing.modbus import Registers
from tests.bridge.support import kill, revive, write_config

Z1 = "Z1_Heat_Request_Temp"


def problems(site):
    return " ".join(site.bridge.problems.values())


@pytest.fixture
def model(monkeypatch):
    """`model(face, without, shown, settings)`: another model of that make."""

    def changed(name, without=(), shown=(), settings=()):
        face = FACES[name]

        def shows(now, held):
            return {key: value for key, value in face.shows(now, held).items() if key not in without} | dict(
                shown
            )

        monkeypatch.setitem(FACES, name, replace(face, shows=shows, settings=face.settings | dict(settings)))

    return changed


@pytest.mark.parametrize("sensor", [1, 2, 3])
@pytest.mark.parametrize(
    ("face", "lever"), [("heishamon", "curve_offset"), ("heishamon-direct", "flow_temp")]
)
def test_heishamon_writes_no_water_temperature_under_a_thermostat(rig, model, face, lever, sensor):
    model(face, shown={"Z1_Sensor_Settings": sensor}, settings={Z1: (21, 10, 60)})
    site = rig(face, {"curve_offset_k": 2, "flow_temp_c": 38}, lever)
    assert site.writes == []
    assert f"only while zone_1_sensor is 0, and it is {sensor}" in problems(site)
    assert ('"room_setpoint"' in problems(site)) == (sensor != 1)


@pytest.mark.parametrize(("sensor", "writes"), [(0, []), (1, []), (2, [(Z1, 19)]), (3, [(Z1, 19)])])
def test_heishamon_takes_a_rooms_set_point_under_a_room_sensor(rig, model, sensor, writes):
    model("heishamon-direct", shown={"Z1_Sensor_Settings": sensor}, settings={Z1: (21, 10, 60)})
    assert rig("heishamon-direct", {"room_setpoint_c": 18.6}, "room_setpoint").writes == writes


def test_heishamon_works_with_its_installer_topics_switched_off(rig, model):
    model("heishamon", without=["Z1_Sensor_Settings"])
    assert rig("heishamon", {"curve_offset_k": 2}).writes == [(Z1, 2)]


def test_heishamons_own_room_sensor_is_taken_only_on_request(tmp_path):
    def config(*points):
        return load_config(
            write_config(tmp_path, "http://127.0.0.1:1", "heishamon", "mqtt://127.0.0.1:1", points)
        )

    with pytest.raises(ConfigError, match="no point indoor_temp_c"):
        Bridge(config())
    room = config("indoor_temp_c = {}").points["indoor_temp_c"]
    assert room.topic == "panasonic_heat_pump/main/Room_Thermostat_Temp"


def test_heishamon_is_asked_for_no_charge_in_a_mode_without_hot_water(rig):
    site = rig("heishamon", {"curve_offset_k": 0, "hot_water": True}, start=False)
    site.posed.pretended = {"Operating_Mode_State": 0}
    site.start_bridge()
    site.run(5)
    assert site.writes == []
    assert "hot_water is not written while it cannot be read: only while operating_mode is 3 or" in problems(
        site
    )


@pytest.mark.parametrize(("delta_k", "warned"), [(-12, True), (-6, False)])
def test_heishamons_reheat_delta_is_compared_with_the_sites(rig, model, delta_k, warned):
    model("heishamon", shown={"DHW_Heat_Delta": delta_k})
    site = rig("heishamon", {"curve_offset_k": 0}, "curve_offset", start=False)
    site.service.settings = {"hot_water": {"hysteresis_k": 6}}
    site.start_bridge()
    assert ("hot_water.hysteresis_k" in problems(site)) == warned
    assert ("hysteresis_k = 12 " in problems(site)) == warned


def test_a_broker_that_comes_back_with_an_old_retained_value_loses_no_setting(rig):
    site = rig("heishamon", {"curve_offset_k": -4, "quiet_level": 2})
    site.service.reply = {"curve_offset_k": -5, "quiet_level": 3}
    site.run(100)
    kill(site, "bridge")
    kill(site, "unit")
    for topic, text in {f"main/{Z1}": "-4", "main/Quiet_Mode_Level": "2", "LWT": "Online"}.items():
        site.broker.publish(f"panasonic_heat_pump/{topic}", text, retain=True)
    site.start_bridge()
    for _ in range(5):
        site.broker.publish("panasonic_heat_pump/main/Outside_Temp", "-7")
        site.run(1)
    assert site.bridge.samples["curve_offset_k"].usable == -4
    revive(site, "unit")
    site.run(1)
    assert site.hand_back()
    assert site.held == site.own


def test_stiebel_is_raised_again_each_time_that_it_falls_back(rig, caplog):
    site = rig("stiebel-isg", {"sg_ready": "raised"})
    for _ in range(30):
        site.held["H4001"] = 0
        site.run(1)
        assert site.held["H4001"] == 1
    assert "left alone" not in caplog.text
    site.held["H4001"], site.now_s = 0, site.now_s + 30
    site.tick()
    assert len(site.writes) == 31  # no sooner than a minute after the last


def test_stiebels_state_is_believed_over_its_inputs(rig):
    site = rig("stiebel-isg", {"sg_ready": "raised"}, start=False)
    site.posed.pretended = {"I5000": 2}  # the inputs' source is not Modbus
    site.start_bridge()
    site.run(14)
    assert site.writes == [("H4001", 1)] * 3
    assert "has not taken input_1" in problems(site)
    site.service.reply = {"advisory": True}
    site.run(3)
    assert (site.held, site.bridge.keeper.held) == (site.own, {})


def test_stiebel_is_not_written_while_sg_ready_is_off(rig, model):
    model("stiebel-isg", shown={"H4000": 0})
    site = rig("stiebel-isg", {"sg_ready": "raised"}, "sg_ready")
    assert site.writes == []
    assert "only while sg_ready_on is 1" in problems(site)


@pytest.mark.parametrize(
    ("face", "own", "level", "writes"),
    [
        ("daikin-altherma-4", 0, 1, [2]),
        ("daikin-altherma-4", 1, 1, [2]),
        ("daikin-altherma-4", 2, 1, []),
        ("daikin-altherma-4", 2, 0, [0]),
        ("daikin-homehub", 2, 1, []),
    ],
)
def test_an_altherma_4_is_quiet_at_2(rig, face, own, level, writes):
    site = rig(face, {"quiet_level": level}, start=False)
    site.held["H8"] = own
    site.start_bridge()
    assert [raw for _, raw in site.writes] == writes
    assert site.hand_back()
    assert site.held["H8"] == own


def test_luxtroniks_mixed_circuits_get_the_offset_too(rig, model):
    circuits = {"H10010": (0, 0, 2), "H10012": (0, -50, 50), "H10030": (0, 0, 2), "H10032": (0, -50, 50)}
    model("luxtronik", settings=circuits)
    site = rig("luxtronik", {"curve_offset_k": 3})
    offsets = {"H10002": 30, "H10012": 30, "H10032": 30}
    assert site.held == site.own | offsets | {"H10000": 2, "H10010": 2, "H10030": 2}
    assert site.bridge.problems == {}
    assert site.hand_back()
    assert site.held == site.own


@pytest.mark.parametrize(
    ("face", "without", "shown", "expected"),
    [
        ("nibe-s", ["I1803"], {"I1046": 455}, {"compressor_hz": 45.5}),
        ("nibe-s", ["I5", "I7"], {"I1478": 352, "I1475": 301}, {"flow_temp_c": 35.2, "return_temp_c": 30.1}),
        ("stiebel-isg", [], {"I500": -32768, "I502": 207}, {"indoor_temp_c": 20.7}),
        ("stiebel-isg", ["I500"], {"I583": 214}, {"indoor_temp_c": 21.4}),
    ],
)
def test_a_reading_is_found_at_another_models_address(rig, model, face, without, shown, expected):
    model(face, without, shown)
    samples = rig(face).bridge.samples
    assert {name: samples[name].usable for name in expected} == expected


def test_nibes_coarse_steps_are_named(rig):
    site = rig("nibe-s", {"curve_offset_k": 1})
    assert site.writes == []
    assert "curve_offset_k in steps of 2.5" in problems(site)


def test_a_site_with_a_heater_is_refused_unless_a_point_switches_it(rig, model):
    reply = {"curve_offset_k": 2, "backup_kw": 1.5, "after_valid_until": "hold"}
    model("daikin-homehub", settings={"H70": (0, 0, 60)})
    site = rig("daikin-homehub", reply)
    assert site.writes == []
    assert "no point backup_setpoint_kw" in problems(site)
    kill(site, "bridge")
    with site.config.open("a") as file:
        file.write("\nbackup_setpoint_kw = { holding = 70, scale = 0.1, min = 0, max = 6 }")
    revive(site, "bridge")
    assert site.writes == [("H53", 2), ("H70", 15)]
    kill(site, "service")
    site.run(17)
    assert site.held == site.own | {"H53": 2}


@pytest.mark.parametrize(("key", "functions"), [("false", {6}), ("true", {16})])
def test_function_16_can_be_forced(rig, monkeypatch, key, functions):
    used, access = set(), Registers._access

    async def noting(self, function, *others):
        used.add(function)
        return await access(self, function, *others)

    monkeypatch.setattr(Registers, "_access", noting)
    site = rig("nibe-s", {"curve_offset_k": 5}, points=[f"curve_offset_k = {{ function_16 = {key} }}"])
    assert (site.writes, used - {3, 4}) == ([("H30", 2)], functions)


@pytest.mark.parametrize(("keys", "raw"), [("", 3), (", offset = -1", 3), (", offset = 0", 2)])
def test_bacnets_multistate_levels_count_from_1(tmp_path, keys, raw):
    points = [f'quiet_level = {{ object = "multi-state-value,1"{keys} }}']
    config = load_config(
        write_config(tmp_path, "http://127.0.0.1:1", "bacnet", "bacnet://127.0.0.1:1", points)
    )
    assert config.points["quiet_level"].encode(2) == raw


def test_an_ip_address_is_suggested_in_place_of_a_local_name():
    class Silent(Link):
        def read(self, name, setting):
            raise NoAnswerError("cannot connect")

        write = close = None

    def problem(host):
        return Silent(Endpoint("modbus", host, 502), {}, float).sample("indoor_temp_c", False).problem

    assert "try its IP address" in problem("heat-pump.local")
    assert problem("127.0.0.1") == "modbus://127.0.0.1:502: cannot connect"
    assert [name for name in SHIPPED if ".local" in load_profile(name).suits.url] == []
