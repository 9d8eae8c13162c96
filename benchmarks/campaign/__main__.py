"""python -m benchmarks.campaign [--first 1] [--last 200] [--out FILE]      needs mosquitto

With --out, each verdict is added to that file as it comes, and draws that the file holds are not run again. So a
campaign can be stopped and resumed, or shared among processes that are given different draws.
"""

import argparse
import json
import logging
from dataclasses import asdict
from pathlib import Path

from benchmarks import machine
from benchmarks.campaign.draws import draw
from benchmarks.campaign.judge import CRITERIA, Verdict, tried


def report(verdicts: list[Verdict]) -> None:
    faulty = [each for each in verdicts if each.faulty]
    print(
        f"\n{len(faulty)} draws with faults and {len(verdicts) - len(faulty)} without; {machine.describe()}\n"
    )
    print("| Criterion | Draws that fail |\n|---|---|")
    for criterion in CRITERIA:
        print(f"| {criterion} | {sum(criterion in each.failures for each in verdicts)} |")
    print(f"| any | {sum(bool(each.failures) for each in verdicts)} |\n")
    under_k, over_k = max(each.under_k for each in verdicts), max(each.over_k for each in verdicts)
    handed_back = sum(each.handed_back_hours > 0 for each in faulty)
    print(
        f"At the worst {under_k:.1f} K under and {over_k:.1f} K over. Handed back in {handed_back} with faults.\n"
    )
    print("| Draw | Is | Fails |\n|---|---|---|")
    for each in verdicts:
        if each.failures:
            print(f"| {each.seed} | {each.draw} | {'; '.join(each.failures.values())} |")


def _kept(out: Path | None) -> dict[int, Verdict]:
    lines = out.read_text().splitlines() if out and out.exists() else []
    return {verdict.seed: verdict for verdict in (Verdict(**json.loads(line)) for line in lines)}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--last", type=int, default=200)
    parser.add_argument("--out", type=Path)
    flags, verdicts = parser.parse_args(), []
    for seed in range(flags.first, flags.last + 1):
        if (verdict := _kept(flags.out).get(seed)) is None:
            verdict = tried(draw(seed))
            print(seed, verdict.draw, verdict.reasons, verdict.failures or "ok", flush=True)
            if flags.out:
                with flags.out.open("a") as file:
                    print(json.dumps(asdict(verdict)), file=file)
        verdicts.append(verdict)
    report(verdicts)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
