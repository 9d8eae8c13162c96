"""The questions of the set-up. This one table gives ``init``'s flags, its prompts, and the page's form."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import get_args

from quietheat.acoustics.profiles import TYPICAL
from quietheat.acoustics.propagation import BARRIERS_DB, USUAL_ABOVE_LABEL_DB
from quietheat.acoustics.rules import RULES
from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.commissioning import link_readers as link
from quietheat.commissioning import readers as read
from quietheat.commissioning.answers import FLOW_HEADROOM_K, Tariff
from quietheat.commissioning.places import usual_design_c
from quietheat.commissioning.question import Condition, Question
from quietheat.commissioning.readers import Known, choice, number
from quietheat.commissioning.wiring import link_url, unit_protocol
from quietheat.control.site import Lever
from quietheat.errors import InputError
from quietheat.languages import marked, tr
from quietheat.public_holidays import public_holidays
from quietheat.sources.feeds.solar_settings import MAX_SOLAR_KW

_RULE_OF = {"GB": "uk-mcs020a", "DE": "de-wa", "NL": "nl-bbl", "CH": "ch-es2", "FR": "fr-emergence"}


def _tariff_is(*names: str) -> Condition:
    return Condition(f"with --tariff {' or '.join(names)}", lambda known: known["tariff"] in names)


def _of_town(name: str) -> Callable[[Known], object]:
    return lambda known: getattr(known["town"], name, None)


def _with_town(answer: str) -> Callable[[Known], object]:
    """An owner gives a town, and is spared this question. An installer's flags must answer it."""
    return lambda known: known["town"] and answer


def _holidays(known: Known) -> str | None:
    with suppress(InputError):
        if (town := known["town"]) and public_holidays(town.country):
            return str(town.country)
    return None


def _where(known: Known) -> str:
    if not known["rule"]:
        return tr("To the neighbour's nearest bedroom window, in a straight line.")
    return tr("This rule measures at: {where}.", where=tr(RULES[known["rule"]].where))


def _address(known: Known) -> str:
    if known["bridge"] and load_profile(known["bridge"]).suits.url.startswith("modbus-rtu"):
        return tr(
            "The serial port of its RS-485 adapter, as in /dev/ttyUSB0, or the IP address of a Modbus gateway."
        )
    return {
        "mqtt": tr("That of the MQTT broker which it publishes to, as in 192.168.1.20."),
        "homeassistant": tr("That of Home Assistant, as in the browser: http://192.168.1.20:8123."),
    }.get(
        unit_protocol(known) or "",
        tr("Its IP address, as in 192.168.1.20. Your router's list of devices has it."),
    )


def _unit_has(point: str) -> Callable[[Known], bool]:
    def has(known: Known) -> bool:
        profile = known["bridge"] and load_profile(known["bridge"])
        return bool(profile and profile.has_addresses and point in profile.points)

    return has


_NO_MODEL = Condition("without --model", lambda known: not known["model"])
NO_CURVES = Condition(
    "where the model lacks the unit's curves", lambda known: not known["model"] or known["model"].needs_curves
)
_EMITTER = replace(NO_CURVES, words="where the model lacks the unit's curves or its water", or_if_given=True)
_FEED = Condition("without --weather no", lambda known: bool(known["weather"]))
_WEATHER = Condition("with --latitude", lambda known: known["latitude"] is not None)
_RULE = Condition("with a --rule", lambda known: known.get("rule", "") is not None)
_WALLS_AT_3M = Condition(
    "with a German --rule", lambda known: bool(known["rule"]) and RULES[known["rule"]].walls_within_m == 3
)
_BARRIER = Condition("with a --barrier", lambda known: known["barrier"] != "none")
_BRIDGE = Condition("with --bridge", lambda known: bool(known["bridge"]))
_TEMPLATE = Condition(
    "with --bridge homeassistant or bacnet",
    lambda known: bool(known["bridge"]) and not load_profile(known["bridge"]).has_addresses,
)
_OTHER_HOME = Condition(
    "unless the unit is on Home Assistant", lambda known: unit_protocol(known) != "homeassistant"
)
_OTHER_BROKER = Condition(
    "with a --bridge that is not on MQTT", lambda known: unit_protocol(known) not in (None, "mqtt")
)
_HOME = Condition("with Home Assistant's address", lambda known: bool(link_url(known, "homeassistant")))
_TOKEN = Condition("", lambda known: _HOME.holds(known) and not known["home_assistant_token_env"])
_BROKER = Condition("with a broker's address", lambda known: bool(link_url(known, "mqtt")))
_TANK = Condition("with --tank-l", lambda known: bool(known["tank_l"]))
_PANELS = Condition("with --solar-kw", lambda known: bool(known["solar_kw"]))
_SOLAR = Condition(
    "with --solar-kw or --solar-entity", lambda known: bool(known["solar_kw"] or known["solar_entity"])
)
_SOLAR_AT_HOME = Condition(
    "with panels and Home Assistant", lambda known: _SOLAR.holds(known) and _HOME.holds(known)
)
_MARKET = _tariff_is("energy-charts", "entsoe")
_FEES = _tariff_is("energy-charts", "entsoe", "home-assistant")
_KW = number(0.2, 500, "kW", marked("; is it in W?"))
_MONEY = number(0, 1e5)
_YES_OR_NO = {"yes": "Yes", "no": "No"}

# fmt: off
SECTIONS: Mapping[str, tuple[Question, ...]] = {
    "Place": (
        Question("town", "NAME", "The town, which gives the time zone, the position and the usual design frost",
                 read.town, "", in_place_of="timezone", plain="Which town do you live in, or near?",
                 hint=lambda known: tr("Its position is sent to Open-Meteo, for the weather forecast.")
                 * known.get("weather", True)),
        Question("timezone", "ZONE", "Time zone, as in Europe/Berlin", read.timezone, guess=_of_town("timezone")),
        Question("holidays", "COUNTRY", "Country of the public holidays, as in NL or DE-BY", read.country, "",
                 guess=_holidays),
        Question("weather", "YES|NO", "Fetch the weather forecast, which sends the position to Open-Meteo",
                 read.yes_or_no, "yes", choices=_YES_OR_NO),
        Question("latitude", "DEGREES", "Latitude, north positive", number(-90, 90, "°"), "", only=_FEED,
                 guess=_of_town("latitude")),
        Question("longitude", "DEGREES", "Longitude, east positive", number(-180, 180, "°"), only=_WEATHER,
                 guess=_of_town("longitude")),
    ),
    "House": (
        Question("model", "FILE", "A model from `quietheat identify`, in place of the heat loss", read.model, "",
                 asked=False),
        Question("design_outdoor_c", "°C", "Design outdoor temperature, °C", number(-50, 10, "°C"),
                 plain="How cold does it get on the coldest days, in °C?",
                 plain_if=lambda known: bool(known["town"]) and usual_design_c(known["town"].country) is None,
                 guess=lambda known: known["town"] and usual_design_c(known["town"].country)),
        Question("heat_use", "AMOUNT", "In place of the heat loss: a year's fuel, or floor area and year, as in "
                 "1500 m3 gas, 18000 kWh, 2000 l oil or 120 m2 1975", read.heat_use, "", only=_NO_MODEL,
                 in_place_of="heat_loss_kw", plain="How much heat does the house need?",
                 hint=lambda _: tr("The last year of your old boiler tells it best. Floor area and age will do.")),
        Question("heat_loss_kw", "KW", "Design heat loss at 20 °C indoors, kW", _KW, only=_NO_MODEL,
                 guess=lambda known: known["heat_use"]),
        Question("emitter", "KIND", "What heats the rooms: floor, radiators or both", read.emitter, only=_EMITTER,
                 plain="What heats the rooms?",
                 choices={"floor": "Floor heating", "radiators": "Radiators", "both": "Both"}),
        Question("min_c", "°C", "Lowest comfortable room temperature, °C", number(5, 30, "°C"), "20"),
        Question("max_c", "°C", "Highest that preheating may take it to, °C", read.upper_bound_c, "24"),
    ),
    "Heat pump": (
        Question("unit_kw", "KW", "Heat output at full speed: A7/W35 for a floor, A7/W45 for radiators, kW", _KW,
                 only=NO_CURVES, plain="How large is the heat pump, in kW?",
                 hint=lambda _: tr("Its heat output, from the plate or the datasheet. Of a range, take the highest.")),
        Question("unit_design_kw", "KW", "Heat output at full speed in design conditions, if known, kW",
                 read.unit_design_kw, "", only=NO_CURVES),
        Question("cop", "N", "COP at full speed, likewise at A7/W35 or A7/W45, if known", number(1, 8), "",
                 only=NO_CURVES),
        Question("min_modulation", "SHARE", "Lowest speed it runs at, as in 0.3 or 30 %; 1 if it is on or off",
                 read.modulation, "0.3"),
        Question("sound_power_dba", "DB", "Sound power L_WA, dB(A): the datasheet's maximum, or else the energy "
                 "label's. Not the night mode's, and not a sound pressure",
                 number(35, 100, "dB(A)", marked("; is it a sound pressure?")), plain="How loud is it, in dB?",
                 hint=lambda _: tr("The outdoor figure on its energy label, beside the small house. Often 50 to 65.")),
        Question("sound_figure", "WHICH", "Which figure that is: maximum, or label (full speed is then taken "
                 f"as {USUAL_ABOVE_LABEL_DB:g} dB louder)", choice(("maximum", "label")), guess=_with_town("label"),
                 choices={"label": "The energy label's", "maximum": "The datasheet's maximum"}),
        Question("min_sound_power_dba", "DB", "Sound power at the lowest speed, if known",
                 read.least_sound_power_dba, "", asked=False),
    ),
    "Neighbour": (
        Question("rule", "NAME", "Legal rule: none, uk-mcs020a, de-wa, nl-bbl, ch-es2, fr-emergence, or another "
                 "from `quietheat assess --list-rules`", read.rule, plain="Which noise rule applies?",
                 guess=lambda known: known["town"] and _RULE_OF.get(known["town"].country, "none"),
                 choices={
                     "none": "None, or I do not know", "uk-mcs020a": "England: MCS 020 a)",
                     "uk-bs4142": "United Kingdom: BS 4142", "nl-bbl": "Netherlands: Bbl",
                     "de-wr": "Germany: purely residential area", "de-wa": "Germany: general residential area",
                     "de-mi": "Germany: mixed or village area", "ch-es2": "Switzerland: residential zone",
                     "ch-es3": "Switzerland: mixed zone", "fr-emergence": "France: emergence",
                 }),
        Question("distance_m", "M", "Straight distance from the unit to the neighbour's window, or to where the "
                 "rule measures, m", number(0.1, 1000, "m"), plain="How many metres is it from the neighbour?",
                 hint=_where),
        Question("walls", "N", "Walls within 1 m of the unit: 0, 1, or 2 for a corner. German rules count those "
                 "within 3 m", read.walls, guess=_with_town("1"),
                 choices={"0": "None", "1": "One wall", "2": "A corner"}),
        Question("barrier", "KIND", "What hides the unit from there", choice(BARRIERS_DB), "none",
                 choices={"none": "Nothing, or a hedge", "fence-partial": "A solid fence that hides part of it",
                          "fence": "A solid fence", "wall-partial": "A wall that hides part of it", "wall": "A wall"}),
        Question("tone_db", "DB", "The rule's surcharge for a tonal unit, if not the usual one",
                 number(0, 10, "dB"), "", only=_RULE, asked=False),
        Question("recording_column", "HEADER", "The recording's column of levels, if it is not recognised",
                 read.as_typed, "", asked=False),
        Question("recording_timezone", "ZONE", "The recording's clock, if it is not the site's",
                 read.recording_clock, "", asked=False),
        Question("street", "NAME|FILE", f"The street: a recording's file, or a typical one: {', '.join(TYPICAL)}",
                 read.street, plain="What are the surroundings like?", guess=_with_town("suburban"),
                 choices={"rural": "Countryside", "suburban": "A village or suburb", "urban": "A town street",
                          "busy-road": "A busy road"}),
        Question("walls_within_3m", "N", "Walls within 3 m, if more: 1, or 2 for a corner, a canopy, or a place "
                 "between walls under 5 m apart", read.walls_within_3m, "", only=_WALLS_AT_3M),
        Question("barrier_closed", "YES|NO", "Is the barrier free of gaps, and does it reach 1 m past both edges of "
                 "the unit? If not, it counts for nothing", read.yes_or_no, "", only=_BARRIER, choices=_YES_OR_NO),
        Question("bedtime", "TIME", "The neighbour's bedtime, from which the unit stands still for as long as the "
                 "house allows; or none", read.bedtime, "23:00"),
    ),
    "Tariff": (
        Question("tariff", "KIND", "Kind of tariff", choice(get_args(Tariff)), guess=_with_town("fixed"),
                 choices={"fixed": "One price", "day-night": "A day price and a night price",
                          "home-assistant": "Prices from Home Assistant", "energy-charts": "The market's prices",
                          "entsoe": "ENTSO-E", "octopus": "Octopus Energy"}),
        Question("price_per_kwh", "MONEY", "Price of a kWh (by day), with fees and tax, as in 0.32", _MONEY,
                 only=_tariff_is("fixed", "day-night"), plain="What does a kWh of electricity cost?",
                 hint=lambda _: tr("With fees and tax, as in 0.32.")),
        Question("night_price_per_kwh", "MONEY", "Price of a kWh at night", _MONEY, only=_tariff_is("day-night")),
        Question("night_hours", "FROM-TO", "Hours of the night rate", read.window, "22:00-07:00",
                 only=_tariff_is("day-night")),
        Question("bidding_zone", "ZONE", "Bidding zone, as in DE-LU, NL or SE3", read.bidding_zone, only=_MARKET),
        Question("price_entity", "ENTITY", "Home Assistant's entity for the prices", link.entity,
                 only=_tariff_is("home-assistant")),
        Question("fee_per_kwh", "MONEY", "Grid fees and levies on a kWh that these prices lack, before tax", _MONEY,
                 only=_FEES, guess=lambda known: "0" if known["price_entity"] else None),
        Question("tax_percent", "%", "Tax on top, per cent", read.tax_percent, only=_FEES,
                 guess=lambda known: "0" if known["price_entity"] else None),
        Question("exchange_rate", "N", "Your currency for one euro", number(0.001, 1e5), "1", only=_MARKET),
        Question("octopus_product", "CODE", "Product, as in AGILE-24-10-01", read.octopus_product,
                 only=_tariff_is("octopus")),
        Question("octopus_region", "LETTER", "Region: the last letter of the tariff code", read.octopus_region,
                 only=_tariff_is("octopus")),
    ),
    "Connection": (
        Question("bridge", "PROFILE", "With no BMS, the unit's make or profile, for which the bridge's file is "
                 f"written too: {', '.join(SHIPPED)}", link.profile, "", plain="Which heat pump do you have?",
                 choices={name: load_profile(name).title for name in SHIPPED}
                 | {"none": "Another: my building's own control will call quietheat"}),
        Question("bridge_url", "URL", "Where the unit is: an address, or as in mqtt://127.0.0.1:1883",
                 link.url_for(None), "", only=_BRIDGE, plain="What is its address on your network?", hint=_address),
        Question("circuit", "NAME", "The controller's name in ebusd's topics, if not ctlv2", link.circuit, "",
                 only=Condition("with --bridge vaillant-ebusd",
                                lambda known: bool(known["bridge"] and load_profile(known["bridge"]).circuit))),
        Question("home_assistant_url", "URL", "Address of Home Assistant, for its sensors and prices",
                 link.url_for("homeassistant"), "", only=_OTHER_HOME),
        Question("home_assistant_token_env", "NAME", "The variable that holds its token, in place of a file",
                 link.variable, "", only=_HOME, asked=False),
        Question("home_assistant_token", "", "", link.secret, "", only=_TOKEN, secret=True,
                 plain="Home Assistant's access token",
                 hint=lambda _: tr("Make a long-lived one in your profile there, under Security.")),
        Question("mqtt_url", "URL", "Address of an MQTT broker, for a room sensor and Home Assistant's controls",
                 link.url_for("mqtt"), "", only=_OTHER_BROKER),
        Question("mqtt_user", "NAME", "User name at the MQTT broker", link.secret, "", only=_BROKER,
                 plain="User name at the MQTT broker, if it needs one"),
        Question("mqtt_password", "", "", link.secret, "", secret=True, plain="Its password",
                 only=Condition("", lambda known: bool(known["mqtt_user"]))),
        Question("room_sensor", "SENSOR", "The living room's sensor: unit for its own, an entity, a BACnet object, "
                 "or an MQTT topic as in rooms/living#temperature", link.sensor, "", only=_BRIDGE,
                 plain="Which thermometer is in the living room?"),
        Question("control_point", "POINT", "The entity or BACnet object that the lever writes", link.unit_point, "",
                 only=_TEMPLATE, plain="Which of its settings may quietheat turn?"),
        Question("power_sensor", "SENSOR", "The unit's electric power", link.unit_point, "", only=_TEMPLATE,
                 plain="Which sensor shows the power that it draws, if any?"),
        Question("flow_sensor", "SENSOR", "Its flow temperature", link.unit_point, "", only=_TEMPLATE),
        Question("outdoor_sensor", "SENSOR", "The outdoor temperature", link.unit_point, "", only=_TEMPLATE),
        Question("tank_l", "LITRES", "The hot-water tank's volume, to have its runs planned too, L", read.tank_l, "",
                 plain="How many litres does the hot-water tank hold?", plain_if=_unit_has("tank_setpoint_c"),
                 hint=lambda _: tr("Leave this open, and the heat pump goes on running the tank by itself.")),
        Question("tank_hysteresis_k", "K", "How far under its set point the unit starts a charge, K",
                 number(1, 25, "K"), "", only=_TANK),
        Question("lever", "NAME", "What is written to the unit, if not modulation or the profile's choice. Best "
                 "first: flow_temp, curve_offset, power_cap, room_setpoint, quiet_level, sg_ready",
                 choice(get_args(Lever)), "", choices={name: name for name in get_args(Lever)}),
        Question("quiet_levels", "SHARES", "The highest speed at each of the unit's quiet levels, as in "
                 "1,0.75,0.55,0.4; or none", read.quiet_levels, ""),
        Question("design_flow_c", "°C", "Flow temperature needed at the design outdoor temperature, if not 35 for a "
                 "floor or 45 for radiators, °C", number(26, 75, "°C"), ""),
        Question("max_flow_c", "°C", f"Highest flow temperature to ask for, if not {FLOW_HEADROOM_K} K above that, °C",
                 read.max_flow_c, ""),
        Question("full_speed_hz", "HZ", "The compressor's highest speed, by which its maps are learned, Hz",
                 number(20, 200, "Hz"), "",
                 only=Condition("with a unit that tells its speed", _unit_has("compressor_hz"))),
        Question("allow_blocks", "YES|NO", "May the heating be switched off for a silence? It would stay off if this "
                 "machine died meanwhile", read.yes_or_no, "no", only=_BRIDGE, choices=_YES_OR_NO),
    ),
    "Solar panels": (
        Question("solar_kw", "KW", "Peak power of solar panels, kW",
                 number(0.1, MAX_SOLAR_KW, "kW", "; is it in W?"), "", only=_WEATHER),
        Question("solar_azimuth", "DIRECTION", "Where they face: south-west, or degrees clockwise from north",
                 read.azimuth, "south", only=_PANELS),
        Question("solar_tilt", "DEGREES", "Their tilt from the horizontal", number(0, 90, "°"), "35", only=_PANELS),
        Question("solar_entity", "ENTITY", "Home Assistant's entity for their forecast", link.entity, "", only=_HOME),
        Question("export_price_per_kwh", "MONEY", "What an exported kWh earns", _MONEY, "0", only=_SOLAR),
        Question("export_price_entity", "ENTITY", "Home Assistant's entity for the export prices", link.entity, "",
                 only=_SOLAR_AT_HOME),
    ),
}
# fmt: on
QUESTIONS = tuple(question for section in SECTIONS.values() for question in section)
