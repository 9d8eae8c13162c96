"""More calls than solvers. The solver here waits for the test, so nothing depends on the machine's speed."""

import asyncio
import threading
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

from quietheat.control.solve.planner import no_solver
from quietheat.service.step.lanes import Lane
from tests.service.support import MODEL, Caller, body, codes, serving, tables, write_site


class Held:
    """A solver that fails once it is let go."""

    def __init__(self):
        self.entered, self.go = threading.Semaphore(0), threading.Event()

    def __call__(self, task, seconds):
        self.entered.release()
        self.go.wait(120)
        return no_solver(task, seconds)


def test_a_call_with_every_thread_taken_gets_a_fallback_and_probes_still_answer(tmp_path):
    solver = Held()
    with (
        serving(tmp_path, write_site(tmp_path), solver=solver, workers=1) as site,
        ThreadPoolExecutor(5) as threads,
    ):
        hurried = Caller(site.client, "/sites/hurried")
        hurried.ok("PUT", "", tables(control={"deadline_seconds": 0.5}) | {"model": MODEL})
        slow = [threads.submit(site.setpoint, 0, 20 + number / 100) for number in range(5)]
        try:
            assert all(solver.entered.acquire(timeout=60) for _ in slow)
            reply = hurried.setpoint(indoor_temp_c=19)
            assert site.ok("GET", "/healthz")["status"] == site.ok("GET", "/readyz")["status"] == "ok"
            assert not any(call.done() for call in slow)
        finally:
            solver.go.set()
        assert all(call.result()["status"] == "fallback" for call in slow)
    assert (reply["status"], reply["modulation"], "overloaded" in codes(reply)) == ("fallback", 1, True)


def test_plans_get_429_past_a_queue_of_64_and_setpoint_does_not_wait_for_them(tmp_path):
    solver = Held()
    config = write_site(tmp_path, control={"deadline_seconds": 600})
    with serving(tmp_path, config, solver=solver, workers=2) as site, ThreadPoolExecutor(67) as threads:
        plans = [threads.submit(site.send, "POST", "/plan", body()) for _ in range(66)]
        try:
            (refused,) = wait(plans, 60, FIRST_COMPLETED).done
            command = threads.submit(site.setpoint)
            assert all(solver.entered.acquire(timeout=60) for _ in ("plan", "setpoint"))
        finally:
            solver.go.set()
        assert (refused.result().status_code, refused.result().headers["Retry-After"]) == (429, "5")
        assert sum(plan.result().status_code == 200 for plan in plans) == 65
        assert command.result()["modulation"] >= 0


def test_the_earliest_deadline_goes_first_and_a_long_backlog_starts_its_fallbacks_early():
    async def scenario():
        lane, go, turns = Lane("test", 1), threading.Event(), []

        def work(turn):
            turns.append((turn.until, turn.solver_s, turn.left_s))
            return ""

        blocker = lane.submit(time.monotonic() + 1000, lambda _: str(go.wait(60)))
        now = time.monotonic()
        # At 30 ms each, with the same again for caution, 2,000 fallbacks need more than the 100 s that are left.
        backlog = [lane.submit(now + 100, work) for _ in range(2000)]
        await backlog[0]
        go.set()
        urgent = lane.submit(now + 50, work)
        await asyncio.gather(blocker, urgent, *backlog)
        lane.close()
        return now, turns

    now, turns = asyncio.run(scenario())
    assert turns[0][1] == 0
    assert turns[0][2] > 50
    assert turns[-1][1] > 0
    assert [until for until, _, _ in turns].index(now + 50) < 100
