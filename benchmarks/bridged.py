"""The bill and the night level through the bridge and each posed unit, against a loop wired to the plant directly.

python -m benchmarks.bridged [HOURS [UNIT ...]]      needs mosquitto
"""

import logging
import sys
import tempfile
from pathlib import Path

from tests.bridge.closed_loop import WIRING, compare


def main(hours: int, faces: list[str]) -> None:
    print("| Posed as | Lever | Bill | Bill, settled | Night level, dB | Coldest room, K |")
    print("|---|---|---|---|---|---|")
    for face in faces:
        with tempfile.TemporaryDirectory() as folder:
            direct, bridged = compare(Path(folder), face, hours)
        cells = [
            f"`{face}`",
            f"`{WIRING[face][0]}`",
            f"{100 * (bridged.bill / direct.bill - 1):+.1f} %",
            f"{100 * (bridged.settled_bill / direct.settled_bill - 1):+.1f} %",
            f"{bridged.night_dba - direct.night_dba:+.2f}",
            f"{bridged.coldest_c - direct.coldest_c:+.2f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(int(sys.argv[1]) if sys.argv[1:] else 24, sys.argv[2:] or list(WIRING))
