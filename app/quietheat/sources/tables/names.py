"""Which header means which canonical column."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from quietheat.sources.tables.catalogue import (
    BACKUP,
    DEFROST,
    FLOW,
    HEAT,
    HOT_WATER,
    HUMIDITY,
    INDOOR,
    MODULATION,
    NOISE,
    OUTDOOR,
    POWER,
    PRICE,
    RETURN,
    SOLAR,
    SURPLUS,
    TANK,
    quantity_of,
)
from quietheat.sources.tables.wording import visible

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")
_UNIT_WORDS = re.compile(
    r"( (?:in|en|per)(?= )| (deg|grad|deg[cfk]|[cfk]|celsius|fahrenheit|kelvin|[km]?wh?|watts?|m2|wm2|hz|pct|percent"
    r"|db|dba|a|eur|gbp|usd|ct|cents?|pence|p|mean|avg|average))+$"
)
_SIGNS = str.maketrans({"º": "°", "€": " eur ", "£": " gbp ", "$": " usd "})
_LONGEST_HEADER = 200


def words(header: str) -> str:
    """Lower-case words without accents or punctuation."""
    text = unicodedata.normalize("NFKD", visible(header[:_LONGEST_HEADER]).translate(_SIGNS)).casefold()
    return " ".join(re.findall(r"[^\W_]+", "".join(each for each in text if not unicodedata.combining(each))))


def bare_name(header: str) -> str:
    """The header as one word, without its unit and other bracketed remarks."""
    header = header[:_LONGEST_HEADER]
    outside = words(_BRACKETS.sub(" ", header))
    if not outside:  # [name][unit][number]
        outside = words(_BRACKETS.sub(" ", header[1:].partition("]")[0]))
    return _UNIT_WORDS.sub("", outside).replace(" ", "")


@dataclass(frozen=True)
class Meaning:
    canonical: str
    rank: int
    """Of several columns for one quantity the lowest is used. 0 is the canonical name itself."""
    caveat: str = ""


@dataclass(frozen=True)
class _Rule:
    canonical: str
    rank: int
    names: str = "(?!)"
    """Matches the whole bare name."""
    holds: str = "(?!)"
    """Found anywhere in the header, written as one word."""
    unless: str = "(?!)"
    caveat: str = ""
    needs: str = ""
    """What the words of a header that `holds` must show besides."""


_TEMP = "(temp|tmp)"
_IN = (
    "indoor|inside|interi|internal|room|zone|living|lounge|innen|raum|zimmer|binnen|kamer|ambian|salon|sejour"
)
_OUT = "outdoor|outside|exter|ambient(?!e)|aus+en|buiten|drybul|umgebung"
_WATER = (
    "water|wasser|dhw|tank|flow|supply|return|vorlauf|rucklauf|aanvoer|retour|depart|brine|coil|evap|cond[ei]n"
    "|discharge|suction|dew|wetbul|feel|apparent|floor(?!.*room)|wall|surface|cpu|humid|feucht"
)
_ELECTRIC = "elec|elek|strom|consum|conso|verbr|input|aufnahme|opgenomen|absorb"
_THERMAL = (
    "heat(ing)?(output|generated|produced|delivered|meter|rate|flow)|therm(al|isch|ique)|(produced|delivered)heat"
    "|heizleistung|warme(leistung|menge|abgabe)|warmte(vermogen|afgifte)|chaleur(produite|fournie)"
    "|heatpumpheat$|heatpumpheat[kw]|outputpower|poweroutput"
)
_NOT_THE_UNIT = (
    "solar|pv|grid|batter|export|house|home|price|preis|prijs|prix|cost|factor|reactive|apparent|sound|noise"
    "|environment|umwelt|hotwater|dhw|warmwasser|tapwater|fan|backup|immersion|gas|percent|level|emissions|co2"
)
_POWER = "power|energy|leistung|energie|vermogen|puissance|consum|conso|verbr"
_THE_UNIT = "heatpump|ashp|warmepumpe|waermepumpe|warmtepomp|pompeachaleur|compress|kompress|verdichter"
_DEGREES = r"temp|tmp|\b(deg)?[cf]\b|celsius|fahrenheit|\bbt\d"
_WATTS = rf"{_POWER}|effekt|\b[km]?wh?\b"
_DHW = "domestichotwater|hotwater|dhw|warmwasser|brauchwasser|tapwater|warmwater|varmvatten|eauchaude"
_OTHER_CIRCUIT = (
    "calc|berechn|berek|air(?!water)|luft|brine|sole|source|quelle|solar|buffer|puffer|pool|gas|rate"
)
_HEATERS = (
    "backup|heizstab|zusatzheiz|aux(iliary)?heat|add(itional)?heat|(int|internal|electric(al)?)add|appoint|bijverwarm"
    "|elpatron|tillsats",
    "immersion|boost(er)?heater",
)
_HORIZONTAL = "is not global horizontal sun, so a model fitted on it needs forecasts of the same measure"
_BACKGROUND = "is a background level, used because the file has no LAeq"

# The first rule that fits decides.
_RULES = (
    _Rule(TANK, 1, names="bt6|t(emp)?(dhw|tank|ww)|(dhw|tank|cylinder)t", holds=r"bt6(?!\d)"),
    _Rule(TANK, 3, names="bt7", holds=f"({_DHW}|tank|cylinder).*(top|oben)", needs=_DEGREES, unless=_OTHER_CIRCUIT),
    _Rule(TANK, 2, holds=f"{_DHW}|tank|cylinder|speicher|ballon|^ww|ecs$", needs=_DEGREES,
          unless=f"{_OTHER_CIRCUIT}|flow|supply|return|vorlauf|rucklauf|[cz]ir[ck]ul|inlet|outlet|room|start|stop"),
    _Rule(FLOW, 1, names="bt2|lwt|reatsupy|t(emp)?(flow|sup|supply|vl|vorlauf)|(heatpump)?flowt|vorlauf(ist)?",
          holds=r"bt2(?!\d)"),
    _Rule(FLOW, 2, holds="flow|supply|leavingwater|(water|main)outlet|outletwater|vorlauf|aanvoer|depart|framledn",
          needs=_DEGREES, unless=f"{_OTHER_CIRCUIT}|{_DHW}|return"),
    _Rule(RETURN, 1, names="bt3|rwt|reatrety|t(emp)?(ret|return|rl|rucklauf)|(heatpump)?returnt|rue?cklauf(ist)?",
          holds=r"bt3(?!\d)"),
    _Rule(RETURN, 2, holds="retur|enteringwater|(water|main)inlet|inletwater|rue?cklauf|retour", needs=_DEGREES,
          unless=f"{_OTHER_CIRCUIT}|{_DHW}"),
    _Rule(BACKUP, 1, names="totintadd", holds="|".join(_HEATERS), needs=_WATTS, unless=f"{_TEMP}|batter"),
    _Rule(HUMIDITY, 1, holds=f"({_OUT}).*(humid|feucht|vocht)|(humid|feucht|vocht).*({_OUT}|2m)|weareahum|wearelhum",
          unless=f"{_TEMP}|abs"),
    _Rule(SURPLUS, 1, holds="(pv|solar).*(surplus|excess|ue?berschuss|overschot)", needs=_WATTS),
    _Rule(INDOOR, 1, names="reatzony|reatrooairy|t(emp)?(i|in|int|indoor|inside|z|zon|zone|room|raum|innen)"),
    _Rule(INDOOR, 1, names=f"(current|actual)?(indoor|inside|room|zone|innen|raum|binnen)(air)?(t|{_TEMP}.*)?",
          unless=_WATER),
    _Rule(OUTDOOR, 1, names="(weastareawea)?tdrybuly?|t(emp)?(a|e|o|out|ext|amb|outdoor|outside|aussen)|oat"),
    _Rule(OUTDOOR, 1, names=f"({_OUT}|exterieure?)(air)?(t|{_TEMP}(erature?|eratuur)?)?"),
    _Rule(OUTDOOR, 2, holds=f"({_OUT}).*{_TEMP}|{_TEMP}.*({_OUT}|ext$|ext[cfk]$)|temperature2m|(outside|outdoor)t$",
          unless=_WATER),
    _Rule(INDOOR, 2, holds=f"({_IN}).*{_TEMP}|{_TEMP}.*({_IN}|int$|int[cfk]$)|roomt$", unless=_WATER),
    _Rule(INDOOR, 3, holds="^climate.*currenttemperature$"),
    _Rule(SOLAR, 1, names="ghi|(weastareawea)?hglohory?", holds="globalhoriz|shortwaverad|globale?stra"),
    _Rule(SOLAR, 3, names="dni|(weastareawea)?hdirnory?", holds="direct(normal|rad)", caveat=_HORIZONTAL),
    _Rule(SOLAR, 2, names="[igq]sol(ar)?|sol(ar)?|sun|sonne|zon|soleil", unless="diffus|kwh?$|kwp|uv",
          holds="irradia|solarrad|globalrad|insolation|strahlung|straling|rayonnement|ensoleillement"),
    _Rule(MODULATION, 1, names="oveheapumyu|u|uhp|action|(applied|relative)?modulat(ion|ie)(level|sgrad)?"),
    _Rule(MODULATION, 2, holds="modulat|(compress|kompress|verdichter).*(speed|freq|drehzahl|toeren|load|hz$)"
          "|(frequen|vitesse).*compress|inverterfreq", unless="fan|(?<!heat)pump(speed|mod)|valve|burner"),
    _Rule(PRICE, 1, holds="price|preis|prijs|prix|tarif|unitrate|valueincvat|dayahead",
          unless="export|feedin|einspeis|terug|sell|gas|standing|exc(l|vat)|name|code"),
    _Rule(PRICE, 2, holds="valueexcvat|price.*exc(l|vat)", unless="export", caveat="is a price before tax"),
    _Rule(HEAT, 1, names="q|q(h|hp|heat|heating|heatpump|dot|th)|p(h|hea|heat|th)|heat|heat(ing)?power|warme"),
    _Rule(HEAT, 2, names="reaqheapumcony|heatenergy|warmte|chaleur", holds=_THERMAL,
          unless=f"{_NOT_THE_UNIT}|{_TEMP}|elec|elek"),
    _Rule(HEAT, 3, names="reaqfloheay"),
    _Rule(POWER, 1, names="total(electric(al)?)?power(hp|heatpump)?"),
    _Rule(POWER, 2, names=f"reapheapumy|p(el|elec|hp)|(hp|wp|pac)?(electric(al|ity)?)?({_POWER})(hp|wp|pac)?"
          "|elec|electricity|strom|consumption|consommation|verbrauch|verbruik"),
    _Rule(POWER, 2, holds=f"({_THE_UNIT}).*({_POWER}|elec)|({_POWER}).*({_THE_UNIT})",
          unless=f"{_NOT_THE_UNIT}|{_TEMP}"),
    _Rule(POWER, 3, holds=f"({_ELECTRIC}).*({_POWER})|({_POWER}).*({_ELECTRIC})",
          unless=f"{_NOT_THE_UNIT}|pump|{_TEMP}"),
    _Rule(NOISE, 1, holds="^la?eq|laeq|leqdb|leqa?$|ambientnoise(dba?)?$", unless="l[cz]eq|dbc$"),
    _Rule(NOISE, 2, names="dba?|spl|laf?|las", unless="power|heatpump|low|peak",
          holds="noise|sound|schall|larm(pegel|db|$)(?<!alarm)|gerausch|geluid|bruit|sonore"),
    _Rule(NOISE, 3, holds=r"^l(a[fs]?)?90(?!\d)", caveat=_BACKGROUND),
    _Rule(NOISE, 4, holds=r"^l(a[fs]?)?95(?!\d)", caveat=_BACKGROUND),
)  # fmt: skip

# Units that only one quantity has, and what else comes in them.
_TELLING_UNITS = (
    (PRICE, r"\b(eur|gbp|usd|chf|[sdn][eko]k|ct|cents?|p) (per )?[km]wh$", "export|feedin|einspeis|gas"),
    (SOLAR, r"\bw (per )?m2$", "diffus|dif|dhi|infrared|longwave|hhorir|uv|flux|gain|heat"),
    (NOISE, r"\bdb ?a$", r"^l[a-z]*\d|max|min|peak|power|lwa|heatpump"),
)
_BY_UNIT_RANK = 9

# Settings, bounds and derived columns, which carry the names of the readings that they belong to.
_NOT_A_READING = re.compile(
    r"\b(set|sp|max|maximum|minimum|change|error|mode|delta|diff|product|addition|status|flag|predicted)\b|\bunit$"
    r"|(?<!\d )\bmin\b|^set|set ?(point|temp)|target|desired|soll|consigne|gewenst|bound|limit|offset|activate"
)
_AUXILIARY = re.compile(r"reap(fan|pumemi)y|(fan|circ[a-z]*pump).*power|power.*(fan|circ[a-z]*pump)")
_HOT_WATER = re.compile(_DHW)
_RUNNING = (
    "(is)?(active|aktiv|actief|flag|status|state|running|run|on|mode|operation|betrieb|charging|ladung|share)"
)
# Flags and valves, by their bare name.
_STATES = (
    (DEFROST, rf"(defrost(ing)?|abtau(en|ung)?|ontdooi(en)?|degivrage|avfrostning){_RUNNING}*$"),
    (HOT_WATER, rf"({_DHW})({_RUNNING}+|valve{_RUNNING}*|ventil)$|^heatpumpdhw$|qn10"),
    (HOT_WATER, rf"((three|3)way|diverter|diverting)valve({_RUNNING}|position)*$|umschaltventil|driewegklep"),
)
_HEATING = re.compile("heating|heizen|heizung|verwarming")
_TIME = re.compile(
    r"time(?!zone)|date|datum|zeit(?!zone)|tijd|horodat|heure|stamp|^mtu|^period|^interval(start|end)"
    r"|^last(changed|updated)|^valid(from|to)|^(t|ts|dt|day|tag|dag|jour|from|start|begin|von|van|debut|end|to"
    r"|bis|tot|fin|utc|unix|epoch|seconds|minutes|hours?|days|elapsed)(utc|local|s|h|min)?$"
)
_END = re.compile(r"(end|ending|ende|einde?|(?<!pho)to|until|bis|tot|fin)(utc|local)?$|^end")


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """The canonical column that the header usually stands for."""
    spaced, bare = words(header), bare_name(header)
    for spelling in (spaced, words(_BRACKETS.sub("", header[:_LONGEST_HEADER]))):
        if quantity_of(canonical := spelling.replace(" ", "_")):
            return Meaning(canonical, 0)
    state = next((name for name, pattern in _STATES if re.search(pattern, bare)), None)
    if state and not re.search(f"{_DEGREES}|{_WATTS}", spaced):
        return Meaning(state, 1)
    if _NOT_A_READING.search(spaced.replace("internal addition", "")):
        return None
    whole = spaced.replace(" ", "")
    if re.match(r"sensor\.", header):  # Home Assistant
        bare = bare.removeprefix("sensor")
    is_energy = bool(re.search(r"energ|\b[km]?wh$", spaced))
    for rule in _RULES:
        fits = re.fullmatch(rule.names, bare) or (
            re.search(rule.holds, whole) and re.search(rule.needs, spaced)
        )
        if fits and not re.search(rule.unless, whole):
            # A rate is read as it is, and so is preferred to an energy.
            is_energy &= rule.canonical in (HEAT, POWER, BACKUP)
            return Meaning(rule.canonical, rule.rank + 2 * is_energy, rule.caveat)
    by_unit = (
        name
        for name, unit, unless in _TELLING_UNITS
        if re.search(unit, spaced) and not re.search(unless, whole)
    )
    return next((Meaning(name, _BY_UNIT_RANK, "is known by its unit alone") for name in by_unit), None)


def is_canonical(header: str, quantity: str) -> bool:
    """Whether the header is the quantity's own name, as in a tidy table."""
    meaning = meaning_of(header)
    return meaning is not None and meaning.rank == 0 and quantity_of(meaning.canonical) == quantity


def completes_power(header: str, main: str) -> bool:
    """Whether the column is electricity that the meter sees and the power column `main` leaves out."""
    name, main_name = bare_name(header), bare_name(main)
    if _HEATING.search(main_name) and _HEATING.sub("", main_name) == _HOT_WATER.sub("", name) != name:
        return True
    compressor_alone = re.fullmatch("reapheapumy|(heatpump|compressor)(electric(al)?)?power", main_name)
    return bool(compressor_alone and _AUXILIARY.search(name) and not _NOT_A_READING.search(words(header)))


def names_time(header: str) -> bool:
    return bool(_TIME.search(bare_name(header)))


def names_end(header: str) -> bool:
    """Whether a time column is said to hold the ends of intervals."""
    return names_time(header) and bool(_END.search(bare_name(header)))


def find_header(wanted: str, headers: list[str]) -> int | None:
    """The one header that a user means, who may drop its case, punctuation or unit."""
    for spelling in (visible, words, bare_name, lambda text: words(re.split(r"[(\[]", text)[0])):
        found = [index for index, header in enumerate(headers) if spelling(header) == spelling(wanted) != ""]
        if len(found) == 1:
            return found[0]
    return None
