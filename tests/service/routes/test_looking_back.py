"""Who was in control, the nights, complaints, before and after, and watching."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import text

from tests.bridge.support import until
from tests.evidence.support import table, weeks
from tests.service.past import write_past
from tests.service.support import MODEL, at, tables, write_site

EVENING = 64  # 22:00


def database(caller):
    return caller.client.app.state.service.database


def past(caller, frame, control):
    write_past(database(caller), caller.prefix.removeprefix("/sites/"), frame, control)


def test_the_history_says_who_was_in_control_and_what_was_reported(site):
    site.setpoint(0)
    site.ok("PUT", "/override", {"modulation": 0.5, "minutes": 20})
    site.setpoint(1, applied_modulation=0.4)
    site.ok("PUT", "/override", {"release": True, "minutes": 20})
    site.setpoint(2)
    site.setpoint(3, mode="fault", applied_modulation=0.3)
    site.ok("PUT", "", tables(control={"advisory": True}))
    site.setpoint(4)
    rows = site.history()
    assert [row["control"] for row in rows] == ["quietheat", "override", "paused", "released", "advisory"]
    assert [row["reported"] for row in rows] == [True, False, True, False, False]
    assert [row["step_quiet_cost"] is None for row in rows[:2]] == [False, True]

    older = text("UPDATE history SET decided = json_remove(decided, '$.control', '$.reported')")
    database(site).run(lambda connection: connection.execute(older), write=True)
    assert [row["control"] for row in site.history()][::2] == ["quietheat", "paused", "advisory"]


def test_a_night_of_calls(site):
    """30 + 30 · 0.5 dB for two hours, of which the second comes after a rest of seven."""
    for step in range(EVENING - 1, EVENING + 38):
        speed = 0.5 * (not EVENING + 4 < step <= EVENING + 32)
        site.setpoint(step, 21 + step % 2 / 10, applied_modulation=speed, power_kw=3.5 * speed)
    (night,) = site.ok("GET", "/nights")
    assert night["level_dba"] == pytest.approx(45 + 10 * np.log10(2 / 9), abs=0.001)
    expected = {
        "date": "2027-01-17", "finished": True, "sound": "calculated", "measured": False, "loudest_dba": 45,
        "silence_hours": 7, "silence_from": at(EVENING + 4), "starts": 1, "outdoor_temp_c": 2, "metered": True,
        "energy_kwh": 3.5, "bill": 1.05, "day_bill": None,
    }  # fmt: skip
    assert {name: night[name] for name in expected} == expected
    (row,) = csv.DictReader(io.StringIO(site.send("GET", "/nights?format=csv").text))
    assert (row["date"], row["starts"], row["day_bill"]) == ("2027-01-17", "1", "")
    site.ok("DELETE", "/state")
    assert site.ok("GET", "/nights") == [night]
    assert site.ok("GET", "/nights?until=2027-01-16") == []


def test_a_meter_stands_in_for_the_speed(new_site):
    site = new_site(command={"lever": "room_setpoint"})
    for step in range(EVENING, EVENING + 3):
        site.setpoint(step, power_kw=1.75 + step % 2 / 1e4)
    (night,) = site.ok("GET", "/nights")
    assert (night["sound"], night["level_dba"]) == ("calculated", pytest.approx(45, abs=0.01))


def test_a_command_is_not_passed_off_as_a_report(new_site):
    obedient, other = new_site(), new_site(command={"lever": "room_setpoint"})
    for site in (obedient, other):
        assert site.ok("GET", "/nights") == []
        site.run(range(EVENING, EVENING + 3))
    assert [site.ok("GET", "/nights")[0]["sound"] for site in (obedient, other)] == ["planned", "unknown"]
    assert obedient.ok("POST", "/complaints", {"time": at(EVENING)})["unit"].endswith("and reported nothing.")


NOTES = ["=cmd|' /C calc'!A0", " +1", 'a;=1+1,"x"\r\n@b', "<script>alert(1)</script>", "Brummen \x00 ü 😀"]


def test_complaints_keep_their_text_and_say_what_the_unit_did(site, new_site):
    for step, speed in enumerate([0, 0.5, 0, 0, 0]):
        site.setpoint(step, applied_modulation=speed)
    times = [
        "2027-01-17T06:10",
        "2027-01-17T05:20Z",
        "2027-01-17T06:50",
        "2027-01-17T07:00",
        "1999-01-01T00:00",
    ]
    for time, note in zip(times, NOTES, strict=True):
        site.ok("POST", "/complaints", {"time": time, "note": note})
    listed = site.ok("GET", "/complaints")
    assert [(each["state"], each["level_dba"]) for each in listed[:4]] == [
        ("unknown", None), ("heating", 45), ("still", None), ("still", None),
    ]  # fmt: skip
    assert [each["unit"] for each in listed[2:4]] == [
        "It stood still, but ran within a quarter of an hour.",
        "It stood still.",
    ]
    notes = [
        row["note"]
        for row in csv.DictReader(io.StringIO(site.send("GET", "/complaints?format=csv").text, newline=""))
    ]
    assert notes == ["Brummen   ü 😀", f"'{NOTES[0]}", "'+1", "a;'=1+1,\"x\"\r\n'@b", NOTES[3]]
    assert "&lt;script&gt;" in site.send("GET", "/comparison").text

    assert new_site().send("DELETE", f"/complaints/{listed[0]['id']}").status_code == 404
    site.ok("DELETE", f"/complaints/{listed[0]['id']}")
    assert site.ok("GET", "/complaints") == listed[1:]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"time": "2099-01-01T00:00"}, "future"),
        ({"note": "x" * 501}, "note"),
        ({"time": "tonight"}, "time"),
        ({"note": "\ud800"}, "note"),
    ],
)
def test_a_bad_complaint_is_refused(site, body, words):
    response = site.send("POST", "/complaints", body)
    assert (response.status_code, words in response.json()["detail"]) == (422, True)


def test_before_and_after_from_the_history(new_site, run):
    unit = {"min_modulation": 0.2, "sound_dba": [[0.2, 30], [1, 46]]}
    site, random = (
        new_site(heat_pump=unit),
        np.random.default_rng(3),
    )
    assert site.ok("GET", "/comparison?format=json")["outcome"] == "too_few_nights"
    site.setpoint()
    past(site, weeks(random, "2026-12-01", 3), "advisory")
    past(site, weeks(random, "2026-12-15", 3, 9, days=3), "released")
    past(site, weeks(random, "2026-12-18", 3, -3), "quietheat")
    report = site.ok("GET", "/comparison?format=json")
    level = report["changes"]["level_dba"]
    assert (report["outcome"], report["before"]["nights"], report["after"]["nights"]) == ("quieter", 14, 14)
    assert abs(level["difference"] + 3) <= level["error"]
    assert any("3 nights of mixed" in note for note in report["notes"])
    assert len(site.ok("GET", "/nights?days=400")) == 32

    Path("history.csv").write_bytes(site.send("GET", "/history?format=csv").content)
    printed = run("compare", "history.csv", "--config", write_site(Path(), heat_pump=unit), "--json")
    assert json.loads(printed.out)["changes"]["level_dba"] == level

    def sentences(page):
        return set(
            re.findall(r"[A-Za-z]+(?: [a-z]+){3,}", re.sub(r"(?s)<style.*?</style>|<[^>]*>", "|", page))
        )

    english = sentences(site.send("GET", "/comparison").text)
    run("compare", "history.csv", "--config", "site.toml", "--language", "nl", "--out", "nl.html")
    pages = {"de": site.send("GET", "/comparison?lang=de").text, "nl": Path("nl.html").read_text("utf-8")}
    assert len(english) > 20
    for language, page in pages.items():
        assert (f'lang="{language}"' in page, english & sentences(page)) == (True, set())


def test_watching_gives_an_estimate_after_three_nights(new_site, site):
    """The house of MODEL is held at 21 °C by 0.543 of full speed. It can coast for an hour or two, and no longer."""
    assert site.ok("GET", "/watching")["status"] == "in_control"
    settings = {
        "control": {"advisory": True, "exact": False, "horizon_hours": 6},
        "noise": {"cost": "intrusion", "weight": None, "bedtime": "23:00"},
    }
    site = new_site(MODEL, **settings)
    site.setpoint(4)
    steady = {
        "indoor_temp_c": 21,
        "outdoor_temp_c": 2,
        "modulation": 0.543,
        "power_kw": 1.9,
        "planned_ambient_dba": 35,
    }
    past(site, table("2027-01-15", 2, **steady).iloc[:-20], "advisory")
    assert site.ok("GET", "/watching")["status"] == "too_early"
    past(site, table("2027-01-13", 2, **steady), "advisory")
    assert site.ok("GET", "/watching")["status"] == "working"
    found = until(lambda: (reply := site.ok("GET", "/watching"))["status"] != "working" and reply, 300)
    assert (found["status"], found["nights"], found["silence_before_hours"]) == ("ready", 3, 0), found
    # From 24 °C at the most, 20 °C is reached after ln(22 / 18) / 0.01 steps: 5 hours.
    assert 0.5 < found["silence_hours"]["likely"] <= 5
    assert found["bill_per_day"]["likely"] == pytest.approx(
        found["bill_percent"]["likely"] * 24 * 1.9 * 0.3 / 100, abs=0.02
    )
    assert json.dumps(found["message"]).count(" to ") == 3
