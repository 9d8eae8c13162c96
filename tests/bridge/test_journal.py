"""The state file: its spare copy, its loss, and the form that the first release wrote."""

import json

import pytest

from tests.bridge.support import START_S, kill

BLOCKS = ["allow_blocks = true"]
PAUSE = {"curve_offset_k": 0, "heating": False, "quiet_level": 1}
STATE, SPARE = "bridge.state.json", "bridge.state.json.spare"


def crashed(rig, face, reply, **options):
    site = rig(face, reply, **options)
    site.run(2)
    kill(site, "bridge")
    kill(site, "service")
    assert site.held != site.own
    return site


@pytest.mark.parametrize("content", [None, b"", b'{"settings": {"heat', b"{}", b"\0" * 400, b"\xff\xfe\x81"])
def test_the_spare_copy_stands_in_for_the_file(rig, tmp_path, content):
    site = crashed(rig, "daikin-homehub", PAUSE, unit=BLOCKS)
    (tmp_path / STATE).unlink()
    if content is not None:
        (tmp_path / STATE).write_bytes(content)
    site.start_bridge()
    assert site.held == site.own
    assert site.bridge.keeper.not_restored is None
    assert (tmp_path / STATE).read_text() == (tmp_path / SPARE).read_text()


@pytest.mark.parametrize(
    ("face", "reply", "unit", "left"),
    [
        ("daikin-homehub", PAUSE, BLOCKS, {"H8": 1}),
        ("daikin-homehub", PAUSE, [], {"H8": 1}),
        ("heishamon", PAUSE, BLOCKS, {"Quiet_Mode_Level": 1}),
        ("nibe-s", {"sg_ready": "blocked"}, BLOCKS, {"H3032": 1}),
        ("stiebel-isg", {"sg_ready": "blocked"}, BLOCKS, {}),
        ("bacnet", PAUSE, BLOCKS, {}),
    ],
)
def test_with_neither_copy_a_block_is_lifted(rig, tmp_path, face, reply, unit, left):
    site = crashed(rig, face, reply, unit=unit)
    for name in (STATE, SPARE):
        (tmp_path / name).write_text('{"settings": {"heat')
    site.start_bridge()
    assert site.held == site.own | left
    assert (tmp_path / f"{STATE}.damaged").read_text() == '{"settings": {"heat'


def test_the_loss_is_remembered_until_the_unit_answers_and_what_is_left_is_named(rig, tmp_path, caplog):
    site = crashed(rig, "daikin-homehub", PAUSE, unit=BLOCKS)
    (tmp_path / STATE).write_text("")
    (tmp_path / SPARE).unlink()
    kill(site, "unit")
    site.start_bridge()
    kill(site, "bridge")
    site.start_unit()
    site.start_bridge()
    assert site.held["H3"] == 1
    said = [record.message for record in caplog.records if "Could not restore" in record.message][-1]
    assert "quiet_level = 1" in said
    assert "heating = 0 (lifted to 1)" in said
    site.run(2)
    kill(site, "bridge")
    site.start_bridge()
    assert site.bridge.keeper.not_restored is None  # though this unit's flow set point can never be read


def test_without_leave_to_block_a_unit_that_is_off_stays_off(rig, tmp_path):
    site = rig("daikin-homehub", start=False)
    site.held["H3"], site.service.status = 0, 503
    (tmp_path / STATE).write_text("")
    site.start_bridge()
    assert site.writes == []


@pytest.mark.parametrize(("pending", "holds"), [(None, -3), (2.0, -3), (2.0, 2)])
def test_a_file_of_the_first_format_is_restored_from(rig, tmp_path, pending, holds):
    site = rig("daikin-homehub", start=False)
    entry = {"own": 1.0, "ours": [-3.0, *[2.0] * bool(pending)], "pending": pending, "sent_s": START_S - 9000}
    entry |= {"changes_s": [START_S - 9000], "by_hand_s": None}
    saved = {
        "format_version": 1,
        "settings": {"curve_offset_k at holding 53": entry},
        "quiet_cost_by_step": {},
    }
    (tmp_path / STATE).write_text(json.dumps(saved))
    site.held["H53"], site.service.status = holds, 503
    site.start_bridge()
    assert site.writes == [("H53", 1)]
