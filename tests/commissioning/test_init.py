"""`quietheat init`, run as an installer would."""

import io
import json
import os
import re
import sys
import tomllib
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from quietheat.commissioning.readers import quiet_levels
from quietheat.control.levers import lever_of
from quietheat.service.sites.site_file import load_site_file
from tests.commissioning.support import ARX, POWER_MAP, TWO_ZONES, write_recording

ANSWERS = {
    "timezone": "Europe/Berlin",
    "heat_loss_kw": 6,
    "design_outdoor_c": -10,
    "emitter": "floor",
    "unit_kw": 12,
    "sound_power_dba": 60,
    "sound_figure": "maximum",
    "distance_m": 10,
    "walls": 1,
    "rule": "none",
    "street": "suburban",
    "price_per_kwh": 0.3,
}
FEED = {"price_per_kwh": None, "bidding_zone": "de-lu", "fee_per_kwh": "0,15", "tax_percent": "19 %"}


@pytest.fixture
def init(run):
    def init(*extra, code=0, **changes):
        given = {name: value for name, value in (ANSWERS | changes).items() if value is not None}
        flags = [part for name, value in given.items() for part in (f"--{name.replace('_', '-')}", value)]
        return run("init", *flags, *extra, code=code)

    return init


@pytest.fixture
def with_model(init):
    def with_model(model, *extra, **changes):
        Path("fitted.json").write_text(json.dumps(model))
        return init(*extra, **{"model": "fitted.json", "heat_loss_kw": None} | changes)

    return with_model


@pytest.fixture
def type_in(monkeypatch):
    def type_in(*lines):
        keyboard = io.StringIO("".join(f"{line}\n" for line in lines))
        keyboard.isatty = lambda: True
        monkeypatch.setattr(sys, "stdin", keyboard)

    return type_in


def written(path="site.toml"):
    return load_site_file(Path(path))


def test_the_site_and_the_model_say_what_was_answered(init):
    printed = init(holidays="de-by", latitude=48.1, longitude=11.6, min_c=21)
    site, model = written()
    assert (site.timezone, site.holidays, site.comfort.min_c) == ("Europe/Berlin", "DE-BY", (21,))
    assert (site.weather.latitude, site.price.per_kwh, site.ambient.typical) == (48.1, 0.3, "suburban")
    # 60 + 10 lg(4 / (4π · 10²)) = 35.03
    assert site.heat_pump[0].sound_dba == ((0.3, 25.03), (1, 35.03))
    assert model.house.heat_loss_kw_per_k() == pytest.approx(6 / 30, rel=0.01)
    assert model.drive(0, 1, 7) == pytest.approx(12)
    assert "25.0 dB(A) at minimum speed, 35.0 at full speed" in printed.out
    assert printed.out.endswith("quietheat serve --config site.toml\n")
    assert printed.err == ""


def test_the_suggestions_in_the_comments_load_too(init):
    init()
    text, count = re.subn(r"(?m)^# (?=\w+ = |\[weather])", "", Path("site.toml").read_text(encoding="utf-8"))
    Path("site.toml").write_text(text, encoding="utf-8")
    site, _ = written()
    assert count == 11
    assert site.noise.schedule[0].silent
    assert (site.noise.limit.night_dba, site.comfort.schedule[0].min_c) == (35, (18,))


def test_numbers_may_have_a_decimal_comma_and_a_unit(init):
    init(heat_loss_kw="7,5 kW", design_outdoor_c="−5,0 °C", min_modulation="25 %", sound_power_dba="60dB")
    site, model = written()
    assert model.house.heat_loss_kw_per_k() == pytest.approx(7.5 / 25, rel=0.01)
    assert site.heat_pump[0].sound_dba[0] == (0.25, 25.03)


def test_an_on_off_unit_has_one_level(init):
    init(min_modulation=1, barrier="fence")
    assert written()[0].heat_pump[0].sound_dba == ((1, 30.03),)


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        ({"night_price_per_kwh": "0,2", "night_hours": "23-6"}, {"source": "time-of-use", "per_kwh": 0.3}),
        (FEED | {"tariff": "energy-charts"}, {"zone": "DE-LU", "fee_per_kwh": 0.15, "tax_percent": 19}),
        (
            {
                "price_per_kwh": None,
                "tariff": "octopus",
                "octopus_product": "agile-24-10-01",
                "octopus_region": "c",
            },
            {"product": "AGILE-24-10-01", "region": "C"},
        ),
    ],
)
def test_tariffs(init, changes, keys):
    init(**changes)
    price = written()[0].price
    assert {name: getattr(price, name) for name in keys} == keys
    if "night_hours" in changes:
        assert [(period.hours, period.per_kwh) for period in price.periods] == [("23:00-06:00", 0.2)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "no weather feed"),
        ({"price_per_kwh": 32}, "looks like cents"),
        ({"distance_m": 0.5}, "under 1 m"),
        ({"barrier": "wall"}, "1 m past both edges"),
        ({"quiet_levels": "1,0.2"}, "below --min-modulation"),
        (FEED | {"tariff": "entsoe"}, "QUIETHEAT_ENTSOE_TOKEN"),
    ],
)
def test_doubtful_answers_get_a_warning(init, monkeypatch, changes, words):
    monkeypatch.delenv("QUIETHEAT_ENTSOE_TOKEN", raising=False)
    assert words in init(**changes).err


def test_margins_under_a_rule(init):
    # 25.03 and 35.03 dB, plus 5 by day or 10 at night, plus 2 for the tone, against 55 and 45.
    printed = init(rule="ch-es2")
    assert "limit 55 dB: 23.0 dB under at minimum speed, 13.0 dB under at full speed" in printed.out
    assert "limit 45 dB: 8.0 dB under at minimum speed, 2.0 dB over at full speed" in printed.out
    assert "forbids" not in printed.err


@pytest.mark.parametrize(("distance_m", "margin"), [(6.3, "0.0 dB under"), (6.2, "0.2 dB over")])
def test_mcs_020_tests_the_label_and_the_curve_lies_above_it(run, init, distance_m, margin):
    # 58 dB against a wall is 37.04 dB at 6.3 m, and 37.18 at 6.2 m.
    printed = init(rule="uk-mcs020a", sound_power_dba=58, sound_figure="label", distance_m=distance_m)
    assert margin in printed.out
    assert ("fails this rule" in printed.err) == ("over" in margin)
    assert written()[0].heat_pump[0].sound_dba[-1][1] == pytest.approx(43.1, abs=0.1)
    report = run(*re.search(r"quietheat (assess .*)", printed.out)[1].split(), "--json")
    assert json.loads(report.out)["passed"] == ("under" in margin)


def test_a_cap_that_forbids_running_also_costs_heat(with_model):
    # At 3 m the unit makes 35.5 to 45.5 dB. The Swiss caps are 48 by day and 33 for the night's 12 hours.
    # Half the time at full speed holds 17.5 K.
    printed = with_model(ARX, rule="ch-es2", distance_m=3, min_c=20.05)
    assert "forbids running for 12.0 hours a day" in printed.err
    assert "within the noise caps the unit cannot cover the heat loss" in printed.err
    assert re.findall(r"down to (\S+) °C", printed.out) == ["-14.9", "2.6"]


@pytest.mark.parametrize(("unit_design_kw", "short"), [(6.1, False), (5.8, True)])
def test_a_unit_under_the_design_heat_loss_gets_a_warning(init, unit_design_kw, short):
    printed = init(unit_kw=8, unit_design_kw=unit_design_kw)
    assert written()[1].drive(0, 1, -10) == pytest.approx(unit_design_kw)
    assert ("even at full speed the unit cannot cover" in printed.err) == short


def test_a_model_with_its_own_maps_needs_nothing_of_the_unit(with_model):
    with_model(ARX | {"power_maps": [POWER_MAP]}, unit_kw=None, emitter=None)
    site, _ = written()
    assert (site.model, site.heat_pump[0].power_kw, site.heat_pump[0].heat_kw) == ("fitted.json", None, None)
    assert sorted(os.listdir()) == ["fitted.json", "site.toml"]


def test_a_model_driven_by_heat_gets_both_curves(with_model):
    model = ARX | {"driven_by": "heat_kw", "b": [0.035]}
    assert "missing --unit-kw" in with_model(model, unit_kw=None, code=2).err
    assert "only if the BMS sends that" in with_model(model, cop=4).err
    unit = written()[0].heat_pump[0]
    assert unit.power_kw[-1] == (1, 3)
    assert 10 < unit.heat_kw[-1][1] < 12  # somewhat less at 2 °C than at 7


@pytest.mark.parametrize(
    ("model", "answers", "flow_c", "design_kw", "hours"),
    [
        # Each holds the room 35 K above the air at full speed, on 10 kW of heat or on 3 kW of power at a COP of 3.
        (ARX | {"driven_by": "heat_kw", "b": [0.035]}, {"design_flow_c": 50}, 50, 10 * 30 / 35, 0.6),
        (ARX | {"driven_by": "power_kw", "b": [0.35 / 3]}, {"design_flow_c": 50}, 50, 9 * 30 / 35, 0.6),
        (ARX, {"lever": "flow_temp", "cop": 4}, 45, 9 * 30 / 35, 0.6),
        (ARX | {"power_maps": [POWER_MAP]}, {"lever": "flow_temp", "unit_kw": None}, 45, 9 * 30 / 35, 0.6),
        (ARX | {"power_maps": [POWER_MAP]}, {"design_flow_c": 33, "emitter": None}, 33, 9 * 30 / 35, 4),
    ],
)
def test_a_model_without_water_gets_that_of_the_answers(with_model, model, answers, flow_c, design_kw, hours):
    printed = with_model(model, **{"emitter": "radiators"} | answers)
    site, served = written()
    (water,) = served.waters
    assert 20 + water.offset_k + design_kw * water.steady_k_per_kw == pytest.approx(flow_c)
    assert water.hours == hours
    assert site.model == "model-with-water.json"
    assert site.model in printed.out
    assert "typical floor" not in printed.err
    assert json.loads(Path("fitted.json").read_text()) == model


def test_a_models_own_water_outranks_the_answers(with_model):
    water = {"fast_k_per_kw": 1, "slow_k_per_kw": 2, "hours": 3}
    with_model(ARX | {"waters": [water]}, emitter="radiators", design_flow_c=50, lever="flow_temp")
    site, model = written()
    assert (site.model, model.waters[0].steady_k_per_kw) == ("fitted.json", 3)


def test_a_flow_lever_with_no_word_of_the_water_gets_a_warning(with_model):
    printed = with_model(ARX | {"power_maps": [POWER_MAP]}, emitter=None, lever="flow_temp")
    assert "a typical floor stand in" in printed.err


def test_two_units_are_three_decibels_louder(with_model):
    assert "25.0 dB(A) at minimum speed, 38.0 at full speed" in with_model(TWO_ZONES).out


def test_a_model_that_ignores_the_weather_gets_a_warning(with_model):
    assert "cools an unheated house by only 0.5 K" in with_model(ARX | {"c": [0.0005], "offset": 0.1}).err


def test_an_unstable_model_is_refused(with_model):
    assert "--model" in with_model(ARX | {"a": [1.2]}, code=2).err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids these file names")
def test_a_users_text_stays_text(init):
    name, header = 'Straße "4" \\ #1\x7f\n[control]\nexact = true.csv', "Pegel [b] #1 'Süd' \\n (dB)"
    write_recording(name, header=header)
    printed = init(street=name, recording_column=header, recording_timezone="UTC+1", out="my house.toml")
    site, _ = written("my house.toml")
    assert (site.ambient.recording, site.ambient.recording_column, site.control.exact) == (
        name,
        header,
        False,
    )
    assert site.model == "my house.model.json"
    assert "--config 'my house.toml'" in printed.out


def test_a_recording_outside_the_sites_folder_is_still_found(init):
    write_recording("street.csv")
    printed = init(street="street.csv", out="house")
    assert Path("house", written("house/site.toml")[0].ambient.recording).samefile("street.csv")
    assert_allclose(
        [int(dba) for dba in re.search(r"(\d+) to (\d+) dB", printed.out).groups()], [40, 55], atol=2
    )


@pytest.mark.parametrize(
    ("hours", "header", "words"), [(5, "LAeq", "--street"), (72, "x", "--recording-column")]
)
def test_an_unusable_recording_is_refused(init, hours, header, words):
    write_recording("street.csv", hours, header)
    assert words in init(street="street.csv", code=2).err.splitlines()[-1]
    assert os.listdir() == ["street.csv"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"timezone": "Mars"}, "--timezone"),
        ({"town": "Amsterdm"}, "Did you mean Amsterdam"),
        ({"heat_use": "1500"}, "1500 m3 gas"),
        ({"heat_use": "1500 kW"}, "check the unit"),
        ({"heat_use": "120 m2"}, "year of building"),
        ({"bridge": "daikin"}, "daikin-altherma-4, daikin-homehub"),
        ({"bridge": "nibe", "bridge_url": "mqtt://host"}, "modbus://HOST"),
        ({"bridge": "nibe", "room_sensor": "sensor.room"}, "address has not been given"),
        ({"price_per_kwh": None, "price_entity": "sensor.prices"}, "need its address"),
        ({"holidays": "Germany?"}, "--holidays"),
        ({"heat_loss_kw": 6000}, "is it in W?"),
        ({"heat_loss_kw": "6000 W"}, "a number in kW"),
        ({"unit_kw": "nan"}, "--unit-kw"),
        ({"unit_design_kw": 20}, "--unit-design-kw"),
        ({"max_c": 19}, "--max-c"),
        ({"min_modulation": 0}, "--min-modulation"),
        ({"sound_power_dba": 30}, "is it a sound pressure?"),
        ({"min_sound_power_dba": 61}, "--min-sound-power-dba"),
        ({"distance_m": 0}, "--distance-m"),
        ({"walls": 3}, "--walls"),
        ({"walls_within_3m": 2}, "only with a German --rule"),
        ({"lever": "quiet_level"}, "needs --quiet-levels"),
        ({"quiet_levels": "0.5,0.7"}, "less modulation than the one before"),
        ({"max_flow_c": 30}, "--design-flow-c"),
        ({"bridge": "nibe-s", "tank_l": 200}, "cannot command the tank"),
        ({"solar_kw": 4}, "only with --latitude"),
        ({"rule": "de"}, "de-wa"),
        ({"street": "quiet"}, "suburban"),
        ({"street": "a\udcff"}, "--street"),
        ({"latitude": 50}, "missing --longitude"),
        ({"longitude": 4}, "needs --latitude"),
        ({"tone_db": 3}, "only with a --rule"),
        ({"recording_column": "LAeq"}, "need a file"),
        ({"tariff": "fixed", "night_price_per_kwh": 0.2}, "only with --tariff day-night"),
        (FEED | {"tariff": "entsoe", "bidding_zone": "Mars"}, "--bidding-zone"),
        (FEED | {"tariff": "entsoe", "tax_percent": 0.19}, "19, not 0.19"),
        ({"walls": None, "street": None}, "missing --walls, --street"),
    ],
)
def test_a_bad_or_missing_answer_is_named_and_nothing_is_written(init, changes, words):
    printed = init(code=2, **changes)
    assert words in printed.err
    assert (printed.out, len(printed.err.splitlines()), os.listdir()) == ("", 1, [])


@pytest.mark.parametrize("name", ["site.toml", "model.json"])
def test_nothing_is_replaced_without_force_or_lost_with_it(init, name):
    Path(name).write_text("mine")
    assert "--force" in init(code=2).err
    init("--force", walls=9, code=2)
    assert os.listdir() == [name]
    init("--force")
    init("--force", distance_m=20)
    assert Path(f"{name}.bak").read_text() == "mine"
    assert written()[0].heat_pump[0].sound_dba[-1] == (1, 29.01)


def same_files(*names):
    return all(Path(name).read_bytes() == Path("flags", name).read_bytes() for name in names)


def test_an_owner_is_asked_few_questions_and_gets_the_same_site_as_by_flags(run, type_in):
    flags = (
        "--town Amsterdam --heat-use 1500m3 --emitter both --unit-kw 8 --sound-power-dba 58 --distance-m 6"
    )
    run("init", *flags.split(), "--price-per-kwh", 0.3, "--bridge", "Panasonic", "--bridge-url", "pi",
        "--room-sensor", "rooms/living", "--out", "flags")  # fmt: skip
    type_in(
        *("Mars", "amsterdam", "1.500 m³ gas", "both", "8000", "8,0", "58"),
        *("", "6", "", "0,3", "panasonic", "pi", "", "rooms/living", ""),
    )
    asked = run("init").err
    assert (asked.count("Not usable"), asked.index("Which noise rule") < asked.index("How many metres")) == (
        2,
        True,
    )
    assert sys.stdin.read() == ""
    assert same_files("site.toml", "model.json", "bridge.toml")
    site = written()[0]
    assert (site.timezone, site.noise.limit.rule, site.command.lever) == (
        "Europe/Amsterdam",
        "nl-bbl",
        "curve_offset",
    )
    assert (site.weather.latitude, site.weather.longitude) == pytest.approx((52.37, 4.89), abs=0.03)


@pytest.mark.parametrize(
    ("use", "loss_kw"),
    [
        # (1500 m³ × 9.8 kWh × 0.85 − 2000 kWh) / (24 h × 2200 K·d) × 30 K
        ("1500 m3 gas", 6.0),
        ("14,700 kWh", 6.0),
        ("1387 litres of oil", 6.0),
        ("120 m², built 1980", 8.6),  # 120 × 2.4 W/m²K × 30 K
        ("5,5 kW", 5.5),
    ],
)
def test_the_heat_loss_is_estimated_from_what_an_owner_knows(init, use, loss_kw):
    init(timezone=None, town="Utrecht", heat_loss_kw=None, design_outdoor_c=None, heat_use=use, weather="no")
    assert f"loses {loss_kw:g} kW at -10 °C" in Path("site.toml").read_text("utf-8")
    assert written()[0].weather is None


@pytest.mark.parametrize(
    ("town", "zone"),
    [("Amsterdam", "Europe/Amsterdam"), ("münchen", "Europe/Berlin"), ("Perth, UK", "Europe/London")],
)
def test_a_town_gives_its_time_zone_and_no_feed(init, town, zone):
    init(timezone=town)
    assert (written()[0].timezone, written()[0].weather) == (zone, None)


def test_it_can_begin_by_watching_and_is_judged_as_if_in_control(init):
    printed = [init(*flags, rule="de-wa", out=len(flags)).out for flags in ((), ("--advisory",))]
    assert [written(f"{out}/site.toml")[0].control.advisory for out in (0, 1)] == [False, True]
    assert len({re.search("Verdict.*", text)[0] for text in printed}) == 1


def test_a_secret_is_asked_for_unseen_and_kept_in_a_file_of_its_own(init, type_in, monkeypatch):
    monkeypatch.setattr("getpass.getpass", lambda *_: "the-token")
    type_in("10", "unit")
    home = {
        "bridge": "nibe",
        "bridge_url": "192.0.2.7",
        "home_assistant_url": "http://192.0.2.8:8123/lovelace",
    }
    printed = init(distance_m=None, price_per_kwh=None, price_entity="sensor.prices", **home)
    assert written()[0].home_assistant.url == "http://192.0.2.8:8123"
    assert "the-token" not in printed.out + printed.err
    assert [path.name for path in Path().iterdir() if b"the-token" in path.read_bytes()] == [
        "home-assistant-token"
    ]
    assert Path("home-assistant-token").stat().st_mode & 0o077 == 0


def test_an_expert_is_asked_the_rest_too(run, init, type_in):
    later = {"walls_within_3m": 2, "barrier_closed": "no", "lever": "flow_temp", "quiet_levels": "1,0.5"}
    init(out="flags", rule="de-wa", barrier="wall", design_flow_c=32, tank_l=180, **later)
    type_in(
        *(
            "",
            "europe/berlin",
            "",
            "",
            "",
            "-10",
            "",
            "6",
            "floor",
            "",
            "",
            "12",
            "",
            "",
            "",
            "60",
            "maximum",
        ),
        *("de-wa", "10", "1", "wall", "suburban", "0", "2", "n", "", "fixed", "0.3"),
        *("", "", "180 l", "", "flow_temp", "100 %; 50 %", "32"),
    )
    assert run("init", "--expert").err.count("Not usable") == 1
    assert same_files("site.toml", "model.json")
    # In a corner, 3 dB more than against a wall, and nothing off for the barrier.
    assert written()[0].heat_pump[0].sound_dba[-1] == (1, 38.04)


def test_a_real_units_lever_tank_and_panels(init):
    unit = {"lever": "flow_temp", "quiet_levels": "1,0.75,0.55,0.4", "design_flow_c": 40, "tank_l": 200}
    printed = init(**unit, latitude=48, longitude=11, solar_kw="4,5", solar_azimuth="south-west")
    site, model = written()
    command, (water,) = site.command, model.waters
    assert (command.lever, command.quiet_levels, command.max_flow_c) == (
        "flow_temp",
        (1, 0.75, 0.55, 0.4),
        50,
    )
    assert (site.hot_water.volume_l, site.solar.roofs) == (200, [(4.5, 225, 35)])
    assert 20 + water.offset_k + 6 * water.steady_k_per_kw == pytest.approx(40)
    assert "flow_temp: worth the trouble" in printed.out
    text = Path("site.toml").read_text(encoding="utf-8")
    assert 'level = "balanced"' in text
    assert "cost" not in site.noise.model_fields_set


@pytest.mark.parametrize(
    "text", ["1,0.7,0.4", "1, 0.7, 0.4", "[1, 0.7, 0.4]", "1 0,7 0,4", "1; 0,7; 0,4", "100,70,40"]
)
def test_quiet_levels_as_people_write_them(text):
    assert quiet_levels(text, {}) == (1, 0.7, 0.4)


def test_a_bridges_profile_brings_its_lever_and_its_file(init):
    printed = init(bridge="heishamon", bridge_url="mqtt://broker.local", out="my.toml")
    command = written("my.toml")[0].command
    assert (command.lever, command.quiet_levels) == ("curve_offset", (1, 0.75, 0.55, 0.4))
    assert tomllib.loads(Path("my.bridge.toml").read_text())["unit"]["url"] == "mqtt://broker.local"
    assert "quietheat bridge --config my.bridge.toml" in printed.out
    Path("bridge.toml").write_text("mine")
    assert "--force" in init(bridge="heishamon", code=2).err


def test_a_nibe_is_planned_in_its_own_steps(init):
    init(bridge="nibe-s", out="my.toml")
    assert lever_of(written("my.toml")[0].command).settings(rooms=None).tolist() == [-5, -2, 0, 2, 5]


def test_a_password_in_the_url_is_refused_and_not_shown(init):
    printed = init(bridge="heishamon", bridge_url="mqtt://me:hunter2@broker.local", code=2)
    assert "password" in printed.err
    assert "hunter2" not in printed.err


def test_a_complete_command_asks_nothing(init, type_in):
    type_in()
    assert "Wrote" in init().out


def test_the_end_of_input_ends_the_questions(run, type_in):
    type_in("Berlin")
    assert "ended before --heat-use" in run("init", code=2).err
    assert os.listdir() == []


@pytest.mark.parametrize(("flag", "bedtime"), [(None, "23:00"), ("22.30", "22:30"), ("None", None)])
def test_a_bedtime_is_written_unless_it_is_declined(init, flag, bedtime):
    printed = init(bedtime=flag)
    assert written()[0].noise.bedtime == bedtime
    assert ("silence from bedtime" in printed.out) == bool(bedtime)


def test_a_bedtime_that_is_no_time_is_refused(init):
    assert "24-hour clock" in init(bedtime="11pm", code=2).err
    assert not Path("site.toml").exists()


def test_it_ends_on_what_the_owner_may_expect(init):
    printed = init(lever="flow_temp", sound_power_dba=68)
    frost_hours = float(re.search(r"frost +at -3 °C, about ([\d.]+) h of silence", printed.out)[1])
    assert 1 <= frost_hours <= 8
    assert re.search(r"mild weather +at 7 °C, .*; heating bill [-+]\d+ % \([-+]\d\.\d a day\)", printed.out)
    assert "gain you little" not in printed.out


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"distance_m": 100, "lever": "flow_temp"}, "the street already covers the unit"),
        (
            {"lever": "quiet_level", "quiet_levels": "1,0.9", "sound_power_dba": 68},
            "cannot keep the unit stopped",
        ),
        ({"emitter": "radiators", "max_c": 20.5, "sound_power_dba": 68}, "stores too little heat"),
    ],
)
def test_it_says_when_there_is_little_to_gain(init, changes, why):
    assert re.search(f"gain you little: .*{why}", init(**changes).out)
