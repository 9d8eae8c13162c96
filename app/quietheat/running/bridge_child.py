"""The bridge, as a process of its own under ``quietheat run``: python -m ... BRIDGE_FILE SERVICE_URL

Each line on its input is a request to stop, and so is the input's end: it hands the unit back even if its parent is
killed. It prints what is amiss whenever that changes, as a line of JSON.
"""

import json
import logging
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from quietheat.bridge.config import load_config
from quietheat.bridge.loop import Bridge, counted_stops, run
from quietheat.errors import QuietheatError
from quietheat.service import logs


def main(path: str, url: str) -> int:
    # A service manager may signal every process of the service. That is the same request as the parent's.
    requests, signals, told = list[None](), counted_stops(), ["nothing yet"]

    def listen() -> None:
        while os.read(0, 1):
            requests.append(None)
        signals.append(0)

    def tell(problems: list[str]) -> None:
        if problems != told:
            told[:] = problems
            with suppress(OSError):
                os.write(1, json.dumps(problems).encode() + b"\n")

    def watch(bridge: Bridge) -> None:
        """The service's own warnings are listed by their codes, and the dashboard has those already."""
        tell([text for key, text in bridge.problems.items() if key == text])

    threading.Thread(target=listen, daemon=True).start()
    logs.configure(os.environ["QUIETHEAT_LOG_LEVEL"], os.environ["QUIETHEAT_LOG_FORMAT"] == "json")
    try:
        run(load_config(Path(path), own_service=url), lambda: max(len(requests), bool(signals)), watch)
    except QuietheatError as error:
        logging.getLogger("quietheat.bridge").error("%s", error)
        tell([str(error)])
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
