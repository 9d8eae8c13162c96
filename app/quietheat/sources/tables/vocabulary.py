"""The words that exports use for each canonical column, as patterns for `meanings`."""

import re
from dataclasses import dataclass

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
)


@dataclass(frozen=True)
class Rule:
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


_TEMP = "(temp|tmp|lampotila)"
_IN = (
    "indoor|inside|interi|interna|room|zone|living|lounge|innen|raum|zimmer|binnen|kamer|ambian|salon|sejour"
    "|inomhus|inne(?=temp)|rums|sisa(?=lampo)"
)
_OUT = (
    "outdoor|outside|exter|ambient(?!e)|aus+en|buiten|drybul|umgebung"
    "|utomhus|(?<![a-z]{2})u[td]e(?=temp)|esterna|ulko"
)
_WATER = (
    "water|wasser|dhw|tank|flow|supply|return|vorlauf|rucklauf|aanvoer|retour|depart|brine|coil|evap|cond[ei]n"
    "|discharge|suction|dew|wetbul|feel|apparent|floor(?!.*room)|wall|surface|cpu|humid|feucht"
)
_ELECTRIC = "elec|elek|strom|consum|conso|verbr|input|aufnahme|opgenomen|absorb"
_THERMAL = (
    "heat(ing)?(output|generated|produced|delivered|meter|rate|flow|yield)|therm(al|isch|ique|ic[ao])"
    "|(produced|delivered|generated|supplied)heat|heatpumpheat($|[kw]|energy|power)|outputpower|poweroutput"
    "|heizleistung|wae?rme(leistung|menge|abgabe|zae?hler|energie|verbrauch|erzeugung)|^heat(consum|energy)"
    "|warmte(vermogen|afgifte|meter|verbruik)|chaleur(produite|fournie)|varme(effekt|energi|mangd)"
)
_GIVEN = "output|produ[cizk]|generat|deliver|supplied|yield|erzeug|abgegeben|abgabe|ertrag|geleverd|opgewekt|avgiven"
_NOT_THE_UNIT = (
    "solar|(?<!m)pv|grid|batter|export|house|home|price|preis|prijs|prix|cost|factor|reactive|apparent|sound|noise"
    "|environment|umwelt|dhw|fan|backup|immersion|gas|percent|level|emissions|co2"
)
_NOT_HEAT = (
    f"{_NOT_THE_UNIT}|{_TEMP}|elec|elek|strom|cool|ku[e]?hl|source|quelle|brine|evap|loss|^t?thermal[ck]?$"
)
_POWER = "power|energy|leistung|energi|vermogen|puissance|consum|conso|verbr|effekt|forbruk|potenza|potencia"
_THE_UNIT = "heatpump|wae?rmepumpe|warmtepomp|pompeachaleur|varmepump|compress|kompress|verdichter"
WHOLE_SYSTEM = f"(whole|total|entire)system.*({_POWER})"
DEGREES = r"temp|tmp|\b(deg)?[cf]\b|celsius|fahrenheit|\bbt\d"
WATTS = rf"{_POWER}|\b[km]?wh?\b"
_OTHER_CIRCUIT = (
    "calc|berechn|berek|air(?!water)|luft|brine|sole|source|quelle|solar|buffer|puffer|pool|gas|rate"
)
HEATERS = (
    "backup|heizstab|zusatzheiz|aux(iliary)?heat|add(itional)?heat|(int|internal|electric(al)?)add|appoint|bijverwarm"
    "|elpatron|tillsats",
    "immersion|boost(er)?heater",
)
_HORIZONTAL = "is not global horizontal sun, so a model fitted on it needs forecasts of the same measure"
_THERMOSTAT = "is taken for a thermostat's reading of the room"
RUN_TIME = "is time spent running, which is the modulation only of a unit with one speed"
_BACKGROUND = "is a background level, used because the file has no LAeq"

# The first rule that fits decides.
RULES = (
    Rule(TANK, 1, names="bt6|t(emp)?(dhw|tank|ww)|(dhw|tank|cylinder)t", holds=r"bt6(?!\d)"),
    Rule(TANK, 3, names="bt7", holds="(dhw|tank|cylinder).*(top|oben)", needs=DEGREES, unless=_OTHER_CIRCUIT),
    Rule(TANK, 2, holds="dhw|tank|cylinder|speicher|ballon", needs=DEGREES,
          unless=f"{_OTHER_CIRCUIT}|flow|supply|return|vorlauf|rucklauf|[cz]ir[ck]ul|inlet|outlet|room|start|stop"),
    Rule(FLOW, 1, names="bt2|lwt|reatsupy|t(emp)?(flow|sup|supply|vl|vorlauf)|(heatpump)?flowt|vorlauf(ist)?",
          holds=r"bt2(?!\d)"),
    Rule(FLOW, 2, holds="flow|supply|leavingwater|(water|main)outlet|outletwater|vorlauf|aanvoer|depart|framledn",
          needs=DEGREES, unless=f"{_OTHER_CIRCUIT}|dhw|return"),
    Rule(RETURN, 1, names="bt3|rwt|reatrety|t(emp)?(ret|return|rl|rucklauf)|(heatpump)?returnt|rue?cklauf(ist)?",
          holds=r"bt3(?!\d)"),
    Rule(RETURN, 2, holds="retur|enteringwater|(water|main)inlet|inletwater|rue?cklauf|retour", needs=DEGREES,
          unless=f"{_OTHER_CIRCUIT}|dhw"),
    Rule(BACKUP, 1, names="totintadd", holds="|".join(HEATERS), needs=WATTS, unless=f"{_TEMP}|batter"),
    Rule(HUMIDITY, 1, holds=f"({_OUT}).*(humid|feucht|vocht)|(humid|feucht|vocht).*({_OUT}|2m)|weareahum|wearelhum",
          unless=f"{_TEMP}|abs"),
    Rule(SURPLUS, 1, holds="(pv|solar).*(surplus|excess|ue?berschuss|overschot)", needs=WATTS),
    Rule(INDOOR, 1, holds=r"bt50(?!\d)"),
    Rule(OUTDOOR, 1, holds=r"bt1(?!\d)"),
    Rule(INDOOR, 1, names="reatzony|reatrooairy|t(emp)?(i|in|int|indoor|inside|z|zon|zone|room|raum|innen)"),
    Rule(INDOOR, 1, names=f"(current|actual)?(indoor|inside|room|zone|innen|raum|binnen)(air)?(t|{_TEMP}.*)?",
          unless=_WATER),
    Rule(OUTDOOR, 1, names="(weastareawea)?tdrybuly?|t(emp)?(a|e|o|out|ext|amb|outdoor|outside|aussen)|oat|t2m"),
    Rule(OUTDOOR, 1, names=f"({_OUT}|exterieure?)(air)?(t|{_TEMP}(erature?|eratuur)?)?"),
    Rule(OUTDOOR, 2, holds=f"({_OUT}).*{_TEMP}|{_TEMP}.*({_OUT}|ext$|ext[cfk]$)|temperature2m|(outside|outdoor)t$",
          unless=_WATER),
    Rule(INDOOR, 2, holds=f"({_IN}).*{_TEMP}|{_TEMP}.*({_IN}|int$|int[cfk]$)|roomt$", unless=_WATER),
    Rule(INDOOR, 3, holds="^climate.*currenttemperature$"),
    Rule(INDOOR, 4, names="(current|actual)temp(erature)?", caveat=_THERMOSTAT),
    Rule(INDOOR, 5, names="thermostat(current)?temp(erature)?"),
    Rule(SOLAR, 1, names="ghi|(weastareawea)?hglohory?", holds="globalhoriz|shortwaverad|globale?stra"),
    Rule(SOLAR, 3, names="dni|(weastareawea)?hdirnory?", holds="direct(normal|rad)", caveat=_HORIZONTAL),
    Rule(SOLAR, 2, names="[igq]sol(ar)?|sol(ar)?|sun|sonne|zon|soleil", unless="diffus|kwh?$|kwp|uv",
          holds="irradia|solarrad|globalrad|insolation|strahlung|straling|rayonnement|ensoleillement"),
    Rule(MODULATION, 1, names="oveheapumyu|u|uhp|action|(applied|relative)?modulat(ion|ie)(level|sgrad)?"),
    Rule(MODULATION, 2, holds="modulat|(compress|kompress|verdichter).*(speed|freq|drehzahl|toeren|load|hz$)"
          "|(frequen|vitesse).*compress|(inverter|heatpump)freq", unless="fan|(?<!heat)pump(speed|mod)|valve|burner"),
    Rule(PRICE, 1, holds="price|preis|prijs|prix|tarif|unitrate|valueincvat|dayahead",
          unless="export|feedin|einspeis|terug|sell|gas|standing|exc(l|vat)|name|code"),
    Rule(PRICE, 2, holds="valueexcvat|price.*exc(l|vat)", unless="export", caveat="is a price before tax"),
    Rule(HEAT, 1, names="q|q(h|hp|heat|heating|heatpump|dot|th)|p(h|hea|heat|th)|heat|heat(ing)?power|warme"),
    Rule(HEAT, 2, names="reaqheapumcony|heatenergy|warmte|chaleur", holds=_THERMAL, unless=_NOT_HEAT),
    Rule(HEAT, 2, holds=f"({_THE_UNIT}|heat|heiz|wae?rm).*({_GIVEN})|({_GIVEN}).*({_THE_UNIT}|heat|heiz|wae?rm)",
          needs=WATTS, unless=f"{_NOT_HEAT}|consum|verbr"),
    Rule(HEAT, 3, names="reaqfloheay"),
    Rule(POWER, 1, names="total(electric(al)?)?power(hp|heatpump)?", holds=WHOLE_SYSTEM, unless=_GIVEN),
    Rule(POWER, 2, names=f"reapheapumy|p(el|elec|hp)|(hp|wp|pac)?(electric(al|ity)?)?({_POWER})(hp|wp|pac)?"
          "|elec|electricity|strom|consumption|consommation|verbrauch|verbruik|heatingconsumed"),
    Rule(POWER, 2, holds=f"({_THE_UNIT}).*({_POWER}|elec)|({_POWER}).*({_THE_UNIT})",
          unless=f"{_NOT_THE_UNIT}|{_TEMP}|{_GIVEN}|therm(al|isch)|source|quelle"),
    Rule(POWER, 3, holds=f"({_ELECTRIC}).*({_POWER})|({_POWER}).*({_ELECTRIC})",
          unless=f"{_NOT_THE_UNIT}|pump|{_TEMP}|{_GIVEN}"),
    Rule(NOISE, 1, holds="laeq|leq(db)?a$|ambientnoise(dba?)?$", unless="l[cz]eq|dbc$"),
    Rule(NOISE, 2, holds="^leq|leqdb|leq$", unless="l[cz]eq|db[cz]$|leq([cz]|lin)"),
    Rule(NOISE, 3, names="dba?|spl|laf?|las", unless="power|heatpump|low|peak",
          holds="noise|sound|schall|larm(pegel|db|$)(?<!alarm)|gerausch|geluid|bruit|sonore"),
    Rule(NOISE, 4, holds=r"^l(a[fs]?)?90(?!\d)", caveat=_BACKGROUND),
    Rule(NOISE, 5, holds=r"^l(a[fs]?)?95(?!\d)", caveat=_BACKGROUND),
)  # fmt: skip

# Units that only one quantity has, and what else comes in them.
TELLING_UNITS = (
    (PRICE, r"\b(eur|gbp|usd|chf|[sdn][eko]k|ct|cents?|p) (per )?[km]wh$", "export|feedin|einspeis|gas"),
    (SOLAR, r"\bw (per )?m2$", "diffus|dif|dhi|infrared|longwave|hhorir|uv|flux|gain|heat"),
    (NOISE, r"\bdb ?a$", r"^l[a-z]*\d|max|min|peak|power|lwa|heatpump"),
)

# Settings, bounds and derived columns, which carry the names of the readings that they belong to.
NOT_A_READING = re.compile(
    r"\b(set|sp|max|maximum|minimum|change|error|mode|delta|diff|product|addition|status|flag|predicted)\b|\bunit$"
    r"|(?<!\d )\bmin\b|^set(?!tle)|set ?(point|temp)|target|desired|soll|consigne|gewenst|bound|limit|offset|activate"
)
COMMANDED = re.compile(r"\b(commanded|planned|requested|enabled?|allowed|forced?)\b")
# "Tariff 1 (kWh)" is what a meter counted at that tariff.
REGISTER = re.compile(
    r"(?!.*\b(price|preis|prijs|prix|per|pro|eur|gbp|usd|chf|[sdn][eko]k|ct|cents?|p)\b).*tarif.*wh\b"
)
# One octave or third of a sound, unless the number is a duration.
BAND = re.compile(r"\d ?k?hz\b|eq ?(31 5|63|[1-8]\d[05]|[1-9]\d{1,2}[05]0|\d[\d ]*k)\b(?! ?(m?s|sec|min)\b)")
RUNS = re.compile(
    "heat(ing)?stage1|compheat1|(compressor|heatpump|heat|heating|verdichter)(run|on|lauf)(time|zeit)"
)
AUXILIARY = re.compile(r"reap(fan|pumemi)y|(fan|circ[a-z]*pump).*power|power.*(fan|circ[a-z]*pump)")
# Other words for one thing, so that the rules need only one.
SYNONYMS = (
    ("dhw", r"(domestic ?)?hot ?water|(warm|brauch|trink) ?wasser|(tap|warm) ?water|varmvatten|eau chaude( sanitaire)?"
            r"|acqua calda( sanitaria)?|agua caliente( sanitaria)?|varmt ?vann?d?|\b(t?ww|bw|ecs|sww|acs|hw)\b"),
    ("heatpump", r"\b(hp|wp|pac|[ag]shp)\b"),
    ("heating", r"\b(ch|cv)\b(?! \d)"),
    ("elec", r"\bel\b"),
    ("thermal", r"\bth(erm)?\b"),
)  # fmt: skip
_RUNNING = (
    "(is)?(active|aktiv|actief|flag|status|state|running|run|on|mode|operation|betrieb|charging|ladung|share)"
)
# Flags and valves, by their bare name.
STATES = (
    (DEFROST, rf"(defrost(ing)?|abtau(en|ung)?|ontdooi(en)?|degivrage|avfrostning){_RUNNING}*$"),
    (HOT_WATER, rf"dhw({_RUNNING}+|valve{_RUNNING}*|ventil)$|^heatpumpdhw$|qn10"),
    (HOT_WATER, rf"((three|3)way|diverter|diverting)valve({_RUNNING}|position)*$|umschaltventil|driewegklep"),
)
HEATING = re.compile(
    "(space|central|room)?heating|(raum)?heiz(en|ung|betrieb)|verwarm(ing|en)|chauffage|u?o?pp?varmn?ing"
    "|riscaldamento|calefaccion"
)
# An electricity column may be the whole house's unless it says whose it is.
OF_THE_UNIT = re.compile(f"{_THE_UNIT}|{HEATING.pattern}|heapum|inverter|outdoorunit")
CONSUMPTION = re.compile("consum|conso|verbr|usage|f[oø]rbru[kg]|bezug|afname|kulutus")
# What only a supplier's or a grid meter's export holds beside it.
SUPPLIERS = re.compile(
    r"\b(gas|gaz|ean|mpan|cups|pod|prm)\b|^gas|gas(usage|consum|verbr)|feed ?in|einspeis|teruglever|inje[ck]t"
    r"|\bexport(ed)?\b|(electric(ity)?|solar|pv|strom) ?(produ[ck]t|generat|erzeug|export|return)|\bgrid\b|netzbezug"
    r"|^(produ[ck]tion|productie|produksjon|erzeugung|opwek)( k?wh?)?$|standing charge|za?e?hlpunkt|marktlokation"
    r"|metering point|smart ?meter|slimme meter"
)
