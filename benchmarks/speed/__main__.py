"""Time fitter beside its peers, check that the answers agree, and print Markdown tables.

Run it from the repository's root, on an idle machine. It fails if answers differ, not if an aim is missed.
"""

import argparse
import importlib
import sys
import time
import traceback

from benchmarks.markdown_table import print_table
from benchmarks.speed.machine import describe_machine
from benchmarks.speed.scores import Score

SECTIONS = {
    "solves": "A batch of solves",
    "posteriors": "Posteriors",
    "starts": "Least squares from 50 starts",
    "cores": "Two cores",
    "control": "Optimal control",
    "waits": "Waits",
    "growth": "Ten times the size",
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; default: all")
    parser.add_argument("--quick", action="store_true", help="less work and no repeats: not for publishing")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"There is no section {min(unknown)!r}. Choose from {', '.join(SECTIONS)}.")

    print(describe_machine(), "A quick run: the figures are rough.\n" * arguments.quick, sep="\n")
    scores: list[Score] = []
    failed = []
    for name in arguments.sections or SECTIONS:
        print(f"### {SECTIONS[name]}\n", flush=True)
        started = time.perf_counter()
        try:
            scores += importlib.import_module(f"benchmarks.speed.{name}").measure(arguments.quick)
        except Exception as error:  # The other sections are still worth their minutes.
            traceback.print_exc()
            print(f"\n**Failed: {error}**\n")
            failed.append(name)
        print(f"{name} took {time.perf_counter() - started:.0f} s", file=sys.stderr)
    print("### Against the aims\n")
    print_table(("Work", "Measured", "Aim", "Verdict"), (score.row() for score in scores))
    if failed:
        print(f"**These sections failed: {', '.join(failed)}.**")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
