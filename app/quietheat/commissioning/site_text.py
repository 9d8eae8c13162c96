"""The commented site file and the first model, from an installer's answers."""

import json
from collections.abc import Iterator
from pathlib import Path

from quietheat.acoustics.profiles import TYPICAL
from quietheat.acoustics.propagation import USUAL_ABOVE_LABEL_DB, USUAL_SPAN_DB, sound_curve_dba
from quietheat.acoustics.rules import RULES
from quietheat.bridge.points import Login
from quietheat.bridge.profile import load_profile
from quietheat.bridge.urls import endpoint
from quietheat.building.heat_pump import UnitMap
from quietheat.building.model import BuildingModel
from quietheat.building.prior import first_model, with_design_water
from quietheat.building.templates import EMITTERS
from quietheat.commissioning.answers import DESIGN_INDOOR_C, FLOW_HEADROOM_K, Answers
from quietheat.commissioning.levers import FLOW_LEVERS
from quietheat.commissioning.wiring import home_assistant_link
from quietheat.errors import InputError
from quietheat.sources.feeds.settings import ENTSOE_TOKEN_VARIABLE

# A site's curves do not follow the weather, so they are taken at EN 14511's point for an average winter's day.
_CURVES_OUTDOOR_C = 2.0
_COMMENT_COLUMN = 38
# The shipped profiles write no cooler water than this, and no unit makes any hotter than that.
_BRIDGE_MIN_FLOW_C, _HOTTEST_FLOW_C = 25, 80

_Lines = Iterator[str]


def adds_water(answers: Answers) -> bool:
    """Whether a given model lacks the water, and the answers describe it for a site that has a use for it."""
    wanted = answers.design_flow_c or (answers.emitter and answers.command_lever in FLOW_LEVERS)
    return bool(wanted and answers.model and not answers.model.model.waters)


def model_of(answers: Answers) -> BuildingModel:
    if not answers.model:
        return _from_datasheet(answers)
    model, flow_c = answers.model.model, answers.needed_flow_c
    if not (flow_c and adds_water(answers)):
        return model
    emitter = answers.emitter or min(EMITTERS, key=lambda name: abs(EMITTERS[name].flow_c - flow_c))
    typical = _from_datasheet(answers).power_maps * model.units if answers.model.needs_curves else ()
    return with_design_water(model, emitter, flow_c, answers.design_outdoor_c, typical)


def _from_datasheet(answers: Answers) -> BuildingModel:
    """Beside a fitted model only this one's maps are used, and the heat loss does not enter them."""
    assert answers.unit_kw
    assert answers.emitter
    return first_model(
        design_heat_loss_kw=answers.heat_loss_kw or answers.unit_kw,
        unit_heat_kw=answers.unit_kw,
        emitter=answers.emitter,
        design_outdoor_c=answers.design_outdoor_c,
        design_indoor_c=DESIGN_INDOOR_C,
        min_modulation=answers.min_modulation,
        cop=answers.cop,
        unit_design_heat_kw=answers.unit_design_kw,
        design_flow_c=answers.design_flow_c,
    )


def site_text(answers: Answers, folder: Path, model_path: Path, advisory: bool = False) -> str:
    """The content of a site file that lies in `folder`. What a user typed freely appears only in strings."""
    tables = (
        _top(answers, _seen_from(folder, model_path)),
        _comfort(answers),
        _heat_pump(answers),
        _installation(answers),
        _noise(answers),
        _ambient(answers, folder),
        _weather(answers),
        _price(answers),
        _solar(answers),
        _hot_water(answers),
        _home_assistant(answers),
        _service(answers, advisory),
    )
    return "\n\n".join(filter(None, map("\n".join, tables))) + "\n"


def _seen_from(folder: Path, path: Path) -> str:
    """Relative inside the folder, so that it can be moved whole."""
    base, whole = folder.resolve(), path.parent.resolve() / path.name
    return (whole.relative_to(base) if whole.is_relative_to(base) else whole).as_posix()


def _key(name: str, value: object, comment: str = "") -> str:
    # JSON's strings, numbers and lists are TOML's too, but for DEL, which TOML wants escaped.
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"{name}: {value!r} is not valid UTF-8, which a site file must be") from None
    return _commented(f"{name} = {text}", comment)


def _commented(line: str, comment: str) -> str:
    return f"{line:<{_COMMENT_COLUMN - 2}}  # {comment}" if comment else line


def _top(answers: Answers, model: str) -> _Lines:
    yield "# Written by quietheat's set-up. Edit it freely, then restart the service."
    yield "# docs/site-file.md lists every key."
    yield _key("format_version", 1)
    yield _key("timezone", answers.timezone, "schedules, tariffs and noise rules follow this clock")
    if answers.holidays:
        yield _key("holidays", answers.holidays, "these public holidays count as Sundays")
    else:
        yield _commented('# holidays = "DE-BY"', "whose public holidays count as Sundays")
    yield "# The model to start from. The service refits it daily, and keeps the results in its own store."
    if not answers.model:
        yield (
            f"# It is a typical house with {'floor heating' if answers.emitter == 'floor' else 'radiators'} "
            f"that loses {answers.heat_loss_kw:g} kW at {answers.design_outdoor_c:g} °C, "
            f"and a unit of {answers.unit_kw:g} kW at 7 °C."
        )
    elif adds_water(answers):
        yield f"# It is a copy of the given model, with emitters that need {answers.needed_flow_c:g} °C water."
    yield _key("model", model)


def _comfort(answers: Answers) -> _Lines:
    yield "[comfort]"
    yield _key("min_c", answers.min_c)
    yield _key("max_c", answers.max_c, "the wider the band, the more heating can move to better hours")
    yield _commented("# floor_c = 16", "below this the unit runs, whatever the noise caps say")
    yield f'# schedule = [{{ hours = "23:00-06:00", min_c = {answers.min_c - 2:g} }}]'


def _heat_pump(answers: Answers) -> _Lines:
    yield "[heat_pump]"
    yield _key("min_modulation", answers.min_modulation, "it runs between this and 1, or is off")
    installation = answers.installation
    yield "# [modulation, dB(A) at the neighbour], calculated from [installation]. Measured levels are better."
    if answers.sound_figure == "label":
        yield f"# Full speed is assumed to be {USUAL_ABOVE_LABEL_DB:g} dB louder than the label."
    if answers.min_sound_power_dba is None and answers.min_modulation < 1:
        yield f"# The lowest speed is assumed to be {USUAL_SPAN_DB:g} dB quieter than full speed."
    sound = sound_curve_dba(
        installation.placement(),
        installation.full_speed_power_dba,
        answers.min_modulation,
        answers.min_sound_power_dba,
    )
    yield _key("sound_dba", [[modulation, round(level_dba, 2)] for modulation, level_dba in sound])
    if answers.model and answers.model.needs_curves:
        model, typical = answers.model.model, _from_datasheet(answers)
        yield (
            f"# [modulation, kW], which the model lacks: a typical unit of {answers.unit_kw:g} kW, "
            f"at {_CURVES_OUTDOOR_C:g} °C outdoors."
        )
        if not model.has_power_map:
            yield _key("power_kw", _curve_kw(typical.power_maps[0], answers), "at the meter")
        if model.driven_by == "heat_kw":
            yield _key("heat_kw", _curve_kw(typical.heat_maps[0], answers), "into the house")
    yield "# min_run_minutes = 60"
    yield "# min_off_minutes = 60"


def _installation(answers: Answers) -> _Lines:
    yield _commented("[installation]", "for verdicts; after a change here, change sound_dba too")
    for name, value in answers.installation.model_dump(exclude_none=True).items():
        yield _key(name, value)


def _curve_kw(unit: UnitMap, answers: Answers) -> list[list[float]]:
    return [
        [modulation, round(float(unit.running(modulation, _CURVES_OUTDOOR_C)), 3)]
        for modulation in sorted({answers.min_modulation, 1.0})
    ]


def _noise(answers: Answers) -> _Lines:
    yield "[noise]"
    yield _key("level", "balanced", "cheapest, thrifty, balanced, quiet or quietest")
    if answers.bedtime:
        yield _key(
            "bedtime", answers.bedtime, "from then the unit stands still for as long as the house allows"
        )
    yield _commented(
        '# schedule = [{ hours = "23:00-01:00", silent = true }]', "a promise, which outranks comfort"
    )
    yield ""
    yield _commented("[noise.limit]", "caps outrank comfort, down to comfort.floor_c")
    if answers.rule:
        rule = RULES[answers.rule]
        yield f"# {rule.title}. A planning aid, not legal advice."
        yield _key("rule", answers.rule, "" if rule.schedulable else "tests the datasheet, and sets no cap")
    else:
        yield _commented('# rule = "de-wa"', "quietheat assess --list-rules")
    if answers.tone_db is not None:
        yield _key("tone_db", answers.tone_db, "the rule's surcharge for a tonal unit")
    yield _commented("# night_dba = 35", "a cap of your own at the neighbour, from 22:00 to 07:00")


def _ambient(answers: Answers, folder: Path) -> _Lines:
    yield _commented("[ambient]", "readings sent as ambient_noise_dba take over from this")
    if isinstance(answers.street, str):
        yield _key("typical", answers.street, TYPICAL[answers.street].title)
        return
    yield _key("recording", _seen_from(folder, answers.street), "read at each start, so keep the file")
    if answers.recording_column:
        yield _key("recording_column", answers.recording_column)
    if answers.recording_timezone:
        yield _key("recording_timezone", answers.recording_timezone)


def _weather(answers: Answers) -> _Lines:
    if answers.latitude is None:
        yield "# No weather feed, so the BMS should send the outdoor temperature and its forecast. Or:"
        yield from ("# [weather]", "# latitude = 50.85", "# longitude = 4.35")
        return
    yield _commented("[weather]", "from Open-Meteo, whose free tier is non-commercial")
    yield _key("latitude", answers.latitude)
    yield _key("longitude", answers.longitude)


def _price(answers: Answers) -> _Lines:
    yield _commented("[price]", "in whole currency units: 0.32, not 32")
    if answers.price_per_kwh is not None:
        yield _key("per_kwh", answers.price_per_kwh)
        if answers.night_hours:
            hours, price = _key("hours", answers.night_hours), _key("per_kwh", answers.night_price_per_kwh)
            yield f"periods = [{{ {hours}, {price} }}]"
        return
    token = f"its token is read from {ENTSOE_TOKEN_VARIABLE}" if answers.tariff == "entsoe" else ""
    yield _key("source", answers.tariff, token)
    if answers.tariff == "octopus":
        yield _key("product", answers.octopus_product)
        yield _key("region", answers.octopus_region)
        return
    if answers.price_entity:
        yield _key("entities", [answers.price_entity])
    else:
        yield _key("zone", answers.bidding_zone)
        yield _key("exchange_rate", answers.exchange_rate, "your currency for one euro")
    yield _key("fee_per_kwh", answers.fee_per_kwh, "added to the market's price, before tax")
    yield _key("tax_percent", answers.tax_percent)


def _solar(answers: Answers) -> _Lines:
    if not (answers.solar_kw or answers.solar_entity):
        return
    yield "[solar]"
    if answers.solar_kw:
        yield _key("peak_kw", answers.solar_kw)
        yield _key("azimuth_deg", answers.solar_azimuth, "clockwise from north")
        yield _key("tilt_deg", answers.solar_tilt)
    if answers.solar_entity:
        yield _key("forecast_entities", [answers.solar_entity])
    yield _key("export_price_per_kwh", answers.export_price_per_kwh, "so that is what own power costs")
    if answers.export_price_entity:
        yield _key("export_price_entities", [answers.export_price_entity])


def _hot_water(answers: Answers) -> _Lines:
    if answers.tank_l:
        yield _commented("[hot_water]", "its runs are planned too; this needs tank_temp_c")
        yield _key("volume_l", answers.tank_l)
        if answers.tank_hysteresis_k:
            yield _key("hysteresis_k", answers.tank_hysteresis_k, "as set at the unit")


def _home_assistant(answers: Answers) -> _Lines:
    if answers.price_entity or answers.solar_entity or answers.export_price_entity:
        link = home_assistant_link(vars(answers))
        yield _commented("[home_assistant]", "whose entities give prices or the solar forecast")
        for name, value in (link | {"url": endpoint(Login(url=link["url"]), Path(), "").web_url}).items():
            yield _key(name, value)


def _service(answers: Answers, advisory: bool) -> _Lines:
    lever, max_flow_c = answers.command_lever, answers.max_flow_c
    yield "[control]"
    yield _key("advisory", advisory, "true: plan and learn while another controller stays in charge")
    yield ""
    yield "[command]"
    yield _key("lever", lever, "what is written to the unit; docs/levers.md compares them")
    if levels := answers.command_quiet_levels:
        yield _key("quiet_levels", levels, "the highest modulation at level 0, 1, 2...")
    if answers.bridge and lever == "flow_temp":
        yield _key("min_flow_c", _BRIDGE_MIN_FLOW_C)
    if answers.bridge and lever == "curve_offset":
        step_k = load_profile(answers.bridge).points.get("curve_offset_k", {}).get("step", 1)
        if step_k > 1:
            yield _key("offset_step_k", step_k, "one step of the unit's offset")
    if max_flow_c is None and lever in FLOW_LEVERS and answers.needed_flow_c:
        max_flow_c = min(round(answers.needed_flow_c) + FLOW_HEADROOM_K, _HOTTEST_FLOW_C)
    if max_flow_c is not None:
        yield _key("max_flow_c", max_flow_c, "for space heating; check it against what the floor may take")
