"""Headers as words, and the headers that name a time."""

import re
import unicodedata

from quietheat.sources.tables.wording import visible

LONGEST_HEADER = 200

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")
_UNIT_WORDS = re.compile(
    r"( (?:in|en|per)(?= )| (deg|grad|deg[cfk]|[cfk]|celsius|fahrenheit|kelvin|[km]?wh?|watts?|m2|wm2|hz|pct|percent"
    r"|db|dba|a|eur|gbp|usd|ct|cents?|pence|p|mean|avg|average))+$"
)
_SIGNS = str.maketrans({"º": "°", "€": " eur ", "£": " gbp ", "$": " usd "})
_TIME = re.compile(
    r"time(?!zone)|date|datum|zeit(?!zone)|tijd|horodat|heure|stamp|^mtu|^period|^(interval|hour)(start|end)"
    r"|^last(changed|updated)|^valid(from|to)|^(t|ts|dt|day|tag|dag|jour|from|start|begin|von|van|debut|end|to"
    r"|bis|tot|fin|utc|unix|epoch|seconds|minutes|hours?|days|elapsed)(utc|local|s|h|min)?$"
)
_END = re.compile(
    r"(end|ending|ende|einde?|(?<!pho)to|until|bis|tot|fin)(utc|local)?$|^end"
    r"|^(to|until|till|bis|tot|einde?|fin)(dat|time|tijd|zeit|uhrzeit|heure)"
)
_ENDS_ELSEWHERE = re.compile(
    r"(data|fecha|hora|ora|tid)(hora|ora)?(d[aei])?(fim|fine?|final)|slut+(tid|dat[ou]m?)?"
)
_SAYS_END = re.compile(
    r"\b(end of (the |each )?|ende des |einde? (van )?(het |de )?|fin de l ?a? |fim do )(interval|period|zeitraum)"
    r"|\b(interval+|period|hour|perioden) ?end(e|ing)?\b"
)


def words(header: str) -> str:
    """Lower-case words without accents or punctuation."""
    text = unicodedata.normalize("NFKD", visible(header[:LONGEST_HEADER]).translate(_SIGNS)).casefold()
    return " ".join(re.findall(r"[^\W_]+", "".join(each for each in text if not unicodedata.combining(each))))


def outside_brackets(header: str) -> str:
    return words(_BRACKETS.sub(" ", header[:LONGEST_HEADER]))


def inside_brackets(header: str) -> list[str]:
    return re.findall(r"[(\[]([^()\[\]]*)", header)


def bare_name(header: str) -> str:
    """The header as one word, without its unit and other bracketed remarks."""
    outside = outside_brackets(header) or outside_brackets(
        header[1:].partition("]")[0]
    )  # [name][unit][number]
    return _UNIT_WORDS.sub("", outside).replace(" ", "")


def names_time(header: str) -> bool:
    return bool(_TIME.search(bare_name(header)))


def names_end(header: str) -> bool:
    """Whether a time column is said to hold the ends of intervals."""
    bare = bare_name(header)
    return says_end(header) or bool(
        (names_time(header) and _END.search(bare)) or _ENDS_ELSEWHERE.fullmatch(bare)
    )


def says_end(text: str) -> bool:
    """Whether a header or a title speaks of the end of an interval."""
    return bool(_SAYS_END.search(words(text)))


def find_header(wanted: str, headers: list[str]) -> int | None:
    """The one header that a user means, who may drop its case, punctuation or unit."""
    for spelling in (visible, words, bare_name, lambda text: words(re.split(r"[(\[]", text)[0])):
        sought = spelling(wanted)
        found = [index for index, header in enumerate(headers) if spelling(header) == sought != ""]
        if len(found) == 1:
            return found[0]
    return None
