"""Any order, spacing, repetition and clock of calls, with restarts, overrides and changes of settings.

A seeded walk, in which a BMS follows docs/integrating.md. After every call:

- it holds what the last reply says;
- no start or stop is handed out within the run or rest time of the one before;
- the newest history is there.
"""

from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from quietheat.control.solve.planner import no_solver, solve_here
from tests.service.support import MODEL, START, body, codes, serving, tables, write_site

RUN_STEPS, REST_STEPS, HORIZON_STEPS, DEAD_BAND = 3, 4, 6, 0.1
HOUSE = {
    "heat_pump": {
        "min_modulation": 0.4,
        "min_run_minutes": 15 * RUN_STEPS,
        "min_off_minutes": 15 * REST_STEPS,
    },
    "control": {"horizon_hours": HORIZON_STEPS / 4, "exact": False},
    "learning": {"refit": False},
}
LEVELS = {"quiet_levels": [1, 0.7, 0.45]}
# A site's tables, and what the manual has its BMS write.
SITES = {
    "modulation": ({}, ["modulation"]),
    "few writes": ({"command": {"max_writes_per_day": 24}}, ["modulation"]),
    "room_setpoint": ({"command": {"lever": "room_setpoint"} | LEVELS}, ["room_setpoint_c", "quiet_level"]),
    "flow_temp": (
        {"command": {"lever": "flow_temp"} | LEVELS, "hot_water": {"volume_l": 200}},
        ["flow_temp_c", "heating", "quiet_level", "hot_water", "tank_setpoint_c"],
    ),
    "curve_offset": (
        {"command": {"lever": "curve_offset", "max_writes_per_day": 24}},
        ["curve_offset_k", "heating"],
    ),
    "quiet_level": ({"command": {"lever": "quiet_level"} | LEVELS}, ["quiet_level"]),
    "sg_ready": ({"command": {"lever": "sg_ready"}}, ["sg_ready"]),
    "power_cap": ({"command": {"lever": "power_cap"}}, ["power_cap_kw"]),
}
# The field that starts and stops the unit, for the levers that have one.
SWITCHES = {
    "modulation": "modulation",
    "power_cap_kw": "power_cap_kw",
    "flow_temp_c": "heating",
    "curve_offset_k": "heating",
}


class Walk:
    def __init__(self, folder, kind, seed):
        self.folder, self.random, self.stack = folder, Random(seed), ExitStack()
        changes, self.fields = SITES[kind]
        self.tables = HOUSE | changes
        self.config = write_site(folder, **self.tables)
        self.minute, self.indoor_c, self.last_body = 0, 20.3, None
        self.held, self.valid_until = None, None
        self.running, self.since, self.newest = None, None, None
        self.written_times, self.late_steps = [], set()
        self.trail = []
        self.restart()

    def solve(self, task, seconds):
        return (solve_here if self.random.random() < 0.5 else no_solver)(task, seconds)

    def restart(self):
        self.stack.close()
        self.site = self.stack.enter_context(
            serving(self.folder, self.config, solver=self.solve, history_days=1)
        )

    def next_step(self):
        self.minute += 15 - self.minute % 15
        self.call()

    def next_minute(self):
        self.minute += 1
        self.call()

    def miss_steps(self):
        self.minute += self.random.choice([30, 45, 60, 300])
        self.call()

    def jump_the_clock(self):
        self.minute += self.random.choice([-3000, -60, -20, 3000])
        self.call()

    def call_late(self):
        self.call(self.minute - self.random.choice([15, 30, 200]))

    def repeat(self):
        self.post(self.last_body or self.body(self.minute))

    def lose_a_reply(self):
        self.minute += self.random.choice([1, 15])
        sent = self.body(self.minute)
        self.check(self.site.ok("POST", "/setpoint", sent))
        self.post(sent)

    def override(self):
        order = {"modulation": self.random.choice([0, 0.6, 1]), "minutes": self.random.choice([10, 50])}
        self.site.ok("PUT", "/override", order)

    def end_the_override(self):
        self.site.ok("DELETE", "/override")

    def change_settings(self):
        comfort = {"min_c": self.random.choice([19, 20, 21])}
        model = MODEL | {"b": [self.random.choice([0.35, 0.4])]}
        self.site.ok("PUT", "/settings", tables(**self.tables, comfort=comfort) | {"model": model})

    def forget(self):
        self.site.ok("DELETE", "/state")
        self.running = self.newest = None

    def body(self, minute):
        self.indoor_c += self.random.uniform(-0.5, 0.5) + 0.2 * (20.3 - self.indoor_c)
        reading = self.random.choice([round(self.indoor_c, 1)] * 12 + [None, 0.0, 14.0])
        prices = [self.random.choice([0.05, 0.6]) for _ in range(HORIZON_STEPS)]
        time = (START + timedelta(minutes=minute)).isoformat()
        tank = (
            {"tank_temp_c": self.random.choice([None, 39, 44, 47, 53])} if "hot_water" in self.fields else {}
        )
        return body(0, reading, HORIZON_STEPS, {"price_per_kwh": prices}, time=time, **tank)

    def call(self, minute=None):
        self.post(self.body(self.minute if minute is None else minute))

    def post(self, sent):
        if self.held and datetime.fromisoformat(sent["time"]) >= self.valid_until + timedelta(minutes=15):
            self.held = None  # the command expired, and the unit was released
        self.last_body, reply = sent, self.site.ok("POST", "/setpoint", sent)
        self.check(reply)
        said = {name: reply[name] for name in self.fields}
        self.held = said if reply["changed"] else self.held
        self.valid_until = datetime.fromisoformat(reply["valid_until"])
        assert self.held is not None
        if self.tables.get("command") is None:
            assert (self.held["modulation"] > 0) == (said["modulation"] > 0)
            assert self.held == pytest.approx(said, abs=DEAD_BAND + 1e-6)
        else:
            assert self.held == said

    def check(self, reply):
        self.trail.append((reply["time"], reply["modulation"], reply["reason"]["code"], *codes(reply)))
        assert not codes(reply) & {"internal_error", "state_unreadable", "store_unavailable", "store_damaged"}
        time = datetime.fromisoformat(reply["time"])
        late = "call_out_of_order" in codes(reply)
        assert None not in [reply[name] for name in self.fields]
        if self.fields[0] in SWITCHES:
            self.check_the_compressor(reply, round((time - START) / timedelta(minutes=15)), late)
        if not late:
            self.written_times.append(f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S}Z")
        assert set(self.written_times[-96:]) <= {row["time"] for row in self.site.history()}

    def check_the_compressor(self, reply, step, late):
        """Time is counted as the caller's clock moves forward. A first command follows no start or stop."""
        running = reply[SWITCHES[self.fields[0]]] > 0
        self.late_steps = self.late_steps | {step} if late else set()
        if late:  # until the clock is taken to have been set back
            assert (
                len(self.late_steps) > 4 or running == self.running or reply["reason"]["code"] == "override"
            )
            return
        if self.running is None or "time_jump" in codes(reply) or abs(step - self.newest) > 96:
            self.running, self.since = running, None
        elif running != self.running:
            if self.since is not None and reply["reason"]["code"] != "override":
                assert step - self.since >= (RUN_STEPS if self.running else REST_STEPS)
            self.running, self.since = running, step
        self.newest = step


MOVES = {
    Walk.next_step: 30,
    Walk.next_minute: 14,
    Walk.miss_steps: 3,
    Walk.jump_the_clock: 2,
    Walk.call_late: 4,
    Walk.repeat: 4,
    Walk.lose_a_reply: 3,
    Walk.override: 2,
    Walk.end_the_override: 1,
    Walk.change_settings: 3,
    Walk.forget: 1,
    Walk.restart: 1,
}


def take_a_walk(folder, kind, seed, moves):
    walk = Walk(folder, kind, seed)
    try:
        for move in walk.random.choices(list(MOVES), list(MOVES.values()), k=moves):
            walk.trail.append(move.__name__)
            move(walk)
    except AssertionError as error:
        error.add_note("\n".join(map(str, walk.trail[-24:])))
        raise
    finally:
        walk.stack.close()


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(SITES)))
def test_the_invariants_hold(tmp_path, kind, seed):
    take_a_walk(tmp_path, kind, seed, moves=45)
