import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta

import httpx
import numpy as np
import pytest
from fastapi.testclient import TestClient
from numpy.testing import assert_allclose

from quietheat.cli.main import main
from quietheat.errors import ConfigError
from quietheat.sources.feeds import recording
from quietheat.sources.feeds.settings import AmbientSettings
from quietheat.testbed.noise_stub import MAX_STEPS, create_app
from tests.sources.feeds.provider import BERLIN, Send, codes, utc

LEVEL, LOW = "ambient_noise_dba", "ambient_noise_low_dba"
MONDAY = "2027-01-18T00:00"


def ask(feeds, start=MONDAY, steps=4, holidays=(), base_dir=None, **settings):
    street = AmbientSettings(**settings)
    return feeds.ambient(
        street, utc(start), steps, BERLIN, timeout_s=20, holidays=holidays, base_dir=base_dir
    )


def record(path, days=21, offset_db=0):
    """From Monday 2020-01-06, in local time with no offset: 40 dB, but 55 from 07:00 to 22:00 on weekdays."""
    noise = np.random.default_rng(1).normal(0, 0.5, days * 144)
    rows = [f"time,{LEVEL}"]
    for index, error in enumerate(noise):
        time = utc("2020-01-06").replace(tzinfo=None) + timedelta(minutes=10 * index)
        level = 55 if 7 <= time.hour < 22 and time.weekday() < 5 else 40
        rows.append(f"{time.isoformat()},{level + offset_db + error:.2f}")
    path.write_text("\n".join(rows))
    return path


def test_daily_profile_with_weekends_and_holidays(feeds):
    profiles = {"profile_dba": [[2, 40], [14, 64]], "weekend_profile_dba": [[0, 33]]}
    got = ask(feeds, "2027-01-17T22:45", 3, **profiles)  # Sunday 23:45 in Berlin, then Monday
    assert (got.series[LEVEL].tolist(), got.warnings, list(got.series)) == ([33, 44, 43.5], (), [LEVEL])
    assert ask(feeds, holidays={utc(MONDAY).date()}, **profiles).series[LEVEL][0] == 33


def test_a_typical_profile_says_so(feeds):
    got = ask(feeds, typical="suburban")
    assert (codes(got), got.degraded) == (["ambient_typical"], False)
    assert (got.series[LOW] < got.series[LEVEL]).all()


def test_no_source_gives_no_levels(feeds):
    got = ask(feeds)
    assert np.isnan(got.series[LEVEL]).all()
    assert not got.warnings


def test_a_source_is_placed_by_its_own_start_and_step(feeds, provider):
    start = {"start": "2027-01-18T00:30:00+01:00", "step_minutes": 60}
    provider.answer = start | {LEVEL: [40, 50, 999], LOW: [37, 51, 30]}
    got = ask(feeds, steps=7, url=f"{provider.url}/street?id=7")
    assert_allclose(got.series[LEVEL], [40, 40, 50, 50, 50, 50, np.nan])
    assert_allclose(got.series[LOW], [37, 37, 50, 50, 50, 50, np.nan])
    assert set(codes(got)) == {"feed_incomplete"}
    query = {"id": "7", "start": "2027-01-18T00:00:00Z", "steps": "192", "step_minutes": "15"}
    assert (provider.requests[0].path, provider.requests[0].query) == ("/street", query)


def test_a_source_is_asked_once_a_step_and_its_last_answer_bridges_an_outage(feeds, provider):
    provider.answer = {"start": f"{MONDAY}Z", LEVEL: [40, 41, 42]}
    assert not ask(feeds, steps=2, url=provider.url).warnings
    assert not ask(feeds, steps=3, url=provider.url).warnings
    provider.answer = Send(status=500)
    got = ask(feeds, "2027-01-18T00:15", 2, url=provider.url)
    assert (got.series[LEVEL].tolist(), codes(got)) == ([41, 42], ["feed_unavailable", "feed_stale"])
    assert len(provider.requests) == 2


@pytest.mark.parametrize(
    ("reply", "code"),
    [
        ({"start": f"{MONDAY}Z", LEVEL: []}, "feed_no_data"),
        ({"start": "2026-01-18T00:00Z", LEVEL: [40] * 8}, "feed_no_data"),
        ({"start": MONDAY, LEVEL: [40]}, "feed_bad_reply"),
        ({"start": f"{MONDAY}Z", "step_minutes": 0, LEVEL: [40]}, "feed_bad_reply"),
        ({"start": f"{MONDAY}Z", LEVEL: [40, 41], LOW: [38]}, "feed_bad_reply"),
    ],
)
def test_an_unusable_reply_is_never_silence(feeds, provider, reply, code):
    provider.answer = reply
    got = ask(feeds, url=provider.url)
    assert codes(got) == [code]
    assert np.isnan(got.series[LEVEL]).all()


def test_an_old_recording_gives_its_weekly_pattern(feeds, tmp_path):
    record(tmp_path / "street.csv")
    got = ask(feeds, "2027-07-11T22:00", 7 * 96, base_dir=tmp_path, recording="street.csv")
    week = got.series[LEVEL].reshape(7, 24, 4)[..., 0]
    # Within 2 dB: the forecast shrinks what three weekends show.
    assert_allclose(week[:, 12], [55] * 5 + [40] * 2, atol=2)
    assert_allclose(week[2, [6, 7]], [40, 55], atol=2)  # recorded in winter time, asked for in summer time
    assert (got.series[LOW] < got.series[LEVEL]).all()
    assert (codes(got), got.degraded) == (["ambient_recording_old"], False)


@pytest.mark.parametrize(
    "start", ["2020-01-01T11:00", "2020-01-06T11:00", "2020-01-22T11:00", "2020-01-27T11:00"]
)
def test_a_recording_serves_times_before_within_and_after_it(feeds, tmp_path, start):
    got = ask(feeds, start, recording=str(record(tmp_path / "street.csv")))
    assert_allclose(got.series[LEVEL], 55, atol=2)
    assert not got.warnings


def test_a_recording_is_read_once_and_again_when_it_changes(feeds, tmp_path, monkeypatch):
    reads, read_table = [], recording.read_table
    monkeypatch.setattr(recording, "read_table", lambda *given: reads.append(1) or read_table(*given))
    path = record(tmp_path / "street.csv")
    feeds.check(AmbientSettings(recording=str(path)), zone=BERLIN)
    before = ask(feeds, recording=str(path)).series[LEVEL]
    assert len(reads) == 1
    record(path, 22, offset_db=10)
    assert_allclose(ask(feeds, recording=str(path)).series[LEVEL], before + 10, atol=1)
    path.unlink()
    got = ask(feeds, recording=str(path))
    assert (codes(got)[:2], got.degraded) == (["feed_misconfigured", "feed_stale"], True)
    assert_allclose(got.series[LEVEL], before + 10, atol=1)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "time,indoor_temp_c\n2020-01-01T00:00Z,20\n2020-01-01T00:15Z,21\n",
        f"time,{LEVEL}\n2020-01-01T00:00Z,40\n2020-01-01T00:15Z,41\n",
    ],
)
def test_an_unusable_recording_stops_start_up(feeds, tmp_path, text):
    (tmp_path / "street.csv").write_text(text)
    with pytest.raises(ConfigError, match=r"^ambient\.recording: ") as caught:
        feeds.check(AmbientSettings(recording="street.csv"), zone=BERLIN, base_dir=tmp_path)
    assert str(tmp_path) not in str(caught.value)


def test_the_stub_serves_the_studys_street_on_brussels_time():
    client = TestClient(create_app())
    reply = client.get("/forecast?start=2027-07-01T05:00:00+02:00&steps=3&step_minutes=60").json()
    assert reply == {
        "start": "2027-07-01T05:00:00+02:00",
        "step_minutes": 60,
        LEVEL: [40, 45, 50],
        "typical": False,
    }
    assert len(client.get("/forecast").json()[LEVEL]) == 96
    assert len(client.get(f"/forecast?steps={MAX_STEPS}&start=9998-12-31T23:00Z").json()[LEVEL]) == MAX_STEPS
    assert client.get("/healthz").status_code == client.get("/docs").status_code == 200


@pytest.mark.parametrize(
    "query",
    [
        *("start=2027-01-17T06:00", "start=soon", "start=", "start=0001-01-01T00:00Z", "start=1800000000"),
        *("steps=0", f"steps={MAX_STEPS + 1}", "steps=1.5", "step_minutes=0", "step_minutes=61", "hours=24"),
    ],
)
def test_the_stub_names_the_field_of_a_bad_query(query):
    reply = TestClient(create_app()).get(f"/forecast?{query}")
    assert (reply.status_code, reply.json()["detail"][0]["loc"]) == (422, ["query", query.partition("=")[0]])


@contextmanager
def running_stub(*flags):
    command = [sys.executable, "-m", "quietheat", "noise-stub", "--port", "0", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(found[0] for line in process.stderr if (found := re.search(r"http://\S+", line)))
            assert httpx.get(url, timeout=60, trust_env=False).status_code == 200
            yield url
            process.send_signal(signal.SIGTERM)
            assert (process.wait(30), process.stderr.read()) == (0, "")
        finally:
            process.kill()


def test_the_command_serves_a_recording_as_the_site_would_learn_it_and_stops_cleanly(feeds, tmp_path):
    path = str(record(tmp_path / "street.csv"))
    with running_stub("--recording", path, "--timezone", "Europe/Berlin") as url:
        served = ask(feeds, steps=96, url=url)
    for name, levels in ask(feeds, steps=96, recording=path).series.items():
        assert_allclose(served.series[name], levels, atol=0.001)  # the stub rounds


def test_a_typical_profile_is_flagged_over_http_too(feeds, provider):
    stub = TestClient(create_app(typical="rural"))
    provider.answer = lambda request: stub.get(request.path, params=request.query).content
    got = ask(feeds, url=provider.url)
    assert (codes(got), got.degraded, list(got.series)) == (["ambient_typical"], False, [LEVEL, LOW])


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--typical", "moon"], "suburban"),
        (["--typical", "urban", "--recording", "a.csv"], "not both"),
        (["--recording", "absent.csv"], "absent.csv"),
        (["--timezone", "Mars/Olympus"], "--timezone"),
        (["--sheet", "one"], "--recording"),
        (["--holidays", "XX"], "XX"),
        ([], "cannot listen"),
    ],
)
def test_the_command_refuses_bad_flags_and_a_port_in_use(provider, capsys, flags, named):
    with pytest.raises(SystemExit) as caught:
        main(["noise-stub", "--port", str(provider.server_port), *flags])
    assert caught.value.code == 2
    assert named in capsys.readouterr().err
