"""A store with a damaged value, or with no room: commands go on, no route fails, and the operator is told."""

import json
import resource
import shutil
import sqlite3
import zlib
from contextlib import closing, contextmanager

import pytest

from quietheat.control.solve.planner import no_solver
from quietheat.service.store import damage
from quietheat.service.store.tables import history, memories, sites, versions
from tests.service.support import MODEL, Caller, at, body, codes, message, serving, tables, write_site

SHORT = {"horizon_hours": 0.5, "exact": False}
CAPPED = {"limit": {"day_dba": 51, "night_dba": 51}}
PAGES = (
    "/latest", "/history", "/history?format=csv&for_fitting=true", "/override", "/settings", "/settings/versions",
    "/settings/versions/2", "/model/versions", "/model/versions/2", "/metrics", "/dashboard.json",
)  # fmt: skip
# Of the wrong type, not UTF-8, JSON of another form, and out of range.
JUNK = ("x'ff7b'", "CAST(x'7bff' AS TEXT)", "'[1]'", "9e18")


def served(folder):
    return serving(folder, folder / "site.toml", solver=no_solver)


def edit(folder, statement, *values):
    with closing(sqlite3.connect(folder / "data/quietheat.sqlite3")) as store, store:
        return store.execute(statement, values).fetchall()


@pytest.fixture(scope="module")
def _lived_in(tmp_path_factory):
    """The site file's house and one of a fleet, each with a cap and a model from the API, and three steps."""
    folder = tmp_path_factory.mktemp("lived-in")
    write_site(folder, control=SHORT)
    with served(folder) as default:
        default.ok("PUT", "/sites/a", tables(control=SHORT) | {"model": MODEL})
        for site in (default, Caller(default.client, "/sites/a")):
            site.ok("PUT", "/settings", tables(control=SHORT, noise=CAPPED) | {"model": MODEL | {"b": [0.4]}})
            site.run(range(3), ambient_noise_dba=50)
            site.ok("PUT", "/override", {"modulation": 0.5, "until": at(3)})
    return folder


@pytest.fixture
def folder(_lived_in, tmp_path):
    damage.report.cache_clear()
    return shutil.copytree(_lived_in, tmp_path / "house")


def both(service):
    return service, Caller(service.client, "/sites/a")


def cold_call(site, step=3):
    return site.setpoint(step, 18.5, forecast={"ambient_noise_dba": None})


@pytest.mark.parametrize(
    "column",
    [
        column
        for table in (sites, versions, memories, history)
        for column in table.c
        if column.name not in ("id", "name", "site_id")
    ],
    ids=str,
)
def test_junk_in_any_column_stops_no_command_and_no_page(folder, column):
    # Each site keeps one readable copy of its settings and model.
    rows = edit(
        folder,
        f"SELECT rowid FROM {column.table}" + " WHERE kind NOT LIKE 'spare%'" * (column.table is versions),
    )
    for number, (row,) in enumerate(rows):
        junk = JUNK[(number + len(column.name)) % len(JUNK)]
        edit(folder, f"UPDATE OR IGNORE {column.table} SET {column.name} = {junk} WHERE rowid = ?", row)
    with served(folder) as service:
        for site in both(service):
            assert [path for path in PAGES if site.send("GET", path).status_code >= 500] == []
            reply = cold_call(site)
            assert reply["modulation"] > 0
            assert not codes(reply) & {"store_unavailable", "internal_error"}
            assert site.ok("GET", "/latest")["reply"] == reply
            site.ok("PATCH", "/quietness", {"level": "quiet"})


@pytest.mark.parametrize("kind", ["model", "settings"])
def test_one_bad_byte_in_a_model_or_settings_costs_only_a_warning(folder, kind, caplog):
    edit(
        folder, "UPDATE versions SET content = '!' || substr(content, 2) WHERE kind = ? AND version = 2", kind
    )
    with served(folder) as service:
        assert "spare copy" in caplog.text
        for site in both(service):
            reply = cold_call(site)
            assert kind in message(reply, "store_damaged")
            assert (reply["noise_dba"], site.ok("GET", "/model")["b"]) == (pytest.approx(51, abs=0.01), [0.4])
            site.ok("POST", f"/{kind}/versions/2/restore")
            assert "store_damaged" not in codes(cold_call(site, 4))
        assert "quietheat_damaged_values 2" in service.send("GET", "/metrics").text


def test_without_a_spare_an_earlier_version_stands_in_and_then_the_site_file(folder):
    edit(folder, "UPDATE versions SET content = replace(content, '0.99', '9.99') WHERE version = 2")
    with served(folder) as service:
        reply = cold_call(both(service)[1])
        assert (reply["model_version"], "version 1" in message(reply, "store_damaged")) == (1, True)
        assert service.send("POST", "/model/versions/2/restore").status_code == 409
    edit(folder, "UPDATE versions SET content = '' WHERE kind LIKE '%model'")
    with served(folder) as service:
        assert "site file's" in message(cold_call(service), "store_damaged")
        assert service.send("POST", "/sites/a/setpoint", body()).status_code == 409


def test_a_damaged_override_and_key_are_named(folder):
    edit(folder, "UPDATE sites SET override = replace(override, '0.5', '9.5'), key_hash = 'é'")
    with serving(folder, folder / "site.toml", solver=no_solver, api_key="operator") as service:
        assert service.send("GET", "/latest", headers={"X-API-Key": "other"}).status_code == 401
        service.client.headers["X-API-Key"] = "operator"
        said = str(cold_call(service)["warnings"])
    assert "DELETE /override" in said
    assert "/sites/default/key" in said


def test_a_damaged_last_step_is_bridged_from_the_one_before(folder):
    edit(folder, "UPDATE memories SET content = x'00' WHERE serial = 3")
    with served(folder) as service:
        reply = service.setpoint(3, None)
    assert {"state_unreadable", "steps_missed"} <= codes(reply)
    assert reply["changed"]


def test_a_damaged_reply_is_never_repeated(folder):
    with served(folder) as service:
        first = cold_call(service)
        ((content,),) = edit(folder, "SELECT content FROM memories WHERE serial = 4")
        spoilt = json.loads(zlib.decompress(content)) | {"reply": "{"}
        edit(
            folder,
            "UPDATE memories SET content = ? WHERE serial = 4",
            zlib.compress(json.dumps(spoilt).encode()),
        )
        assert [path for path in PAGES if not service.send("GET", path).is_success] == []
        assert cold_call(service)["plan"] == first["plan"]


def test_a_damaged_row_of_history_is_left_out_and_logged(folder, caplog):
    edit(folder, "UPDATE history SET decided = replace(decided, '0.3', 'NaN') WHERE serial = 1")
    edit(folder, "UPDATE history SET applied = '{' WHERE serial = 2")
    with served(folder) as service:
        assert [(row["time"][11:16], row["learnable"]) for row in service.history()] == [
            ("05:15", False), ("05:30", False),
        ]  # fmt: skip
    assert caplog.text.count("Damaged in the store: the history") == 2


@pytest.mark.parametrize(
    "statement", ["UPDATE alembic_version SET version_num = 'x'", "DELETE FROM alembic_version"]
)
def test_a_damaged_schema_revision_is_told_from_the_tables(folder, statement):
    edit(folder, statement)
    with served(folder) as service:
        assert "store_unavailable" not in codes(cold_call(service))
        assert len(service.history()) == 4


@contextmanager
def no_room():
    """No file can grow, even for root."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("stop", ["clean", "crash", "before an upgrade"])
def test_a_store_that_can_only_be_read_is_read(folder, tmp_path, stop):
    if stop == "before an upgrade":
        edit(folder, "UPDATE alembic_version SET version_num = '0002'")
    if stop == "crash":  # the last change is only in the write-ahead log
        with served(folder) as service:
            service.ok("PUT", "/model", MODEL | {"b": [0.5]})
            folder = shutil.copytree(folder, tmp_path / "crashed")
    write_site(folder, control=SHORT, comfort={"max_c": 23})
    with no_room(), served(folder) as service:
        replies = [cold_call(site) for site in both(service)]
        model, rows = service.ok("GET", "/model"), service.history()
    for reply in replies:
        assert (reply["plan"]["noise_cap_dba"][0], "store_unavailable" in codes(reply)) == (51, True)
    assert replies[0]["plan"]["comfort_max_c"][0] == 23
    assert (model["b"], len(rows)) == ([0.5 if stop == "crash" else 0.4], 3)


def test_the_migration_adds_spares_and_mends_an_order_that_restarted(folder):
    edit(folder, "UPDATE alembic_version SET version_num = '0002'")
    edit(folder, "DELETE FROM versions WHERE kind LIKE 'spare%'")
    edit(folder, "UPDATE history SET serial = 500 WHERE serial = 1")
    with served(folder) as service:
        cold_call(service)
    assert edit(folder, "SELECT count(*), min(version) FROM versions WHERE kind LIKE 'spare%'") == [(4, 2)]
    mine = "SELECT time FROM history JOIN sites ON id = site_id WHERE name = 'default' ORDER BY"
    assert edit(folder, f"{mine} serial") == edit(folder, f"{mine} time")
