"""Real recordings. Expected values are a type-approved meter's own, or those of the package phonometry 3.3.0."""

import pytest

from quietheat.listening.minutes import BAND_COLUMNS
from tests.bridge.support import program
from tests.listening.support import rows

METER_FULL_SCALE_DB = 128.1
PINK_BANDS_DB = (
    24.8, 23.8, 24.5, 24.3, 24.6, 24.0, 24.2, 23.8, 24.1, 24.6, 24.3, 24.4, 24.5, 24.2,
    24.4, 24.7, 24.4, 24.5, 24.7, 24.6, 24.6, 24.6, 24.4, 24.5, 24.6, 24.7, 24.7, 25.0,
)  # fmt: skip


@pytest.fixture
def heard(run, reference_data):
    return lambda name, *flags: rows(run("listen", reference_data / "sound" / name, "--csv", *flags).out)


@pytest.mark.parametrize(
    ("name", "levels_db"),
    [("meter-1khz-94db.wav", (94, 94, 93.9)), ("meter-pink-36db.wav", (36.4, 38.1, 36.2))],
)
def test_levels_are_the_meters(heard, name, levels_db):
    (row,) = heard(name, "--full-scale-db", METER_FULL_SCALE_DB)
    assert (row["laeq_db"], row["lceq_db"], row["la90_db"]) == pytest.approx(levels_db, abs=0.2)


def test_one_reference_reading_gives_the_meters_bands(heard, reference_data):
    reference = reference_data / "sound/meter-1khz-94db.wav"
    (row,) = heard("meter-pink-36db.wav", "--reference", reference, "--reference-dba", 94)
    assert [row[name] for name in BAND_COLUMNS] == pytest.approx(PINK_BANDS_DB, abs=0.5)
    assert row["relative"] == 0


@pytest.mark.parametrize(
    ("name", "hum", "tone_db"),
    [
        ("aircon-hum.wav", (48.25, 28), 10.3),
        ("aircon-hum.m4a", (48.25, 28), 10.3),
        ("aircon-broadband.wav", (115, 17), 4.1),
        ("engine-idling.wav", (27, 28), 7.4),
        ("two-tones.wav", (None, None), 32.9),
    ],
)
def test_hums_and_tones(heard, name, hum, tone_db):
    if name.endswith("m4a"):
        program("ffmpeg")
    (row,) = heard(name)
    assert (row["hum_hz"], row["hum_db"], row["tone_db"]) == pytest.approx((*hum, tone_db), abs=1)


@pytest.mark.parametrize(
    "name",
    [
        "street-traffic.ogg",
        "night-quiet.ogg",
        "night-chirps.ogg",
        "night-rain.ogg",
        "wind.ogg",
        "meter-pink-36db.wav",
    ],
)
def test_a_street_crickets_and_weather_have_neither(heard, name):
    assert {(row["hum_hz"], row["tone_hz"]) for row in heard(name)} == {(None, None)}


def test_it_says_what_it_heard(run, reference_data):
    said = " ".join(run("listen", reference_data / "sound/aircon-hum.wav").out.split())
    for words in (
        "hum at 48 Hz",
        "strong tone",
        "cannot be held against a legal limit",
        "No audio is stored",
    ):
        assert words in said
