"""What a fleet costs its providers, and how far estimated prices are from those published later.

    python benchmarks/feeds.py [PRICE_FILE ...]

The fleet talks to a server on loopback, for one simulated day. Each price file is scored on its own.
"""

import argparse
import json
import threading
import time
from collections import Counter
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from machine import describe

from quietheat.sources.feeds.grid import Span
from quietheat.sources.feeds.hub import Feeds
from quietheat.sources.feeds.market import HISTORY_DAYS, estimate_missing
from quietheat.sources.feeds.settings import PriceSettings, WeatherSettings
from quietheat.sources.tables import ReadOptions, read_table
from quietheat.units import DAY_S, STEP_SECONDS, STEPS_PER_DAY

MIDNIGHT_S = int(datetime(2027, 1, 17, tzinfo=UTC).timestamp())
PUBLISHED_AT_S = MIDNIGHT_S + 12 * 3600


class Providers(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.now_s = MIDNIGHT_S
        self.paths: list[str] = []


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        now_s, path = self.server.now_s, self.path.partition("?")[0]
        self.server.paths.append(path)
        if path == "/price":
            end_s = MIDNIGHT_S + DAY_S * (1 + (now_s >= PUBLISHED_AT_S))
            stamps = list(range(MIDNIGHT_S - HISTORY_DAYS * DAY_S, end_s, STEP_SECONDS))
            reply = {"unix_seconds": stamps, "price": [90] * len(stamps), "unit": "EUR / MWh"}
        else:
            stamps, ones = Span(now_s, 289).unix_s.tolist(), [1] * 289
            reply = {"minutely_15": {"time": stamps, "temperature_2m": ones, "shortwave_radiation": ones}}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, *_: object) -> None:
        pass


def fleet(sites: int, zone: ZoneInfo) -> None:
    """Sites in one bidding zone, each in a place of its own: the worst case for the weather provider."""
    server = Providers()
    threading.Thread(target=server.serve_forever, daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}"
    feeds, warnings = Feeds(lambda: server.now_s), Counter()
    price = PriceSettings(source="energy-charts", zone="DE-LU", fee_per_kwh=0.2, url=url)
    weathers = [WeatherSettings(latitude=45 + k / 100, longitude=9, url=url) for k in range(sites)]
    began_s, last_fault_s = time.process_time(), MIDNIGHT_S
    for server.now_s in range(MIDNIGHT_S, MIDNIGHT_S + DAY_S, STEP_SECONDS):
        start = datetime.fromtimestamp(server.now_s, UTC)
        for weather in weathers:
            for fetch, settings in ((feeds.weather, weather), (feeds.price, price)):
                fetched = fetch(settings, start, STEPS_PER_DAY, zone, timeout_s=10)
                warnings.update(code for code, _ in fetched.warnings)
                last_fault_s = server.now_s if fetched.degraded else last_fault_s
    cpu_ms = (time.process_time() - began_s) * 1000 / sites / STEPS_PER_DAY
    print(f"{sites} sites: requests {dict(Counter(server.paths))}, {cpu_ms:.2f} ms CPU a step")
    print(f"  warnings {dict(warnings)}, none degraded after minute {(last_fault_s - MIDNIGHT_S) // 60}")
    feeds.close()
    server.shutdown()


def estimates(path: Path, zone: ZoneInfo) -> None:
    """Hide each day in turn, and estimate it from the week before."""
    table = read_table([path], ReadOptions(timezone=zone.key))
    prices = table.frame["price_per_kwh"].resample("15min").ffill()
    values, first_s = prices.to_numpy(), int(prices.index[0].timestamp())
    past, errors = HISTORY_DAYS * STEPS_PER_DAY, []
    for at in range(past, len(values) - STEPS_PER_DAY + 1, STEPS_PER_DAY):
        week, truth = values[at - past : at], values[at : at + STEPS_PER_DAY]
        span = Span(first_s + (at - past) * STEP_SECONDS, past + STEPS_PER_DAY)
        estimate = estimate_missing(np.r_[week, np.full(STEPS_PER_DAY, np.nan)], span, past, zone)[past:]
        errors.append([estimate - truth, week[-STEPS_PER_DAY:] - truth, week[-1] - truth])
    ours, yesterday, held = np.nanmean(np.abs(errors), axis=(0, 2))
    print(
        f"{path.name}: mean error per kWh {ours:.4f}; yesterday's {yesterday:.4f}; the last price {held:.4f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", type=Path, nargs="*")
    parser.add_argument("--timezone", type=ZoneInfo, default="Europe/Berlin")
    parser.add_argument("--sites", type=int, default=1000, help="0 scores the price files only")
    arguments = parser.parse_args()
    print(describe())
    for path in arguments.prices:
        estimates(path, arguments.timezone)
    if arguments.sites:
        fleet(arguments.sites, arguments.timezone)


if __name__ == "__main__":
    main()
