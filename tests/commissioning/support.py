"""The manual's code blocks, and small files as an installer might bring them."""

import re
from datetime import datetime, timedelta
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"

# T[k+1] = 0.99 T[k] + 0.35 u + 0.01 outdoor: full speed holds the room 35 K above the outdoor air.
ARX = {"format_version": 1, "kind": "arx", "step_minutes": 15, "a": [0.99], "b": [0.35], "c": [0.01]}
POWER_MAP = {"modulation": [0, 1], "kw": [0.4, 3]}
TWO_ZONES = ARX | {"a": [[[0.99, 0], [0, 0.99]]], "b": [[[0.35, 0], [0, 0.35]]], "c": [[0.01, 0.01]]}


def blocks(text, *languages):
    return re.findall(rf"```(?:{'|'.join(languages)})\n(.*?)```", text, re.DOTALL)


def sections(page):
    """The text under each second-level heading."""
    parts = re.split(r"^## (.*)\n", (DOCS / page).read_text(encoding="utf-8"), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def write_recording(path, hours=72, header="LAeq"):
    """Hourly: about 55 dB from 07:00 to 22:00, and 40 dB at night."""
    times = [datetime(2026, 1, 12) + timedelta(hours=hour) for hour in range(hours)]
    rows = [f"{time},{(55 if 7 <= time.hour < 22 else 40) + 0.1 * (time.hour % 3)}" for time in times]
    Path(path).write_text("\n".join([f"time,{header}", *rows]), encoding="utf-8")
