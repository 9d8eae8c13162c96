"""`/away`, and a site's calendar through the API."""

import sqlite3

import pytest

from tests.service.support import at, body, codes, serving, write_site

SCHEDULE = [{"hours": "06:00-06:30", "silent": True, "from": "2027-01-17", "until": "2027-01-17"}]


def test_the_band_is_lower_until_the_return_and_across_a_restart(tmp_path):
    config = write_site(tmp_path)
    with serving(tmp_path, config) as site:
        site.setpoint()
        shown = site.ok("PUT", "/away", {"until": at(5), "min_c": 15})
        assert (shown["active"], shown["until"], shown["min_c"]) == (True, at(5), 15)
        assert "no [hot_water]" in shown["warnings"][0]
    with serving(tmp_path, config) as site:
        reply = site.setpoint(1, 23.0)
        assert reply["plan"]["comfort_min_c"] == [15] * 3 + [20] * 5
        assert reply["reason"]["code"] == "before_return"
        assert site.setpoint(5, 22.2)["plan"]["comfort_min_c"] == [20] * 8
        assert site.ok("GET", "/away")["active"] is False


def test_coming_home_early_ends_it_at_once(site):
    site.setpoint()
    assert site.ok("PUT", "/away", {"until": at(500)})["min_c"] == 16
    assert site.setpoint(1)["modulation"] == 0
    assert site.send("DELETE", "/away").status_code == 204
    assert site.setpoint(1)["modulation"] > 0


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        ({}, "until"),
        ({"until": None}, "time of the return"),
        ({"until": "2027-02-14T16:00"}, "offset"),
        ({"until": at(-1)}, "after the site's own time"),
        ({"until": "2029-01-01T00:00Z"}, "within 366 days"),
        ({"until": at(9), "min_c": 59}, "min_c"),
        ({"until": at(9), "minutes": 5}, "minutes"),
    ],
)
def test_a_wrong_absence_is_refused_and_the_last_one_stands(site, sent, cause):
    site.setpoint()
    before = site.ok("PUT", "/away", {"until": at(50)})
    response = site.send("PUT", "/away", sent)
    assert (response.status_code, cause in response.json()["detail"]) == (422, True)
    assert site.ok("GET", "/away") == before


def test_a_damaged_absence_keeps_the_house_warm(tmp_path):
    with serving(tmp_path, write_site(tmp_path)) as site:
        site.ok("PUT", "/away", {"until": at(500)})
        store = sqlite3.connect(next(tmp_path.rglob("quietheat.sqlite3")), isolation_level=None)
        store.execute("""UPDATE versions SET content = '{"until_s": ' WHERE kind = 'away'""")
        store.close()
        reply = site.setpoint()
        assert reply["plan"]["comfort_min_c"][0] == 20
        assert "store_damaged" in codes(reply)


def test_the_calendar_and_the_bedtime_survive_the_store_and_a_change_of_quietness(site):
    settings = site.ok("GET", "/settings") | {"noise": {"bedtime": "23:00", "schedule": SCHEDULE}}
    site.ok("PUT", "/settings", settings)
    assert site.ok("PATCH", "/quietness", {"level": "quiet"}) == {"level": "quiet", "cost": "intrusion"}
    noise = site.ok("GET", "/settings")["noise"]
    assert (noise["bedtime"], noise["schedule"]) == ("23:00", SCHEDULE)
    reply = site.ok("POST", "/setpoint", body(indoor_temp_c=20.2))
    assert (reply["silent_until"], reply["plan"]["noise_cap_dba"][:3]) == (at(2), [0, 0, None])
    assert site.setpoint(2, 19.9)["silent_until"] is None
