"""Late calls, jumps in time, restarts, and a store that fails."""

import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import event

from quietheat.errors import ConfigError
from tests.service.support import MODEL, Caller, at, codes, serving, tables, write_site

# A second lag and a filter, so that a forgotten or doubled step changes the plan.
LAGGED = MODEL | {"a": [1.39, -0.4], "b": [0.21], "c": [0.006]}
FILTERED = {"model": LAGGED, "control": {"exact": False}}


def test_late_calls_get_a_command_and_corrupt_nothing(new_site):
    disturbed, calm = new_site(**FILTERED), new_site(**FILTERED)
    replies, indoor_c = disturbed.run(range(5))
    calm.run(range(5))
    repeated = disturbed.setpoint(0, 20.1)
    assert repeated["plan"] == replies[0]["plan"]
    for reply in (repeated, *(disturbed.setpoint(step, 23) for step in (1, 2, 3, -20))):
        assert "call_out_of_order" in codes(reply)
    assert disturbed.ok("GET", "/latest")["reply"] == replies[-1]
    assert disturbed.history() == calm.history()
    assert disturbed.setpoint(5, indoor_c)["plan"] == calm.setpoint(5, indoor_c)["plan"]


def test_one_call_from_a_fast_clock_does_not_make_a_day_of_calls_late(site):
    site.run(range(2))
    site.setpoint(80)
    replies, _ = site.run(range(2, 20))
    assert "call_out_of_order" in codes(replies[0])
    assert codes(replies[-1]) == set()
    assert site.ok("GET", "/latest")["reply"]["time"] == at(19)
    assert len(site.history()) > 3


def test_missed_steps_are_bridged_and_a_jump_keeps_the_history(site):
    site.setpoint(0)
    assert codes(site.setpoint(4, 20)) == {"steps_missed"}
    assert codes(site.setpoint(40_000)) == codes(site.setpoint(5)) == {"time_jump"}
    assert codes(site.setpoint(6, 20)) == set()
    assert len(site.history()) == 5


def test_forgetting_the_state_lets_a_simulation_start_over(site):
    first, _ = site.run(range(3))
    site.ok("DELETE", "/state")
    again, _ = site.run(range(3))
    assert [(reply["plan"], reply["warnings"]) for reply in again] == [(reply["plan"], []) for reply in first]


def test_a_locked_store_still_gives_commands_and_catches_up(tmp_path, new_site):
    quick = {"model": LAGGED, "control": {"exact": False, "deadline_seconds": 3}}
    expected, _ = new_site(**FILTERED).run(range(6))
    with serving(tmp_path, write_site(tmp_path, **quick)) as site:
        before, indoor_c = site.run(range(2))
        with closing(sqlite3.connect(tmp_path / "data/quietheat.sqlite3")) as other:
            other.execute("BEGIN EXCLUSIVE")
            during, indoor_c = site.run(range(2, 4), indoor_c)
            assert site.ok("GET", "/readyz")["store"] == "failing"
            assert "quietheat_store_up 0" in site.send("GET", "/metrics").text
        after, _ = site.run(range(4, 6), indoor_c)
        assert len(site.history()) == 4
    assert [codes(reply) & {"store_unavailable", "steps_missed"} for reply in (*during, *after)] == [
        {"store_unavailable"}, {"store_unavailable"}, set(), set(),
    ]  # fmt: skip
    commands = [reply["modulation"] for reply in (*before, *during, *after)]
    assert commands == pytest.approx([reply["modulation"] for reply in expected], abs=0.01)


def test_a_full_disk_gives_labelled_commands(tmp_path):
    with serving(tmp_path, write_site(tmp_path)) as site:
        engine = site.client.app.state.service.database.engine
        event.listen(
            engine, "checkout", lambda connection, *_: connection.execute("PRAGMA max_page_count = 1")
        )
        replies, indoor_c = site.run(range(12))
    assert "store_unavailable" in codes(replies[-1])
    assert indoor_c == pytest.approx(20, abs=0.1)


def test_without_its_store_a_known_site_is_served_and_its_key_still_checked(tmp_path):
    with serving(tmp_path, api_key="operator") as service:
        site = Caller(service.client, "/sites/a")
        key = site.ok("PUT", "", tables() | {"model": MODEL}, headers={"X-API-Key": "operator"})["key"]
        with closing(sqlite3.connect(tmp_path / "data/quietheat.sqlite3")) as other:
            other.execute("ALTER TABLE sites RENAME TO gone")
            other.execute("DROP TABLE memories")
        assert (
            site.send("POST", "/setpoint", {"indoor_temp_c": 19}, headers={"X-API-Key": "no"}).status_code
            == 401
        )
        service.client.headers["X-API-Key"] = key
        assert "store_unavailable" in codes(site.setpoint())
        assert site.send("GET", "/latest").status_code == 503


def test_a_damaged_store_is_left_alone_and_the_house_stays_warm(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/quietheat.sqlite3").write_bytes(b"not a database" * 100)
    with serving(tmp_path, write_site(tmp_path)) as site:
        reply = site.setpoint(indoor_temp_c=19)
    assert (reply["modulation"], "store_unavailable" in codes(reply)) == (1, True)
    assert (tmp_path / "data/quietheat.sqlite3").read_bytes() == b"not a database" * 100


def test_an_unreadable_state_costs_one_warning(tmp_path):
    with serving(tmp_path, write_site(tmp_path)) as site:
        site.setpoint(0)
        with closing(sqlite3.connect(tmp_path / "data/quietheat.sqlite3")) as other, other:
            other.execute("UPDATE memories SET content = x'00'")
        assert [codes(site.setpoint(step, 20)) for step in (1, 2)] == [{"state_unreadable"}, set()]


def test_a_store_from_a_newer_release_is_refused(tmp_path):
    with serving(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / "data/quietheat.sqlite3")) as other, other:
        other.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(ConfigError, match="newer quietheat"), serving(tmp_path):
        pass


def test_after_a_restart_whoever_wrote_last_wins_table_by_table(tmp_path, caplog):
    refitted, rewritten = MODEL | {"b": [0.4]}, MODEL | {"b": [0.5]}
    with serving(tmp_path, write_site(tmp_path)) as site:
        site.ok("PUT", "/model", refitted)
        site.ok("PATCH", "/quietness", {"weight": 0.7})
    with serving(tmp_path, write_site(tmp_path, comfort={"min_c": 18})) as site:
        now = site.ok("GET", "/settings")
        assert (now["comfort"]["min_c"], now["noise"]["weight"], now["model"]["b"]) == ([18], 0.7, [0.4])
        assert "kept over the unchanged file: noise" in caplog.text
    with serving(tmp_path, write_site(tmp_path, rewritten, noise={"weight": 0.1})) as site:
        now = site.ok("GET", "/settings")
        assert (now["comfort"]["min_c"], now["noise"]["weight"], now["model"]["b"]) == ([20], 0.1, [0.5])
        assert "remains as settings version 3" in caplog.text
        assert site.ok("GET", "/settings/versions/3")["noise"]["weight"] == 0.7
        assert site.ok("GET", "/model/versions/2")["b"] == [0.4]


def test_forgetting_the_config_once_loses_nothing(tmp_path):
    with serving(tmp_path, write_site(tmp_path)) as site:
        site.ok("PUT", "/model", MODEL | {"b": [0.4]})
        site.setpoint()
    with serving(tmp_path) as demo:
        assert demo.history() == []
        assert "demo_house" in codes(demo.plan())
        assert demo.ok("GET", "/sites")["sites"] == ["default"]
    with serving(tmp_path, tmp_path / "site.toml") as site:
        assert (len(site.history()), site.ok("GET", "/model")["b"]) == (1, [0.4])
