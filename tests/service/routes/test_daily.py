"""Temperatures, bedtime and the calendar, with more than one person at them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.support import serving, tables, write_site

NAP = {"hours": "06:00-07:00", "silent": True}


def test_a_change_reaches_the_next_plan_and_leaves_the_rest(site):
    site.ok("PATCH", "/daily", {"min_c": 19})
    daily = site.ok("PATCH", "/daily", {"bedtime": "22.30", "watching": True})
    assert [daily[key] for key in ("min_c", "max_c", "bedtime", "watching")] == [19, 24, "22:30", True]
    reply = site.setpoint()
    assert (reply["advisory"], set(reply["plan"]["comfort_min_c"])) == (True, {19})
    assert site.ok("PATCH", "/daily", {"bedtime": None})["bedtime"] is None


def test_the_second_of_two_who_change_one_key_is_told(site):
    site.ok("PATCH", "/daily", {"min_c": 21, "was": {"min_c": 20}})
    site.ok("PATCH", "/daily", {"max_c": 23, "was": {"min_c": 20, "max_c": 24}})
    site.ok("PATCH", "/daily", {"min_c": 21, "was": {"min_c": 20}})  # the same wish is no conflict
    late = site.send("PATCH", "/daily", {"min_c": 19, "bedtime": "23:00", "was": {"min_c": 20}})
    assert (late.status_code, late.json()["detail"]) == (409, "min_c: someone else has just changed this")
    daily = site.ok("GET", "/daily")
    assert (daily["min_c"], daily["max_c"], daily["bedtime"]) == (21, 23, None)


def test_edits_at_the_same_moment_all_hold(site):
    entries = [
        ("POST", "/calendar", {"hours": f"{hour:02}:00-{hour:02}:30", "min_c": 18}) for hour in range(4)
    ]
    edits = [*entries, ("PATCH", "/daily", {"max_c": 23}), ("PATCH", "/quietness", {"level": "quiet"})]
    with ThreadPoolExecutor(len(edits)) as pool:
        list(pool.map(lambda edit: site.ok(*edit), edits))
    daily = site.ok("GET", "/daily")
    assert (len(daily["calendar"]), daily["max_c"], site.ok("GET", "/quietness")["level"]) == (4, 23, "quiet")


def test_an_entry_is_kept_changed_and_deleted(site):
    site.ok("POST", "/calendar", NAP)
    (nap,) = site.ok("POST", "/calendar", NAP)["calendar"]
    assert site.setpoint()["plan"]["modulation"][:4] == [0] * 4
    site.ok("POST", "/calendar", {"level": "quiet", "from": "2027-02-01"})
    longer, level = site.ok("POST", "/calendar", NAP | {"hours": "06:00-08:00", "replaces": nap["id"]})[
        "calendar"
    ]
    assert (longer["hours"], level["from"]) == ("06:00-08:00", "2027-02-01")
    assert site.send("POST", "/calendar", NAP | {"replaces": nap["id"]}).status_code == 404
    assert site.send("DELETE", f"/calendar/{nap['id']}").status_code == 404
    assert site.ok("DELETE", f"/calendar/{longer['id']}")["calendar"] == [level]


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/daily", {"min_c": 25}, "min_c is above max_c"),
        ("/daily", {"min_c": [20, 20, 20]}, "zone"),
        ("/daily", {"bedtime": "late"}, "bedtime"),
        ("/calendar", {"hours": "10:00-11:00"}, "give min_c or max_c"),
        ("/calendar", NAP | {"min_c": 18}, "give min_c or max_c"),
        ("/calendar", NAP | {"from": "2027-02-02", "until": "2027-02-01"}, "lies before"),
    ],
)
def test_what_cannot_be_is_refused_and_changes_nothing(site, path, body, words):
    before, response = (
        site.ok("GET", "/daily"),
        site.send("PATCH" if path == "/daily" else "POST", path, body),
    )
    assert (response.status_code, site.ok("GET", "/daily")) == (422, before)
    assert words in response.json()["detail"]


def test_whole_settings_can_be_made_to_wait_for_another_reading(site):
    seen = {"If-Match": site.send("GET", "/settings").headers["ETag"]}
    site.ok("POST", "/calendar", NAP)
    assert site.send("PUT", "/settings", tables(), headers=seen).status_code == 412
    site.ok("PUT", "/settings", tables(), headers={"If-Match": site.send("GET", "/settings").headers["ETag"]})


def test_they_outlast_an_edit_of_other_keys_in_the_site_file(tmp_path):
    with serving(tmp_path, write_site(tmp_path, control={"advisory": True})) as service:
        service.ok("PATCH", "/daily", {"min_c": 19, "max_c": 23, "bedtime": "22:00", "watching": False})
        service.ok("POST", "/calendar", NAP)
    edits = {"comfort": {"max_c": 22}, "noise": {"weight": 0.5}, "control": {"advisory": True, "gap": 0.01}}
    with serving(tmp_path, write_site(tmp_path, **edits)) as service:
        daily = service.ok("GET", "/daily")
        assert [daily[key] for key in ("min_c", "max_c", "bedtime", "watching")] == [19, 22, "22:00", False]
        assert (len(daily["calendar"]), service.ok("GET", "/settings")["control"]["gap"]) == (1, 0.01)
        assert (
            "upper temperature (max_c 22.0) has replaced" in service.ok("GET", "/dashboard.json")["file_note"]
        )
