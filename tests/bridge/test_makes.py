"""Every profile through the posed plant, and what some makes need of a driver."""

import json
import re
import subprocess
from contextlib import closing

import pytest

from quietheat.bridge.check import check
from quietheat.bridge.config import load_config
from quietheat.bridge.drivers.mqtt import Connection, _picked
from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.bridge.unit import Unit
from quietheat.errors import ConfigError
from tests.bridge.support import flush, program, until, write_config

LOW_AND_HIGH = {
    "curve_offset": ({"curve_offset_k": -5}, {"curve_offset_k": 5}),
    "flow_temp": ({"flow_temp_c": 25}, {"flow_temp_c": 42}),
    "room_setpoint": ({"room_setpoint_c": 17}, {"room_setpoint_c": 24}),
    "sg_ready": ({"sg_ready": "blocked"}, {"sg_ready": "raised"}),
}
SAMSUNG = "samsung-mim-b19n"


@pytest.mark.parametrize("name", SHIPPED)
def test_every_profile_slows_the_plant_speeds_it_up_and_hands_it_back(rig, name):
    lever = load_profile(name).suits.lever
    low, high = LOW_AND_HIGH[lever or "curve_offset"]
    site = rig(name, low, lever or "curve_offset", unit=["allow_blocks = true"])
    heat_kw = []
    for reply in (low, high):
        site.service.reply = reply
        site.run(15)
        minutes = [site.posed.step() for _ in range(60)]
        heat_kw.append(sum(minute.heat_kw for minute in minutes[20:] if not minute.serves_tank) / 40)
    call = site.service.calls[-1]
    assert (call["mode"], call["outdoor_temp_c"]) == ("heating", -7)
    if lever:
        assert heat_kw[1] > heat_kw[0] + 1.5
    else:
        assert site.writes == []
        assert any("can only be read" in text for text in site.bridge.problems)
    assert site.hand_back()
    assert site.held == site.own


def mbpoll(site, unit, table, address, *value):
    kinds = {"coil": "0", "discrete": "1", "input": "3", "holding": "4"}
    flags = [
        "-1",
        "-0",
        "-m",
        "rtu",
        "-b",
        "9600",
        "-P",
        "none",
        "-o",
        "10",
        "-a",
        str(unit),
        "-t",
        kinds[table],
    ]
    command = [
        program("mbpoll"),
        *flags,
        "-r",
        str(address),
        site.url.removeprefix("modbus-rtu://"),
        *map(str, value),
    ]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return None if value else int(re.search(rf"\[{address}\]:\s+(\d+)", output)[1])


@pytest.mark.parametrize(
    ("face", "unit", "reply", "expected"),
    [
        ("ecodan-procon", 1, {"flow_temp_c": 38}, {("holding", 99): 65536 - 70, ("holding", 32): 3800}),
        (
            SAMSUNG,
            1,
            {"curve_offset_k": -3, "quiet_level": 1},
            {
                ("holding", 7001): 0x4248,
                ("holding", 83): 65536 - 30,
                ("holding", 78): 1,
                ("holding", 5): 65536 - 70,
            },
        ),
        (
            "lg-therma-v",
            33,
            {"curve_offset_k": -3, "quiet_level": 1},
            {("input", 12): 65536 - 70, ("holding", 4): 65536 - 3, ("coil", 2): 1, ("discrete", 4): 0},
        ),
        (
            "midea",
            1,
            {"flow_temp_c": 38, "quiet_level": 2},
            {("holding", 2): 0x1C26, ("holding", 5): 0b11010000},
        ),
    ],
)
def test_another_master_on_the_serial_line_sees_what_was_written(rig, face, unit, reply, expected):
    site = rig(face, reply)
    site.run(2)
    site.kill_bridge()
    assert {where: mbpoll(site, unit, *where) for where in expected} == expected


def test_bits_that_someone_else_changes_meanwhile_are_kept(rig):
    site = rig("midea", {"flow_temp_c": 38, "quiet_level": 1})
    site.held |= {"H2": 0x2300 + 38, "H5": 0b10001000000}  # zone 2 to 35 °C; eco on, and disinfection off
    site.run(1)
    assert site.bridge.keeper.remarks == []
    assert site.hand_back()
    assert (site.held["H2"], site.held["H5"]) == (0x2300 + 32, 0b10000000000)


def test_a_block_by_one_bit_is_not_the_unit_being_off(rig):
    site = rig("midea", {"flow_temp_c": 30, "heating": False}, start=False, unit=["allow_blocks = true"])
    site.held["H0"] = 0b010
    site.start_bridge()
    site.run(15)
    assert (site.held["H0"], site.service.calls[-1]["mode"]) == (0, "heating")


def test_a_check_shares_the_serial_port_with_a_running_bridge(rig):
    site = rig("midea", {"flow_temp_c": 38}, "flow_temp")
    assert check(load_config(site.config)).faults == []
    site.run(15)
    assert site.service.calls[-1]["outdoor_temp_c"] == -7


def test_a_plain_gateway_passes_the_same_frames(rig, tmp_path):
    site = rig("lg-therma-v", start=False)
    url = f"modbus-rtu://127.0.0.1:{site.server.port}"
    with closing(
        Unit(load_config(write_config(tmp_path, site.service.url, "lg-therma-v", url)), lambda: 0)
    ) as unit:
        assert unit.read()["outdoor_temp_c"].value == -7


def test_a_table_is_filled_first_and_again_after_a_restart_of_the_module(rig):
    site = rig(SAMSUNG, {"curve_offset_k": -3}, "curve_offset", start=False)
    site.held["M4248"] = 20
    site.start_bridge()
    assert site.writes == []  # the owner's shift may not have come yet
    site.run(2)
    site.server.tables = dict.fromkeys(site.server.tables, 0)
    site.run(15)
    assert site.service.calls[-1]["outdoor_temp_c"] == -7
    assert site.hand_back()
    assert site.writes == [("M4248", -30), ("M4248", 20)]


def test_a_table_of_another_program_is_left_alone(rig):
    site = rig(SAMSUNG, {"curve_offset_k": -3}, "curve_offset", start=False)
    site.server.tables |= {7000: 0x4067, 7001: 0x8238}
    site.start_bridge()
    site.run(2)
    assert (site.writes, site.server.tables[7001]) == ([], 0x8238)
    assert any("set up for other values" in text for text in site.bridge.problems)


def test_a_module_that_has_lost_its_unit_gives_no_reading(rig):
    site = rig(SAMSUNG)
    site.posed.pretended = {"H50": 15}
    site.run(15)
    assert site.service.calls[-1]["indoor_temp_c"] is None


def test_a_sensor_that_the_unit_lacks_is_not_reported_as_dead(rig):
    site = rig("lg-therma-v", start=False)
    site.posed.pretended = {"I5": -649}
    site.start_bridge()
    site.posed.pretended |= {"I3": -649}
    site.run(15)
    assert ("tank_temp_c" in site.service.calls[-1], site.service.calls[-1]["flow_temp_c"]) == (False, None)


def test_a_value_that_lapses_is_repeated_only_while_it_is_commanded(rig):
    points, unit = ["curve_offset_k = { refresh_minutes = 4 }"], ["max_writes_per_hour = 2"]
    site = rig("lambda", {"curve_offset_k": -3}, points=points, unit=unit)
    site.run(14)
    site.service.reply = {"curve_offset_k": 2}
    site.run(1)
    assert site.writes == [("H5050", -30)] * 4 + [("H5050", 20)]
    site.service.reply = {"release": True}
    site.run(45)
    assert site.writes[5:] == [("H5050", 20)] * 3 + [("H5050", 0)]


def test_ebusd_is_asked_once_a_minute_under_the_circuits_name(broker, stub, tmp_path):
    config = load_config(
        write_config(tmp_path, stub.url, "vaillant-ebusd", broker.url, unit=['circuit = "basv3"'])
    )
    asked, now_s = [], [0.0]
    with closing(
        Connection(config.broker, ["#"], lambda topic, *_: asked.append(topic), lambda: None)
    ) as listener:
        listener.start()
        until(lambda: listener.problem is None)
        flush(listener)
        with closing(Unit(config, lambda: now_s[0])) as unit:
            until(lambda: "ebusd/hmu/RunDataStatuscode/get" in asked)
            for now_s[0] in (10, 59, 60, 70):
                unit.read()
            flush(unit._links[config.broker]._connection)
            flush(listener)
    assert [asked.count(f"ebusd/{name}/get") for name in ("basv3/Z1RoomTemp", "hmu/RunDataStatuscode")] == [
        2,
        2,
    ]


@pytest.mark.parametrize(
    "text",
    [
        "21.5",
        "21.5;ok",
        {"value": 21.5},
        {"tempv": {"value": 21.5}},
        {"0": {"name": "", "value": 21.5}, "1": {}},
    ],
)
def test_each_of_ebusds_formats_is_read(text):
    assert _picked(text if isinstance(text, str) else json.dumps(text), "*") == 21.5


def test_a_serial_url_takes_what_it_lacks_from_the_profile(tmp_path):
    def link(url):
        return load_config(write_config(tmp_path, "http://127.0.0.1", SAMSUNG, url)).links["flow_temp_c"]

    usual, own = link("modbus-rtu:///dev/ttyUSB1"), link("modbus-rtu:///dev/ttyUSB1?unit=2&baud=19200&stop=2")
    assert (usual.host, usual.device, vars(usual.line)) == (
        "/dev/ttyUSB1",
        1,
        {"baud": 9600, "parity": "E", "stop_bits": 1},
    )
    assert (own.device, vars(own.line)) == (2, {"baud": 19200, "parity": "E", "stop_bits": 2})
    for query in ("unit=0", "unit=248", "parity=even", "speed=9600", "baud="):
        with pytest.raises(ConfigError, match="a serial port takes"):
            link(f"modbus-rtu:///dev/ttyUSB0?{query}")


def test_a_port_that_is_missing_or_is_none_is_named(stub, tmp_path):
    (tmp_path / "notes").write_text("mine")
    for name, words in (("gone", "no such serial port"), ("notes", "cannot open it as a serial port")):
        found = check(
            load_config(write_config(tmp_path, stub.url, SAMSUNG, f"modbus-rtu://{tmp_path / name}"))
        )
        assert words in found.faults[0]
    assert (tmp_path / "notes").read_text() == "mine"
