"""Minutes of sound and speed, and what follows from them."""

import numpy as np
import pytest
from sqlalchemy import select

from quietheat.service.store import samples
from quietheat.service.store.tables import sites
from tests.acoustics.street_and_unit import DATASHEET, FULL_HZ, Days, post, real_dba
from tests.service.support import MODEL, STEPS, Caller, at, codes, message, serving, tables

UNIT = {"min_modulation": 0.2, "sound_dba": DATASHEET}
DAYS = Days.drawn(5)


def stored(site):
    def read(connection):
        return samples.read(connection, connection.scalar(select(sites.c.id).where(sites.c.name == "ours")))

    return site.client.app.state.service.database.run(read)


def test_the_datasheet_stands_until_something_is_heard(new_site):
    site = new_site(heat_pump=UNIT)
    for _ in range(2):
        found = site.ok("GET", "/sound")
        assert [point["dba"] for point in found["curve"]] == pytest.approx(np.arange(30, 46.1, 0.5))
        assert (found["hums"], {point["minutes"] for point in found["curve"]}) == ([], {0})
        post(site, *Days.drawn(1).samples())
        assert any(point["measured"] for point in site.ok("GET", "/sound")["curve"])
        site.ok("DELETE", "/samples")


def test_the_microphone_and_the_unit_post_apart(new_site):
    site, (sound, speeds) = new_site(heat_pump=UNIT | {"full_speed_hz": FULL_HZ}), DAYS.samples(peak_db=5)
    post(site, sound)
    assert "No minute of sound has a speed" in site.ok("GET", "/sound")["notes"][0]
    post(
        site, [{"time": each["time"], "compressor_hz": FULL_HZ * each["modulation"]} for each in speeds[::-1]]
    )
    found = site.ok("GET", "/sound")
    for point in found["curve"]:
        if point["minutes"] >= 120 and not 0.39 < point["modulation"] < 0.51:
            assert point["dba"] == pytest.approx(real_dba(point["modulation"]), abs=1)
    (hum,) = found["hums"]
    assert hum["compressor_hz"] == pytest.approx([46, 53], abs=3)
    assert hum["advice"].endswith("block that band in the unit, or have its mounts checked.")
    assert "louder than its datasheet" in found["summary"]
    assert hum["advice"] in site.send("GET", "/comparison").text


@pytest.mark.parametrize("store", ["sqlite", "postgres"])
def test_a_minutes_samples_are_joined_and_the_latest_kept(store, request, tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "KEPT_MINUTES", 2)
    settings = {"database_url": request.getfixturevalue("postgres_url")} if store == "postgres" else {}
    with serving(tmp_path, **settings) as service:
        site = Caller(service.client, "/sites/ours")
        site.ok("PUT", "", tables() | {"model": MODEL})
        post(site, [{"time": at(step), "laeq_db": 40 + step, "band_31.5_db": 20} for step in (2, 0, 1)])
        later = [
            {"time": "2027-01-17T05:15:40Z", "modulation": 0.5, "hot_water": True},
            {"time": at(2), "laeq_db": -40, "relative": True, "modulation": 45},
        ]
        assert "modulation: 1 value" in site.ok("POST", "/samples", {"samples": later})["warnings"][0]
        found = stored(site)
        assert found["laeq_db"].tolist() == [41, 42]
        assert np.nan_to_num([found["modulation"], found["hot_water"]], nan=-1).tolist() == [
            [0.5, -1],
            [1, -1],
        ]
        assert site.ok("GET", "/sound")["hums"] == []
        site.ok("DELETE", "")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([{"laeq_db": 40}], "time"),
        ([{"time": "2027-01-17T06:00"}], "time"),
        ([{"time": at(0), "laeq": 40}], "laeq"),
        ([{"time": at(0)}] * 1441, "1440"),
    ],
)
def test_bad_samples_are_refused(site, given, words):
    response = site.send("POST", "/samples", {"samples": given})
    assert (response.status_code, words in response.json()["detail"]) == (422, True)


def test_a_cap_that_the_microphone_shows_broken_is_warned_of_and_then_kept(new_site):
    """42 dB allows 0.8 of full speed by the datasheet, and 0.5 in truth. The cold house wants all that it can get."""
    noise = {"limit": {"day_dba": 42, "night_dba": 42}}
    site = new_site(heat_pump=UNIT, noise=noise)
    assert "noise_cap_exceeded" not in codes(site.plan(0, 19.5))
    post(site, *DAYS.samples(louder_db=6))
    site.ok("GET", "/sound")
    reply = site.setpoint(0, 19.5)
    assert reply["modulation"] == pytest.approx(0.8, abs=0.01)
    assert "The microphone shows" in message(reply, "noise_cap_exceeded")
    site.ok("PUT", "", tables(heat_pump=UNIT, noise=noise, learning={"sound": True}))
    assert site.ok("GET", "/sound")["steers"]
    reply = site.setpoint(1, 19.6)
    assert reply["modulation"] == pytest.approx(0.5, abs=0.03)
    assert site.ok("GET", "/settings")["heat_pump"][0]["sound_dba"] == DATASHEET


def test_the_unit_is_no_cover_for_itself(new_site):
    """The microphone hears 42.4 dB while the unit runs, of which 32 are the street."""
    minutes = np.arange(14 * 1440)
    days = Days(0.5 * (minutes % 150 >= 30), 32 + np.random.default_rng(1).normal(0, 0.3, len(minutes)))
    site = new_site(heat_pump=UNIT)
    post(site, *days.samples(louder_db=6))
    site.ok("GET", "/sound")
    plan = site.plan(0, forecast={"ambient_noise_dba": None})["plan"]
    assert plan["ambient_noise_dba"] == pytest.approx([32] * STEPS, abs=1.5)


@pytest.mark.parametrize("exact", [True, False])
def test_plans_keep_out_of_the_speeds_that_are_named(new_site, exact):
    """The house needs 0.514."""
    found = []
    for avoid in ([], [[0.4, 0.6]]):
        site = new_site(heat_pump=UNIT | {"avoid": avoid}, control={"exact": exact})
        speeds = np.array([reply["modulation"] for reply in site.run(range(6), 20.0)[0]])
        found.append(np.sum((speeds > 0.401) & (speeds < 0.599)))
        assert speeds.mean() > 0.4
    assert found[0] > found[1] == 0


@pytest.mark.parametrize("avoid", [[0.4, 0.6], [[46, 50]], [[0.6, 0.4]]])
def test_a_band_must_be_in_modulation(site, avoid):
    response = site.send("PUT", "", tables(heat_pump={"avoid": avoid}))
    assert (response.status_code, "avoid" in response.json()["detail"]) == (422, True)
