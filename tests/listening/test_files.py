"""Made-up sound whose levels follow by hand. A sine of amplitude 0.1 has a mean square of −23.01 dB."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.bridge.support import Stub, free_port
from tests.listening.support import noise, rows, saved, sine

UMIK = '"Sens Factor =-1.5dB, SERNO: 7000000"\n10.0\t2.0\n1000.0\t2.0\n5000.5\t2.0\n20000.0\t-1.0\n'


@pytest.mark.parametrize("rate_hz", [8000, 22_050, 44_100, 47_999, 96_000])
@pytest.mark.parametrize(
    ("hz", "a_db", "c_db"), [(31.62, -39.4, -3.0), (100, -19.1, -0.3), (1995, 1.2, -0.2)]
)
def test_the_weightings_are_those_of_iec_61672(run, rate_hz, hz, a_db, c_db):
    printed = run("listen", saved("a.wav", sine(hz, 4, rate_hz=rate_hz), rate_hz, subtype="FLOAT"), "--csv")
    (row,) = rows(printed.out)
    assert (row["laeq_db"], row["lceq_db"]) == pytest.approx((a_db - 23.01, c_db - 23.01), abs=0.1)
    assert (row["band_10000_db"] is None) == ("Higher bands are blank" in printed.err) == (rate_hz < 24_000)


def test_minutes_follow_the_clock_from_file_to_file(run):
    names = [saved(name, sine(1000, 50, rate_hz=8000), 8000) for name in ("a.flac", "=b.ogg")]
    found = rows(run("listen", *names, "--csv", "--start", "2027-01-17T23:10:30+01:00").out)
    assert [(row["time"][11:], row["seconds"], row["file"]) for row in found] == [
        ("23:10:30+01:00", 30, "a.flac"), ("23:11:00+01:00", 20, "a.flac"),
        ("23:11:20+01:00", 40, "'=b.ogg"), ("23:12:00+01:00", 10, "'=b.ogg"),
    ]  # fmt: skip


def test_the_background_is_what_lies_between_the_cars(run):
    sound = np.concatenate([sine(1000, 4, 0.01), sine(1000, 4)])
    (row,) = rows(
        run("listen", saved("a.wav", np.column_stack([0 * sound, sound])), "--csv", "--channel", 2).out
    )
    assert (row["laeq_db"], row["la90_db"]) == pytest.approx(
        (-23.01 + 10 * np.log10(0.505), -43.01), abs=0.05
    )


@pytest.mark.parametrize(
    "content",
    [
        UMIK.encode(),
        UMIK.replace("\n", "\r\n").encode("utf-16"),
        UMIK.replace(".", ",").replace("\t", ";").encode("utf-8-sig"),
        UMIK.replace("\t", ",").encode(),
    ],
)
def test_a_calibration_file_gives_the_level_and_the_response(run, content):
    Path("umik.txt").write_bytes(content)
    (row,) = rows(run("listen", saved("a.wav", sine(1000, 2)), "--csv", "--calibration", "umik.txt").out)
    assert (row["laeq_db"], row["relative"]) == (pytest.approx(-23.01 + 124 + 1.5 - 2, abs=0.02), 0)


@pytest.mark.parametrize(
    ("sound", "words"),
    [
        (np.clip(sine(100, 2, 3), -1, 1), "clipped"),
        (np.zeros(96_000), "completely silent"),
        (np.append(noise(2), np.nan), "no numbers"),
    ],
)
def test_faults_are_told(run, sound, words):
    assert words in run("listen", saved("a.wav", sound, subtype="FLOAT"), "--out", "a.html").err


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg"])
def test_a_cut_file_is_read_as_far_as_it_goes(run, name):
    path = Path(saved(name, noise(10)))
    assert "cut short" not in run("listen", path).err
    os.truncate(path, path.stat().st_size // 2)
    printed = run("listen", path, "--csv")
    assert "cut short" in printed.err
    assert 3.5 < rows(printed.out)[0]["seconds"] <= 5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["none.wav"], "no such file"),
        (["text.wav"], "is no WAV"),
        (["slow.wav"], "sample rate is 4,000 Hz"),
        (["a.wav", "--channel", 2], "1 channel"),
        (["a.wav", "--calibration", "text.wav"], "not a calibration file"),
        (["a.wav", "--out", "a.wav"], "--out"),
        (["a.wav", "--service", "http://127.0.0.1:1"], "needs --start"),
        (["a.wav", "--full-scale-db", 120, "--reference-dba", 94], "give one"),
        ([], "give recordings"),
    ],
)
def test_bad_input_is_refused(run, arguments, words):
    Path("text.wav").write_text("time,level\n")
    saved("slow.wav", noise(1), 4000)
    before = Path(saved("a.wav", noise(1))).read_bytes()
    assert words in run("listen", *arguments, code=2).err
    assert Path("a.wav").read_bytes() == before


def test_what_is_missing_is_named(run, monkeypatch):
    saved("a.wav", noise(1))
    Path("a.m4a").write_bytes(b"\0\0\0\x20ftypM4A \0\0\0\0")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "soundfile", None)
    assert "needs the program ffmpeg" in run("listen", "a.m4a", code=2).err
    assert "'listen' extra" in run("listen", "a.wav", code=2).err


def test_a_command_that_reads_tables_points_to_listen(run):
    assert "quietheat listen" in run("identify", saved("a.wav", noise(1)), "--out", "model.json", code=2).err


def test_only_numbers_go_to_the_service(run, monkeypatch):
    flags = (saved("a.wav", sine(48, 3) + noise(3)), "--start", "2027-01-17T23:10Z", "--service")
    monkeypatch.setenv("QUIETHEAT_API_KEY", "a-key")
    stub = Stub()
    try:
        run("listen", *flags, f"{stub.url}/sites/ours/")
    finally:
        stub.close()
    ((method, path, body),) = stub.others
    assert (method, path, stub.keys) == ("POST", "/sites/ours/samples", ["a-key"])
    assert (body["samples"][0]["hum_hz"], body["samples"][0]["relative"], len(str(body)) < 1500) == (
        48,
        True,
        True,
    )
    assert [each.name for each in Path().iterdir()] == ["a.wav"]
    assert "does not answer" in run("listen", *flags, f"http://127.0.0.1:{free_port()}", code=1).err


def test_the_page(run, browser):
    name = saved("<img src=x onerror=alert(1)>.wav", sine(48, 12) + noise(12))
    run("listen", name, "--out", "a.html")
    page, fetched = browser.new_page(viewport={"width": 360, "height": 700}, offline=True), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(Path("a.html").resolve().as_uri())
    assert (name in page.inner_text("h2"), "hum at 48 Hz" in page.inner_text("main")) == (True, True)
    assert page.evaluate("[...document.images].map((image) => image.naturalHeight)") == [240]
    assert (page.evaluate("document.documentElement.scrollWidth"), len(fetched)) == (360, 1)
