"""Fuzz the feeds' parsers with atheris, which is no dependency: `pip install atheris`.

    python scripts/fuzz_feeds.py FOLDER -max_total_time=150

An input is one byte that picks the feed and the status, then the body. Each must give values or a FeedError,
with no other exception and no NumPy warning. Nothing is sent anywhere. FOLDER keeps the corpus, and any finding.
"""

import json
import logging
import re
import sys
import warnings
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import atheris
import numpy as np

with atheris.instrument_imports(include=["quietheat.sources.feeds"]):
    from quietheat.sources.feeds import energy_charts, entsoe, market, noise_source, octopus, open_meteo
    from quietheat.sources.feeds.download import Reply
    from quietheat.sources.feeds.grid import Span
    from quietheat.sources.feeds.notices import FeedError
    from quietheat.sources.feeds.query import Query
    from quietheat.sources.feeds.settings import PriceSettings, WeatherSettings
    from quietheat.sources.feeds.sharing import Copy

SPAN = Span.at(datetime(2027, 1, 17, tzinfo=UTC), 8)
START, END = "2027-01-17T00:00:00Z", "2027-01-17T02:00:00Z"
STAMPS = SPAN.unix_s[:4].tolist()
WEATHER = {
    "temperature_2m": [1, None, 2.5, 3],
    "shortwave_radiation": [0, 5, 9, 7],
    "relative_humidity_2m": [80] * 4,
}
RATES = {"next": None, "results": [{"valid_from": START, "valid_to": END, "value_inc_vat": 21.5}]}
AUCTION = (
    "<Publication_MarketDocument><TimeSeries><curveType>A03</curveType><Period>"
    f"<timeInterval><start>{START}</start><end>{END}</end></timeInterval><resolution>PT15M</resolution>"
    "<Point><position>1</position><price.amount>50.1</price.amount></Point>"
    "<Point><position>3</position><price.amount>-2</price.amount></Point>"
    "</Period></TimeSeries></Publication_MarketDocument>"
)
VALUE = re.compile(rb"\d{4}-[\d:TZ+-]+|-?[\d.]+(?:e\d+)?|null|(?<=[\">])[\w/-]*(?=[\"<])")
# What a byte-wise mutation would seldom hit upon.
WORDS = (
    *("null", "NaN", "Infinity", "-Infinity", "1e308", "-1e308", "1e999", "9" * 30, "9" * 400, "[]", "{}"),
    *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "//[", "PT999H", "\\ud800"),
)


def prices(**table: str) -> Query:
    return market.query(PriceSettings(url="http://127.0.0.1", **table), SPAN)


PLACE = open_meteo.query(WeatherSettings(latitude=0, longitude=0, url="http://127.0.0.1"), SPAN)
FEEDS = (
    (PLACE, {"minutely_15": {"time": STAMPS} | WEATHER}),
    (
        PLACE,
        {"utc_offset_seconds": 3600, "hourly": {"time": [f"2027-01-17T0{k}:00" for k in range(4)]} | WEATHER},
    ),
    (prices(source="entsoe", zone="BE", token="t"), '<?xml version="1.0" encoding="UTF-8"?>' + AUCTION),
    (
        prices(source="energy-charts", zone="BE"),
        {"unix_seconds": STAMPS, "price": [1, None, -3, 4], "unit": "EUR/MWh"},
    ),
    (prices(source="octopus", product="AGILE", region="C"), RATES | {"next": ""}),
    (prices(source="octopus", product="E-2R-VAR-C"), RATES),
    (
        noise_source.query("http://127.0.0.1", SPAN),
        {
            "start": START,
            "step_minutes": 60,
            "ambient_noise_dba": [40, 41.5],
            "ambient_noise_low_dba": [38, None],
        },
    ),
)


def one_input(data: bytes) -> None:
    if not data:
        return
    reply = Reply(200 if data[0] < 240 else 400, data[1:])
    for module in (energy_charts, entsoe, noise_source, octopus, open_meteo):
        module.download = lambda *_: reply
    query = FEEDS[data[0] % len(FEEDS)][0]
    with suppress(FeedError):
        grid = query.load(0.0)
        query.lifetime(grid)
        for name in grid.series:
            assert not np.isinf(grid.take(name, SPAN)).any()
        Copy.model_validate_json(Copy.of(grid, 0).model_dump_json())
        if market.PRICE in grid.series:
            market.prices_per_kwh(grid, SPAN, ZoneInfo("Europe/Berlin"))


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    """Half of the time a whole value is replaced, which keeps the document well formed."""
    values = list(VALUE.finditer(data, 1))
    if seed % 2 or not values:
        return atheris.Mutate(data, max_size)
    random = np.random.default_rng(seed)
    start, end = values[random.integers(len(values))].span()
    return (data[:start] + WORDS[random.integers(len(WORDS))].encode() + data[end:])[:max_size]


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for number, (_, body) in enumerate(FEEDS):
        text = body if isinstance(body, str) else json.dumps(body)
        (folder / f"seed-{number}").write_bytes(bytes([number]) + text.encode())
    warnings.simplefilter("error", RuntimeWarning)
    logging.disable()
    atheris.Setup([*sys.argv, "-timeout=10", f"-artifact_prefix={folder}/"], one_input, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
