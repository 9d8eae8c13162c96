"""The unit's own mode, and steps in which the unit is given back to its own control."""

import csv

import pytest

from tests.service.support import body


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
