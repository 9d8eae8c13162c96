"""The drivers and the posed units against implementations that are not ours: mosquitto, mbpoll and rusty-bacnet."""

import asyncio
import re
import subprocess
from contextlib import closing

import pytest

from quietheat.bridge.config import load_config
from quietheat.bridge.loop import Bridge
from quietheat.bridge.unit import Unit
from quietheat.testbed.posing.posed import Background
from tests.bridge.support import START_S, Mosquitto, flush, free_port, program, until, write_config

MAIN, LWT = "panasonic_heat_pump/main/", "panasonic_heat_pump/LWT"
ROOM = 'indoor_temp_c = { topic = "rooms/living", field = "temperature" }'


class Listener:
    """The bridge's view of a HeishaMon that is played by `mosquitto_pub`."""

    def __init__(self, folder, broker, points=(ROOM,), url=None, unit=()):
        self.now_s, self.broker = START_S, broker
        config = load_config(
            write_config(
                folder, broker.url.replace("mqtt", "http"), "heishamon", url or broker.url, points, unit
            )
        )
        self.unit = Unit(config, lambda: self.now_s)
        (link,) = self.unit._links.values()
        self.connection, self.close = link._connection, self.unit.close
        until(lambda: self.connection.problem != "not connected yet")

    def hears(self, messages=()):
        flush(self.connection)
        for topic, text in dict(messages).items():
            self.broker.publish(topic, text, retain=True)
        flush(self.connection)
        return {name: sample.usable for name, sample in self.unit.read().items()}


@pytest.fixture
def listener(tmp_path, broker):
    with closing(Listener(tmp_path, broker)) as made:
        yield made


def test_a_retained_reading_is_no_reading(tmp_path, broker):
    old = {LWT: "Online", MAIN + "Outside_Temp": "9", MAIN + "Quiet_Mode_Level": "2"}
    for topic, text in (old | {"rooms/living": '{"temperature": 25}'}).items():
        broker.publish(topic, text, retain=True)
    with closing(Listener(tmp_path, broker)) as listener:
        assert set(listener.hears().values()) == {None}
        values = listener.hears({MAIN + "DHW_Temp": "47"})
    # A setting is published on every change, so the device's being alive vouches for it.
    assert (values["tank_temp_c"], values["quiet_level"]) == (47, 2)
    assert (values["outdoor_temp_c"], values["indoor_temp_c"]) == (None, None)


def test_a_reading_ends_with_its_age_or_its_device(listener):
    assert (
        listener.hears({MAIN + "Outside_Temp": "3", "rooms/living": '{"temperature": 20.5}'})[
            "outdoor_temp_c"
        ]
        == 3
    )
    listener.now_s += 12 * 60
    values = listener.hears({MAIN + "DHW_Temp": "47"})
    assert (values["outdoor_temp_c"], values["indoor_temp_c"], values["tank_temp_c"]) == (None, 20.5, 47)
    for state in ("Offline", "Online"):
        values = listener.hears({LWT: state})
        assert (values["tank_temp_c"], values["indoor_temp_c"]) == (None, 20.5)
    listener.now_s += 9 * 60
    assert listener.hears({"rooms/living": '{"battery": 80}'})["indoor_temp_c"] is None


def test_minus_one_is_unknown_for_a_state_but_not_for_a_temperature_or_a_shift(listener):
    names = ("Outside_Temp", "Z1_Heat_Request_Temp", "Defrosting_State", "Quiet_Mode_Level")
    values = listener.hears({MAIN + name: "-1" for name in names} | {MAIN + "Heating_Mode": "0"})
    assert (values["outdoor_temp_c"], values["curve_offset_k"]) == (-1, -1)
    assert (values["defrost_share"], values["quiet_level"], values["flow_setpoint_c"]) == (None, None, None)
    assert listener.hears({MAIN + "Heating_Mode": "-1"})["curve_offset_k"] is None


def test_a_topic_that_was_heard_once_is_waited_for_after_an_outage(listener, broker):
    direct = {MAIN + "Heating_Mode": "1", MAIN + "Z1_Heat_Request_Temp": "21"}
    assert listener.hears(direct | {MAIN + "Z1_Sensor_Settings": "2"})["room_setpoint_c"] == 21
    broker.kill()
    until(lambda: listener.connection.problem)
    broker.start()
    until(lambda: not listener.connection.problem)
    assert listener.hears(direct)["flow_setpoint_c"] is None


def test_power_is_the_sum_of_room_and_tank_from_whichever_block_is_valid(listener):
    watts = {MAIN + "Heat_Power_Consumption": "600", MAIN + "DHW_Power_Consumption": "200"}
    assert listener.hears(watts)["power_kw"] == 0.8
    assert listener.hears(dict.fromkeys(watts, "-200"))["power_kw"] is None
    extra = {topic.replace("main", "extra") + "_Extra": "555" for topic in watts}
    assert listener.hears(extra)["power_kw"] == 1.11


@pytest.mark.parametrize(
    "text", ["unavailable", "{", "[1]", '{"temperature": null}', '{"temperature": NaN}', "[" * 5000]
)
def test_a_message_without_a_number_ends_the_last_value(listener, text):
    listener.hears({"rooms/living": '{"temperature": 20.5}', MAIN + "Outside_Temp": "3"})
    values = listener.hears({"rooms/living": text, MAIN + "Outside_Temp": text})
    assert (values["indoor_temp_c"], values["outdoor_temp_c"]) == (None, None)


def test_a_command_is_a_plain_integer_and_is_not_retained(rig):
    site = rig("heishamon", {"curve_offset_k": -2.0})
    assert site.writes == [("Z1_Heat_Request_Temp", -2)]  # the posed unit takes nothing but integers
    assert site.broker.retained(MAIN + "Z1_Heat_Request_Temp") == {MAIN + "Z1_Heat_Request_Temp": "-2"}
    assert site.broker.retained("panasonic_heat_pump/commands/#") == {}


@pytest.mark.parametrize(
    ("password", "problem"), [("s3cret pass", None), ("wrong", "refuses: Not authorized")]
)
def test_tls_and_a_password_from_a_variable(tmp_path, monkeypatch, password, problem):
    key, certificate, passwords = (str(tmp_path / name) for name in ("key.pem", "ca.pem", "passwords"))
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, "house", "s3cret pass"], check=True)
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=broker"
    named = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *request.split(), *named], check=True, capture_output=True)
    broker = Mosquitto(tmp_path, f"password_file {passwords}", f"certfile {certificate}", f"keyfile {key}")
    monkeypatch.setenv("BROKER_PASSWORD", password)
    login = ['username = "house"', 'password_env = "BROKER_PASSWORD"', 'ca_file = "ca.pem"']
    try:
        with closing(
            Listener(tmp_path, broker, url=broker.url.replace("mqtt", "mqtts"), unit=login)
        ) as listener:
            assert listener.connection.problem == (problem and f"the broker {problem}")
    finally:
        broker.kill()


def mbpoll(site, table, reference, *value):
    """It counts from 1, as Daikin's and Stiebel's lists do. Returns the register as an unsigned number."""
    flags = ["-1", "-o", "10", "-p", site.url.rpartition(":")[2], "-t", {"input": "3", "holding": "4"}[table]]
    command = [program("mbpoll"), *flags, "-r", str(reference), "127.0.0.1", *map(str, value)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return None if value else int(re.search(rf"\[{reference}\]:\s+(\d+)", output)[1])


@pytest.mark.parametrize(
    ("face", "outdoor", "reply", "written"),
    [
        (
            "daikin-homehub",
            (44, 65536 - 700),
            {"curve_offset_k": -3, "quiet_level": 1},
            {54: 65536 - 3, 9: 1},
        ),
        ("luxtronik", (10109, 65536 - 70), {"curve_offset_k": -3}, {10003: 65536 - 30, 10001: 2}),
        ("nibe-s", (2, 65536 - 70), {"curve_offset_k": -3}, {31: 65536 - 1}),
        ("stiebel-isg", (507, 65536 - 70), {"sg_ready": "raised"}, {4002: 1, 4003: 0}),
    ],
)
def test_mbpoll_sees_the_makers_addresses_scales_and_signs(rig, face, outdoor, reply, written):
    site = rig(face, reply)
    assert mbpoll(site, "input", outdoor[0]) == outdoor[1]
    assert site.service.calls[0]["outdoor_temp_c"] == -7
    assert {reference: mbpoll(site, "holding", reference) for reference in written} == written


def test_what_mbpoll_writes_is_the_units_own_value(rig):
    site = rig("daikin-homehub", {"curve_offset_k": 3}, start=False)
    mbpoll(site, "holding", 54, 65536 - 8)  # beyond the safe range, and the owner's to choose
    site.start_bridge()
    assert site.hand_back()
    assert site.writes == [("H53", -8), ("H53", 3), ("H53", -8)]


def test_a_site_may_mix_protocols(rig, broker):
    room = ROOM.replace("{ ", f'{{ url = "{broker.url}", ')
    site = rig("luxtronik", {"curve_offset_k": 1}, points=[room])
    assert site.service.calls == []  # it waits for the room, though not for ever
    site.now_s += 20
    site.tick()
    broker.publish("rooms/living", '{"temperature": 19.25}')
    site.tick()
    assert [(call["indoor_temp_c"], call["outdoor_temp_c"]) for call in site.service.calls] == [
        (None, -7),
        (19.25, -7),
    ]


@pytest.fixture
def rusty():
    return pytest.importorskip("rusty_bacnet")


def loopback():
    """Without the last key, rusty-bacnet listens on every interface."""
    return {
        "interface": "127.0.0.1",
        "port": free_port(),
        "broadcast_address": "127.0.0.1",
        "share_port_by_address": True,
    }


@pytest.fixture
def background():
    with closing(Background()) as made:
        yield lambda call, *arguments, **keywords: made.run(_awaited(call, arguments, keywords))


async def _awaited(call, arguments, keywords):
    return await asyncio.wait_for(call(*arguments, **keywords), 20)


def test_bacnet_commands_at_its_priority_and_releases_with_null(rusty, background, stub, tmp_path):
    kinds, present = rusty.ObjectType, rusty.PropertyIdentifier.PRESENT_VALUE
    device = rusty.BACnetServer(device_instance=7, **loopback())
    device.add_analog_input(1, "room", present_value=20.25)
    device.add_analog_input(2, "outdoors", present_value=-4.5)
    device.add_analog_value(1, "offset")
    device.add_multistate_value(1, "quiet", 4)
    device.add_binary_value(1, "charge")
    background(device.start)
    operator = rusty.BACnetClient(**loopback())
    background(operator.__aenter__)
    address = background(device.local_address)
    offset = rusty.ObjectIdentifier(kinds.ANALOG_VALUE, 1)
    others = [rusty.ObjectIdentifier(kind, 1) for kind in (kinds.MULTI_STATE_VALUE, kinds.BINARY_VALUE)]

    def values():
        return [background(device.read_property, each, present).value for each in (offset, *others)]

    def operate(value, priority):
        background(operator.write_property, address, offset, present, value, priority=priority)

    points = [
        'indoor_temp_c = { object = "analog-input,1" }',
        'outdoor_temp_c = { object = "analog-input,2" }',
        'tank_temp_c = { object = "analog-input,9" }',
        'curve_offset_k = { object = "analog-value,1" }',
        'quiet_level = { object = "multi-state-value,1", offset = -1 }',
        'hot_water = { object = "binary-value,1" }',
    ]
    stub.reply = {"curve_offset_k": -3, "quiet_level": 2, "hot_water": True}
    try:
        operate(rusty.PropertyValue.real(1.0), 13)
        with Bridge(
            load_config(write_config(tmp_path, stub.url, "bacnet", f"bacnet://{address}", points))
        ) as bridge:
            until(lambda: bridge.tick() or values() == [-3, 3, 1])
            assert [stub.calls[0][f"{name}_temp_c"] for name in ("indoor", "outdoor", "tank")] == [
                20.25,
                -4.5,
                None,
            ]
            operate(rusty.PropertyValue.real(2.0), 11)
            bridge.tick(sample_now=True)
            assert values()[0] == 2
            until(bridge.hand_back)
        operate(rusty.PropertyValue.null(), 11)
        assert values() == [1, 1, 0]
    finally:
        background(operator.stop)
        background(device.stop)


def test_a_second_stack_reads_and_commands_the_posed_device(rusty, background, rig):
    site = rig("bacnet", start=False)
    client = rusty.BACnetClient(**loopback())
    address, present = site.url.removeprefix("bacnet://"), rusty.PropertyIdentifier.PRESENT_VALUE
    outdoors = rusty.ObjectIdentifier(rusty.ObjectType.ANALOG_INPUT, 2)
    offset = rusty.ObjectIdentifier(rusty.ObjectType.ANALOG_OUTPUT, 1)
    background(client.__aenter__)
    try:
        assert background(client.read_property, address, outdoors, present).value == -7
        for value in (rusty.PropertyValue.real(-2.0), rusty.PropertyValue.null()):
            background(client.write_property, address, offset, present, value, priority=10)
        until(lambda: site.writes == [("curve_offset_k", -2), ("curve_offset_k", 0)])
    finally:
        background(client.stop)
