"""What a real unit is told: caps, levels, the dead band, overrides and advice."""

import pytest

from tests.service.support import START, at, body, serving, write_site


def ordered(site, step, modulation):
    site.ok("PUT", "/override", {"modulation": modulation, "until": at(step + 1)})
    return site.setpoint(step, 21)


def test_changed_is_held_against_the_last_write(site):
    modulations = (0.5, 0.56, 0.59, 0.62, 0.55, 0.05, 0, 0, 0.01)
    changed = [ordered(site, step, value)["changed"] for step, value in enumerate(modulations)]
    assert changed == [True, False, False, True, False, True, True, False, True]


def test_a_second_call_in_a_step_is_changed_whether_or_not_the_first_reply_arrived(site):
    ordered(site, 0, 0.5)
    assert [ordered(site, 1, value)["changed"] for value in (0.9, 0.9, 0.5)] == [True, True, True]
    assert not ordered(site, 2, 0.5)["changed"]


def test_the_quiet_level_and_the_power_cap_allow_the_command(new_site):
    site = new_site(
        command={"quiet_levels": [1, 0.7, 0.4], "lever": "quiet_level", "after_valid_until": "hold"}
    )
    replies = [ordered(site, step, value) for step, value in enumerate((0.9, 0.7, 0.45, 0.333, 0))]
    assert [reply["quiet_level"] for reply in replies] == [0, 1, 1, 2, 2]
    assert [reply["changed"] for reply in replies] == [True, True, False, True, False]
    assert replies[3]["power_cap_kw"] == 1.17  # 0.333 · 3.5 = 1.1655
    assert replies[0]["after_valid_until"] == "hold"


def test_an_override_holds_until_it_expires_by_the_sites_own_time(site):
    site.setpoint(0, 23)
    assert (
        site.ok("PUT", "/override", {"modulation": 0.8, "minutes": 40})["until"]
        == "2027-01-17T05:40:00+00:00"
    )
    assert site.ok("GET", "/override")["active"]
    assert [site.setpoint(step, 23)["modulation"] for step in range(4)] == [0.8, 0.8, 0.8, 0]
    assert not site.ok("GET", "/override")["active"]


def test_an_override_on_a_real_site_runs_by_the_clock_and_survives_a_restart(tmp_path):
    now = [START.timestamp() + 60]
    warm = body(indoor_temp_c=23, time=None)
    with serving(tmp_path, write_site(tmp_path), clock=lambda: now[0]) as site:
        site.ok("PUT", "/override", {"modulation": 1, "minutes": 20})
    with serving(tmp_path, tmp_path / "site.toml", clock=lambda: now[0]) as site:
        now[0] += 900
        assert site.ok("POST", "/setpoint", warm)["modulation"] == 1
        site.ok("DELETE", "/override")
        assert site.ok("POST", "/setpoint", warm)["modulation"] == 0


@pytest.mark.parametrize(
    "order",
    [{}, {"until": at(-1)}, {"until": at(1000)}, {"minutes": 10**5}, {"minutes": 5, "modulation": [1, 1]}],
)
def test_an_override_must_expire_within_a_week(site, order):
    site.setpoint()
    assert site.send("PUT", "/override", {"modulation": 1} | order).status_code == 422


def test_an_advisory_site_plans_and_logs_but_asks_for_no_write(new_site):
    site = new_site(control={"advisory": True})
    first, second = site.setpoint(0, 19), site.setpoint(1, 19, applied_modulation=0.2)
    assert (first["advisory"], first["changed"], second["changed"]) == (True, False, False)
    assert [(row["commanded_modulation"], row["modulation"]) for row in site.history()] == [
        (1, 0.2),
        (1, None),
    ]
    assert site.send("PUT", "/override", {"modulation": 1, "minutes": 5}).status_code == 409
