"""The unit's own mode, and steps in which the unit is given back to its own control."""

import csv

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.service.support import at, body, codes, serving, write_site

TANK = {"hot_water": {"volume_l": 200}}


def as_csv(site, **query):
    return list(
        csv.DictReader(site.send("GET", "/history", params={"format": "csv"} | query).text.splitlines())
    )


def test_the_mode_is_kept_in_the_history_as_it_was_at_each_call(site):
    sent = ["heating", " Cooling", "off", "away", "fault", None, "unavailable"]
    for step, mode in enumerate(sent):
        site.setpoint(step, mode=mode)
    kept = ["heating", "cooling", "off", "away", "fault", None, None]
    assert [row["mode"] for row in site.history()] == kept
    assert [row["mode"] for row in as_csv(site)] == [mode or "" for mode in kept]


def test_the_latest_call_can_be_planned_again_with_its_mode(site):
    site.setpoint(mode="away")
    request = site.ok("GET", "/latest")["request"]
    assert request["mode"] == "away"
    assert site.send("POST", "/plan", request).status_code == 200


@pytest.mark.parametrize("mode", ["cool", "=1+1", 2, True, ["heating"], {}])
def test_an_unknown_mode_is_refused_with_the_words_to_choose_from(site, mode):
    response = site.send("POST", "/setpoint", body(mode=mode))
    assert response.status_code == 422
    assert "heating, cooling, off, away, fault" in response.json()["fields"]["mode"]
    assert site.history() == []


def test_a_step_that_began_or_ended_in_another_mode_stays_out_of_a_fit(site):
    for step, mode in enumerate(["heating", "heating", "cooling", "cooling", *["heating"] * 4]):
        site.setpoint(step, mode=mode, applied_modulation=0.5)
    rows = as_csv(site, for_fitting=True)
    assert [row["modulation"] for row in rows[:4]] == ["0.5", "", "", ""]
    assert rows[6]["modulation"] == "0.5"
    assert rows[2]["mode"] == "cooling"


def gauges(site):
    families = text_string_to_metric_families(site.send("GET", "/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


@pytest.mark.parametrize("flag", ["release", "release_hot_water"])
def test_a_hand_back_and_its_end_are_flagged_though_no_lever_moves(site, controller, flag):
    flags, replies = [False, False, True, True, False, False], []
    for step, value in enumerate(flags):
        controller.decision = {flag: value}
        replies.append(site.setpoint(step, 23))  # so warm that the unit rests throughout
        assert gauges(site)[(f"quietheat_site_{flag}",)] == value
    assert [reply["modulation"] for reply in replies] == [0] * 6
    assert [reply[flag] for reply in replies] == flags
    assert [reply["changed"] for reply in replies] == [True, False, True, False, True, False]
    assert [row[flag] for row in site.history()] == flags
    assert [row[flag] for row in as_csv(site)] == list("001100")


def test_while_handed_back_a_lever_that_moves_is_flagged(site, controller):
    controller.decision = {"release": True}
    replies = [site.setpoint(step, room_c) for step, room_c in enumerate((20.9, 20.7, 19.9))]
    assert replies[1]["modulation"] == 0 < replies[2]["modulation"]
    assert [reply["changed"] for reply in replies] == [True, False, True]


def test_a_repeated_call_and_a_restart_give_the_same_hand_back(tmp_path, controller):
    config = write_site(tmp_path)
    with serving(tmp_path, config) as site:
        site.setpoint(0, 23)
        controller.decision = {"release": True}
        first = site.setpoint(1, 23)
        assert (first["release"], first["changed"]) == (True, True)
        assert site.setpoint(1, 23) == first
        assert gauges(site)[("quietheat_releases_total",)] == 1
    with serving(tmp_path, config) as site:
        assert site.setpoint(1, 23) == first
        assert not site.setpoint(2, 23)["changed"]


def test_the_history_does_not_suppose_that_a_unit_on_its_own_obeys(site, controller):
    controller.decision = {"release": True}
    site.setpoint(0, 19.5)
    (row,) = site.history()
    assert row["commanded_modulation"] > 0
    assert (row["modulation"], row["noise_dba"]) == (None, None)


def test_the_sound_of_a_cooling_unit_is_counted(site):
    for step in range(2):
        site.setpoint(step, 23, mode="cooling", applied_modulation=0.5, power_kw=1.7, heat_kw=-5)
    assert site.history()[0]["noise_dba"] == pytest.approx(45)  # halfway from 30 to 60 dB
    assert gauges(site)[("quietheat_site_mode", "cooling")] == 1
    assert gauges(site)[("quietheat_site_mode", "heating")] == 0


def test_a_pause_reaches_the_controller_until_it_expires(site, controller):
    site.setpoint(0)
    shown = {"active": True, "modulation": None, "release": True, "until": "2027-01-17T05:45:00+00:00"}
    assert site.ok("PUT", "/override", {"release": True, "minutes": 45}) == shown
    assert site.ok("GET", "/override") == shown
    paused = []
    for step in (1, 2, 3):
        site.setpoint(step)
        paused.append(gauges(site)[("quietheat_site_paused",)])
    assert [each and (each.release, each.steps) for each in controller.overrides] == [
        None,
        (True, 2),
        (True, 1),
        None,
    ]
    assert paused == [1, 1, 0]
    assert site.ok("GET", "/override") == {
        "active": False,
        "modulation": None,
        "release": False,
        "until": None,
    }


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ({"release": True, "modulation": 0, "minutes": 60}, "give modulation or release, not both"),
        ({"release": False, "minutes": 60}, "give a modulation, or"),
        ({"until": at(4)}, "give a modulation, or"),
        ({"release": True}, "minutes and until"),
        ({"release": "yes", "minutes": 60}, "release: "),
    ],
)
def test_an_unclear_pause_is_refused(site, order, cause):
    response = site.send("PUT", "/override", order)
    assert (response.status_code, cause in response.json()["detail"]) == (422, True)
    assert not site.ok("GET", "/override")["active"]


@pytest.mark.parametrize("flag", ["release", "release_hot_water"])
@pytest.mark.parametrize("apart", [1, 2, 4])
def test_after_a_failure_of_the_controller_a_hand_back_holds_for_an_hour(new_site, controller, flag, apart):
    site = new_site(**TANK)
    controller.decision = {flag: True}
    site.setpoint(0, tank_temp_c=50)
    controller.decision, controller.fails = {}, True
    replies = [site.setpoint(1, tank_temp_c=50)]
    controller.fails = False
    replies += [site.setpoint(step, tank_temp_c=50) for step in range(1 + apart, 6, apart)]
    *held, last = replies
    assert "internal_error" in codes(held[0])
    for reply in held:
        assert (reply["release"], reply["release_hot_water"]) == (True, True)
        assert reply["reason"]["code"] == "release_kept"
    assert all(each.release for each in controller.overrides[1:-1])
    assert (last["time"], last["release"], last["changed"]) == (at(5), False, True)


@pytest.mark.parametrize(("mode", "released"), [("heating", False), ("cooling", True), ("fault", True)])
def test_a_failure_of_the_controller_commands_only_a_unit_that_heats(site, controller, mode, released):
    site.setpoint(0)
    controller.fails = True
    reply = site.setpoint(1, mode=mode)
    assert ("internal_error" in codes(reply), reply["release"]) == (True, released)


@pytest.mark.parametrize("room_c", [20.1, 20.3], ids=["repeated", "another"])
def test_a_late_call_does_not_take_over_a_unit_that_was_handed_back_since(site, controller, room_c):
    assert not site.setpoint(0, 20.1)["release"]
    controller.decision = {"release": True}
    site.setpoint(1)
    controller.decision = {}
    late = site.setpoint(0, room_c)
    assert ("call_out_of_order" in codes(late), late["release"]) == (True, True)
