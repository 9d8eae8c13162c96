"""The owner's setting under units that round, lag, revert and go stale, each drawn by a seed. No link is opened."""

import math
from random import Random
from types import SimpleNamespace

import pytest

from quietheat.bridge.config import load_config
from quietheat.bridge.journal import Saved
from quietheat.bridge.keeper import Keeper
from quietheat.bridge.loop import STOP_S
from quietheat.bridge.points import Sample
from tests.bridge.support import START_S, write_config

TICK_S, MINUTE_S, HOUR_S = 10, 60, 3600
SEEDS = range(40)
# The owner's values, the commands, and one press of a button.
POINTS = {
    "curve_offset_k": ([-2, 0, 1], [-5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5], 1),
    "room_setpoint_c": ([20, 21, 22], [17, 17.5, 18.5, 19, 19.5, 20.5, 21, 22.5, 23, 24.5], 1),
    "tank_setpoint_c": ([48, 50], [40, 42, 44, 45, 50, 53, 55, 58], 1),
    "quiet_level": ([0, 1], [0, 1, 2, 3], 1),
}


class Device:
    """`value` is what it acts on. `shown` is what it tells."""

    def __init__(self, value, lag_s=0, echo_s=0, whole=False, limits=(-99, 99), loses=lambda: False):
        self.value, self.lag_s, self.echo_s = float(value), lag_s, echo_s
        self.whole, self.limits, self.loses = whole, limits, loses
        self.now_s, self.queue, self.writes, self.past = START_S, [], [], [self.value]
        self.echo, self.mask, self.away_until_s = (0, None), (0, None, False), 0

    def write(self, _, raw):
        self.writes.append((self.now_s, raw))
        if self.now_s >= self.away_until_s and not self.loses():
            taken = math.floor(raw + 0.5) if self.whole else raw
            self.queue.append(
                (self.now_s + self.lag_s, float(min(max(taken, self.limits[0]), self.limits[1])))
            )
            self.echo = (self.now_s + self.echo_s, raw)

    def released(self, _):
        return None

    def show_for(self, seconds, value, retained=False):
        self.mask = (self.now_s + seconds, float(value), retained)

    def sample(self):
        while self.queue and self.queue[0][0] <= self.now_s:
            self.value = self.queue.pop(0)[1]
            self.past.append(self.value)
        if self.now_s < self.away_until_s:
            return Sample(problem="no answer", waiting=True)
        if self.now_s < self.mask[0]:
            return Sample(self.mask[1], self.mask[1], retained=self.mask[2])
        shown = self.echo[1] if self.now_s < self.echo[0] else self.value
        return Sample(shown, shown)


class Home:
    def __init__(self, folder, name, device, *unit):
        point = f'{name} = {{ entity = "number.it" }}'
        self.config = load_config(
            write_config(
                folder, "http://127.0.0.1:1", "homeassistant", "homeassistant://127.0.0.1:1", [point], unit
            )
        )
        self.name, self.device, self.wanted = name, device, None
        self.journal = SimpleNamespace(saved=Saved(), lost=False, save=lambda: None)
        self.restart()
        self.run(TICK_S)

    def restart(self):
        self.journal.saved = Saved.model_validate_json(self.journal.saved.model_dump_json())
        self.keeper = Keeper(self.config, self.device, self.journal)

    def _round(self, groups, hurry=False):
        for _ in range(2):
            if not self.keeper.apply(groups, {self.name: self.device.sample()}, self.device.now_s, hurry):
                break
        self.device.now_s += TICK_S

    def run(self, seconds):
        for _ in range(seconds // TICK_S):
            self._round([] if self.wanted is None else [{self.name: float(self.wanted)}])

    def command(self, wanted, minutes=15):
        self.wanted = wanted
        self.run(minutes * MINUTE_S)

    def stop(self):
        """Returns what the unit acts on once every write has landed."""
        deadline_s = self.device.now_s + STOP_S
        while self.keeper.held and self.device.now_s < deadline_s:
            self._round([], hurry=True)
        self.device.now_s += HOUR_S
        self.device.sample()
        return self.device.value


def drawn(folder, seed, *unit, names=tuple(POINTS), **fixed):
    random = Random(seed)
    name = random.choice(names)
    owners, commands, _ = POINTS[name]
    own = random.choice(owners)
    habits = {
        "lag_s": random.choice([0, 0, 20, 60, 80]),
        "echo_s": random.choice([0, 0, 60]),
        "whole": random.random() < 0.5,
        "limits": random.choice([(-99, 99), (min(own, commands[1]), max(own, commands[-3]))]),
    }
    habits["lag_s"] = min(habits["lag_s"], habits["echo_s"] or math.inf)
    return random, own, commands, Home(folder, name, Device(own, **habits | fixed), *unit)


def upset(random, home, own, commands):
    """One of the things that a unit or its link does for a while."""
    device, seconds = home.device, random.choice([10, 60, 120, 600, 1800, HOUR_S])
    match random.choice(
        ["stale", "retained", "owner's", "its own", "falls back", "away", "crash", "nothing"]
    ):
        case "stale":
            device.show_for(seconds, random.choice(device.past[-3:]))
        case "retained":
            device.show_for(seconds, random.choice(device.past), retained=True)
        case "owner's":
            device.show_for(seconds, own)
        case "its own":
            device.show_for(seconds, math.floor(random.choice(commands)))
        case "falls back":
            device.value = float(own)
        case "away":
            device.away_until_s = device.now_s + seconds
        case "crash":
            home.restart()
    return seconds


# Beyond the first seeds: those where another value hides the answer to a write.
@pytest.mark.parametrize("seed", [*SEEDS, 57, 214, 421, 769, 1000, 1246, 1247, 1340, 1682, 1938])
def test_the_owners_value_survives_whatever_the_unit_shows_for_a_while(tmp_path, seed):
    random, own, commands, home = drawn(tmp_path, seed)
    for _ in range(4):
        for _ in range(random.randint(1, 4)):
            home.command(random.choice([*commands, None]))
        home.wanted = random.choice([*commands, None])
        home.run(random.choice([10, 20, 50, 300]))
        over_s = upset(random, home, own, commands) + home.device.now_s
        while home.device.now_s < over_s:
            home.command(random.choice([home.wanted, random.choice(commands)]), minutes=5)
        home.run(5 * MINUTE_S)
    home.wanted = random.choice(commands)
    home.run(random.choice([10, 20, 50, 900]))
    assert home.stop() == own


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stop_in_the_middle_of_it_leaves_the_owners_value(tmp_path, seed):
    random, own, commands, home = drawn(tmp_path, seed)
    for _ in range(random.randint(1, 6)):
        home.command(random.choice(commands))
    home.device.show_for(HOUR_S, math.floor(random.choice([own, *commands, *home.device.past])))
    home.run(random.choice([20, 600, 3000]))
    assert home.stop() == own


@pytest.mark.parametrize("seed", SEEDS)
def test_a_press_applies_to_the_owners_value(tmp_path, seed):
    random, own, commands, home = drawn(tmp_path, seed, names=tuple(POINTS)[:3], limits=(-99, 99))
    home.command(random.choice(commands))
    home.command(random.choice([commands[0], commands[-1]]), minutes=90)
    press = random.choice([-1, 1]) * POINTS[home.name][2]
    home.device.value += press
    home.command(random.choice(commands), minutes=10)
    assert home.device.value == own + press
    for _ in range(random.choice([0, 12])):
        home.command(random.choice(commands))
    assert home.stop() == own + press


@pytest.mark.parametrize("seed", SEEDS)
def test_a_new_value_that_lasts_is_the_owners(tmp_path, seed):
    random, own, commands, home = drawn(tmp_path, seed, limits=(-99, 99))
    home.command(random.choice([commands[0], None]), minutes=90)
    home.device.value = chosen = float(own + 2)
    writes = len(home.device.writes)
    home.command(commands[0], minutes=60)
    if random.random() < 0.5:
        home.restart()
    home.command(commands[0], minutes=55)
    assert len(home.device.writes) == writes
    home.command(commands[0])
    assert home.device.value == commands[0]
    assert home.stop() == chosen


@pytest.mark.parametrize("seed", SEEDS)
def test_no_hour_has_more_commands_than_the_limit_and_none_keeps_the_unit_from_its_own(tmp_path, seed):
    limit, losing = 1 + seed % 4, Random(seed)
    loses = lambda: losing.random() < 0.4 and home.wanted is not None  # noqa: E731
    random, own, commands, home = drawn(tmp_path, seed, f"max_writes_per_hour = {limit}", loses=loses)
    for _ in range(16):
        home.command(random.choice([*commands, home.wanted]))
        if random.random() < 0.2:
            home.restart()
    writes = home.device.writes
    for time_s, raw in writes:
        assert raw == own or sum(time_s - HOUR_S < other_s <= time_s for other_s, _ in writes) <= limit
    home.command(None, minutes=20)
    assert home.device.value == own


@pytest.fixture
def offset(tmp_path):
    """`offset(*lines)`: a pause, written as -5 over the owner's 0."""

    def paused(*unit):
        home = Home(tmp_path, "curve_offset_k", Device(0), *unit)
        home.command(-5)
        return home

    return paused


def written(home):
    return [raw for _, raw in home.device.writes]


@pytest.mark.parametrize("wanted", [-4, 2])
def test_the_limit_does_not_prolong_a_pause(offset, wanted):
    home = offset("max_writes_per_hour = 1")
    home.command(wanted, minutes=1)
    assert written(home) == [-5, 0]


@pytest.mark.parametrize("value", [-4, -2, 3])
def test_a_change_that_the_unit_itself_takes_back_was_no_persons(offset, value):
    home = offset()
    home.device.value = float(value)
    home.command(-5, minutes=60)
    home.device.value = -5.0
    home.command(-3)
    assert home.device.value == -3
    assert home.stop() == 0


def test_an_earlier_value_is_put_right_once_and_then_is_a_persons(offset):
    home = offset()
    home.command(-4)
    home.command(-5)
    for expected in (-5, 1):
        home.device.value = -4.0
        home.command(-5, minutes=10)
        assert home.device.value == expected


def test_an_old_value_does_not_become_the_owners_after_the_unit_is_handed_back(offset):
    home = offset()
    home.command(None, minutes=180)
    home.device.show_for(5 * MINUTE_S, -5, retained=True)
    home.command(2)
    assert home.device.value == 2
    assert home.stop() == 0


@pytest.mark.parametrize(("habits", "seconds"), [({"echo_s": 30, "whole": True}, 600), ({"lag_s": 60}, 20)])
def test_21_degrees_come_back_from_a_rounded_or_late_18_and_a_half(tmp_path, habits, seconds):
    home = Home(tmp_path, "room_setpoint_c", Device(21, **habits))
    home.wanted = 18.5
    home.run(seconds)
    assert home.keeper.remarks == []
    assert home.stop() == 21
    assert home.keeper.owed == {}


@pytest.mark.parametrize("own", [21, 19])
def test_a_rounded_answer_costs_one_write(tmp_path, own):
    home = Home(tmp_path, "room_setpoint_c", Device(own, whole=True))
    home.command(18.5, minutes=180)
    assert written(home) == [18.5]


def test_the_original_is_kept_until_the_restore_has_held(offset):
    home = offset()
    home.device.show_for(60, 0)  # an echo of a restore that is lost
    home.device.loses = lambda: len(home.device.writes) == 2
    home.command(None, minutes=1)
    assert (home.device.value, home.keeper.held) == (-5, {"curve_offset_k": "0"})
    home.command(None, minutes=5)
    assert (home.device.value, home.keeper.held) == (0, {})
