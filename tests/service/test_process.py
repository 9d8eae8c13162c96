"""The real command, with real workers, signals and PostgreSQL."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import psutil
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from quietheat.cli.main import main
from quietheat.control.solve.planner import no_solver
from quietheat.control.solve.pool import SolverPool
from quietheat.service.settings import ServiceSettings
from quietheat.service.store.database import Database, database_url
from quietheat.service.store.tables import metadata
from tests.service.support import MODEL, Caller, Server, codes, serving, tables, write_site

# Everything that has a memory: a second lag, the filter, and run and rest times.
HOUSE = {
    "model": MODEL | {"a": [1.39, -0.4], "b": [0.21], "c": [0.006]},
    "control": {"exact": False},
    "heat_pump": {"min_modulation": 0.6, "min_run_minutes": 45, "min_off_minutes": 30},
}
READINGS_C = (20.6, 20.45, 20.4, 20.5, 20.7, 20.9, 20.8, 20.6, 20.4, 20.3)


def plans(callers, steps):
    replies = [callers[step % len(callers)].setpoint(step, READINGS_C[step]) for step in steps]
    return np.array([reply["plan"]["modulation"] + reply["plan"]["indoor_temp_c"] for reply in replies])


@pytest.fixture
def unbroken(new_site):
    return plans([new_site(**HOUSE)], range(10))


def test_after_kill_9_on_another_host_zone_the_commands_are_those_of_an_unbroken_run(tmp_path, unbroken):
    config = write_site(tmp_path, **HOUSE)
    with Server(tmp_path, "--config", config) as server, ThreadPoolExecutor(1) as threads:
        site = server.ready()
        workers = psutil.Process(server.process.pid).children()
        first = plans([site], range(4))
        cut_short = threads.submit(plans, [site], [4])
        time.sleep(0.02)
        server.kill()
        with suppress(httpx.TransportError):
            cut_short.result()
    _, alive = psutil.wait_procs(workers, timeout=5)
    assert [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE] == []

    variables = {"QUIETHEAT_CONFIG": str(config), "QUIETHEAT_API_KEY": "s3cret", "TZ": "Pacific/Auckland"}
    with Server(tmp_path, **variables) as server:
        site = server.ready()
        assert site.send("GET", "/history?key=s3cret").status_code == 401
        site.client.headers["X-API-Key"] = "s3cret"
        assert np.vstack([first, plans([site], range(4, 10))]) == pytest.approx(unbroken, abs=0.01)
        assert len(site.history()) == 10
        server.process.terminate()
        assert server.process.wait(60) == 0
    assert [event["site"] for event in server.events() if event["event"] == "step"][-5:] == ["default"] * 5
    assert "s3cret" not in server.log.read_text()


def test_two_replicas_share_one_postgresql_and_one_may_die(tmp_path, postgres_url, unbroken):
    variables = {"QUIETHEAT_DATABASE_URL": postgres_url}
    with Server(tmp_path, **variables) as one, Server(tmp_path, **variables) as other:
        sites = [Caller(server.ready().client, "/sites/shared") for server in (one, other)]
        sites[0].ok("PUT", "", tables(**HOUSE))
        alternating = plans(sites, range(5))
        with ThreadPoolExecutor(8) as threads:
            racing = list(threads.map(lambda site: site.setpoint(5, READINGS_C[5]), sites * 4))
        assert all(reply == racing[0] for reply in racing)

        sites[0].ok("PUT", "/override", {"modulation": 0.77, "minutes": 30})
        assert sites[1].plan(6)["modulation"] == 0.77
        sites[0].ok("DELETE", "/override")
        one.kill()
        assert np.vstack([alternating, plans(sites[1:], range(5, 10))]) == pytest.approx(unbroken, abs=0.01)
        assert len(sites[1].history()) == 10
    assert not (tmp_path / "quietheat-data").exists()


def test_postgresql_going_away_and_coming_back_needs_no_restart(tmp_path, postgres_url):
    import psycopg

    server, _, name = postgres_url.rpartition("/")
    with psycopg.connect(f"{server}/postgres", autocommit=True) as admin:

        def allow(connections):
            admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS {connections}")
            admin.execute(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s", [name]
            )

        allow(False)
        with serving(tmp_path, write_site(tmp_path), database_url=postgres_url) as site:
            assert codes(site.setpoint(0)) == {"store_unavailable"}
            allow(True)
            assert any(time.sleep(0.1) or site.ok("GET", "/healthz")["store"] == "ok" for _ in range(600))
            assert codes(site.setpoint(1)) == set()
            allow(False)
            assert codes(site.setpoint(2, 20)) == {"store_unavailable"}
            allow(True)
            assert codes(site.setpoint(3, 20)) <= {"store_unavailable"}  # a new connection may be slow
            assert codes(site.setpoint(4, 20)) == set()


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_the_migrations_make_the_tables_that_the_code_uses(tmp_path, request, monkeypatch, capsys, engine):
    if engine == "postgresql":
        monkeypatch.setenv("QUIETHEAT_DATABASE_URL", request.getfixturevalue("postgres_url"))
    for _ in range(2):
        with pytest.raises(SystemExit, match="0"):
            main(["migrate", "--data-dir", str(tmp_path)])
        assert "is at schema" in capsys.readouterr().out
    database = Database(database_url(ServiceSettings(data_dir=tmp_path)))
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
    database.close()


def test_a_solver_out_of_time_gives_a_checked_plan_or_a_labelled_fallback(new_site, use_solver):
    def out_of_time(task, _):
        return pool.solver()(task, 0.1)

    hard = {
        "control": {"horizon_hours": 24, "gap": 0, "solver": "scip"},
        "noise": {"cost": "ratio", "weight": 1},
    }
    site = new_site(**hard, heat_pump={"sound_dba": [[0, 0], [0.2, 40], [0.7, 60], [1, 60]]})
    with SolverPool(1) as pool:
        pool.wait_ready(120)
        use_solver(out_of_time)
        reply = site.setpoint(indoor_temp_c=20, steps=96)
    assert reply["status"] == ("fallback" if "solver_fallback" in codes(reply) else "feasible")
    assert min(reply["plan"]["indoor_temp_c"]) > 19.9
    assert new_site(control={"deadline_seconds": 0.001}).setpoint()["status"] == "fallback"


def test_a_thousand_calls_with_a_tenth_failing_leave_the_process_level(tmp_path):
    def solver(task, seconds):
        calls.append(None)
        if len(calls) % 500 == 250:
            psutil.Process(pool.pids[0]).kill()
        return (pool.solver() if len(calls) % 10 else no_solver)(task, seconds)

    def levels():
        return process.memory_info().rss / 2**20, process.num_fds(), len(pool.pids), len(process.children())

    calls, process = [], psutil.Process()
    config = write_site(tmp_path, control={"horizon_hours": 0.25}, noise={"weight": 0})
    with SolverPool(1) as pool, serving(tmp_path, config, solver=solver) as site:
        site.run(range(100))
        start = levels()
        fallbacks = sum(site.setpoint(step, 20)["status"] == "fallback" for step in range(100, 1000))
        end = levels()
    assert 90 <= fallbacks <= 92
    assert end[0] < start[0] + 30
    assert end[1] <= start[1] + 12  # the store's threads may still open their connections
    assert end[2:] == start[2:]


@pytest.mark.parametrize(
    ("arguments", "variables", "words"),
    [
        (["serve", "--host", "192.0.2.1"], {}, "Set QUIETHEAT_API_KEY"),
        (["serve"], {"QUIETHEAT_WORKERS": "many"}, "QUIETHEAT_WORKERS"),
        (["serve", "--log-level", "loud"], {}, "--log-level"),
        (
            ["migrate"],
            {"QUIETHEAT_DATABASE_URL": "mysql://user:s3cret@db.invalid/x"},
            "QUIETHEAT_DATABASE_URL",
        ),
    ],
)
def test_bad_options_stop_the_start_with_one_message(monkeypatch, capsys, arguments, variables, words):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert "s3cret" not in line


def test_sigterm_answers_the_call_in_flight_and_exits_with_0(tmp_path):
    control = {"horizon_hours": 24, "gap": 0, "solver": "scip", "deadline_seconds": 600}
    unit = {"sound_dba": [[0, 0], [0.2, 40], [0.7, 60], [1, 60]]}
    config = write_site(tmp_path, control=control, noise={"cost": "ratio", "weight": 1}, heat_pump=unit)
    with Server(tmp_path, "--config", config) as server, ThreadPoolExecutor(1) as threads:
        site = server.ready()
        (worker,) = psutil.Process(server.process.pid).children()
        idle_s = worker.cpu_times().user
        call = threads.submit(site.setpoint, 0, 20, 96)
        while worker.cpu_times().user < idle_s + 0.1 and not call.done():
            time.sleep(0.02)
        server.process.terminate()
        assert call.result()["status"] == "fallback"
        assert server.process.wait(60) == 0
        assert not worker.is_running()
