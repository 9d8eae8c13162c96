"""Writes the manual's reference tables from the code. Each stands between <!-- NAME --> and <!-- end -->.

python scripts/reference.py
"""

import json
import re
from pathlib import Path

from quietheat.bridge.names import levers_among
from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.control import site
from quietheat.control.command.warnings import SENSOR_FAULTS
from quietheat.control.guard.rules import RULES
from quietheat.service.schemas.warnings import CATALOGUE, STANDING_NOTES
from quietheat.service.sites import site_file

DOCS = Path(__file__).parents[1] / "docs"
TABLES = {
    "Top level": site_file.SiteFile,
    "`[comfort]`": site.Comfort,
    "`[[comfort.schedule]]`": site.ComfortPeriod,
    "`[heat_pump]`": site.HeatPump,
    "`[noise]`": site.Noise,
    "`[[noise.schedule]]`": site.NoisePeriod,
    "`[noise.limit]`": site.NoiseLimit,
    "`[control]`": site.Control,
    "`[command]`": site.Command,
    "`[hot_water]`": site.HotWater,
    "`[backup]`": site.Backup,
    "`[installation]`": site_file.Installation,
    "`[learning]`": site_file.Learning,
    "`[checks]`": site_file.Checks,
}
FEEDS = ("weather", "price", "solar", "ambient", "home_assistant")
_LINKS = {
    "mqtt": "MQTT",
    "modbus": "Modbus TCP",
    "modbus-rtu": "RS-485",
    "bacnet": "BACnet/IP",
    "homeassistant": "Its API",
}
_OF_A_SERIES = re.compile(r"_forecast_(short|gaps|stuck|wrong_unit|implausible|padded)$")


def _table(titles, rows):
    return "\n".join(
        [
            "| " + " | ".join(titles) + " |",
            "|---" * len(titles) + "|",
            *("| " + " | ".join(row) + " |" for row in rows),
        ]
    )


def _key(name, field):
    default = field.default[0] if isinstance(field.default, tuple) and field.default else field.default
    if field.is_required():
        return f"`{name}`, required"
    if field.default_factory or default in (None, ()):
        return f"`{name}`"
    return f"`{name} = {json.dumps(int(default) if isinstance(default, float) and default.is_integer() else default)}`"


def site_keys():
    def rows(heading, table):
        prefix = "" if heading == "Top level" else heading.strip("`[]") + "."
        tables = {each.strip("`[]") for each in TABLES}
        for name, field in table.model_fields.items():
            if prefix + name not in (*tables, *FEEDS):
                yield (
                    _key(field.alias or name, field),
                    re.sub(r"(?<=A legal preset):.*", ".", field.description),
                )

    return "\n\n".join(
        f"## {heading}\n\n{_table(('Key and default', 'Meaning'), rows(heading, table))}"
        for heading, table in TABLES.items()
    )


def _silence(profile, levers):
    if "heating" in profile.points:
        return "Stops"
    if set(levers) - {"sg_ready", "quiet_level"}:
        return "Turns down"
    return "Two hours" if levers else "No"


def makes():
    def row(name):
        profile = load_profile(name)
        levers = levers_among(profile.points, bool(profile.sg_ready))
        link = _LINKS[profile.suits.url.partition(":")[0]]
        if not profile.has_addresses:
            return profile.title, f"`{name}`", link, "Any that you wire", "As wired", "As wired"
        listed = ", ".join(
            f"`{each}`" for each in sorted(levers, key=lambda each: each != profile.suits.lever)
        )
        tank = "Yes" if "tank_setpoint_c" in profile.points else "No"
        return profile.title, f"`{name}`", link, listed or "None", tank, _silence(profile, levers)

    return _table(
        ("Make", "Profile", "Link", "Levers", "Tank", "Silence"),
        sorted(map(row, SHIPPED), key=lambda row: row[0].lower()),
    )


def if_the_machine_dies():
    rows = ((f"`{name}`", load_profile(name).if_the_machine_dies) for name in SHIPPED)
    return _table(("Profile", "Then"), rows)


def warnings():
    plain = {
        code: text
        for code, text in CATALOGUE.items()
        if not (code in SENSOR_FAULTS or code in RULES or _OF_A_SERIES.search(code))
    }
    return _table(
        ("Code", "Meaning"),
        ((f"`{code}`{' (note)' * (code in STANDING_NOTES)}", text) for code, text in plain.items()),
    )


def up_to_date(text):
    writers = {each.__name__: each for each in (site_keys, makes, if_the_machine_dies, warnings)}
    return re.sub(
        r"(?s)<!-- (\w+) -->\n.*?<!-- end -->",
        lambda found: f"<!-- {found[1]} -->\n{writers[found[1]]()}\n<!-- end -->",
        text,
    )


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(up_to_date(page.read_text("utf-8")), "utf-8")
