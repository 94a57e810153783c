"""Our fits beside values that others have published: NIST, COPS and posteriordb.

python benchmarks/references.py FOLDER

FOLDER holds JSON files of named cases, and their tables in data/. docs/validation.md gives the format.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from markdown_table import print_table

import fitter

SOURCES = ("NIST", "COPS", "posteriordb")


class Comparison(NamedTuple):
    case: str
    quantity: str
    ours: float
    reference: float
    tolerance: float

    @property
    def agrees(self) -> bool:
        return abs(self.ours - self.reference) <= self.tolerance


def published_cases(folder: Path) -> dict[str, Any]:
    return {
        name: case
        for file in sorted(folder.glob("*.json"))
        for name, case in json.loads(file.read_text(encoding="utf-8")).items()
        if case["source"].startswith(SOURCES)
    }


def compare(folder: Path) -> Iterator[Comparison]:
    for name, case in published_cases(folder).items():
        result = fitter.fit(data=folder / "data" / case["csv"], progress=False, **case["request"])
        if not result.converged:
            raise RuntimeError(f"{name}: {result.message}")
        for path, test, *wanted in case["expect"]:
            if test == "near":
                yield Comparison(name, *_look_up(result, path), *wanted)


def _look_up(result: fitter.FitResult, path: str) -> tuple[str, float]:
    """`path` is result/rss, or result/parameters/name=beta/mean."""
    _, *row, column = path.split("/")
    if not row:
        return column, getattr(result, column)
    name = row[1].removeprefix("name=")
    return f"{name} {column}", getattr(getattr(result, row[0])[name], column)


def _cells(one: Comparison) -> list[str]:
    # Digits far beyond the tolerance are a sampler's noise.
    digits = 4 if one.tolerance > 0.005 * abs(one.reference) else 8
    return [
        one.case,
        one.quantity,
        f"{one.ours:.{digits}g}",
        f"{one.reference:.{digits}g}",
        f"{abs(one.ours / one.reference - 1):.0e}",
        f"{abs(one.tolerance / one.reference):.0e}" + ("" if one.agrees else " **missed**"),
    ]


def main(folder: Path) -> bool:
    comparisons = list(compare(folder))
    print_table(
        ["Case", "Quantity", "fitter", "Reference", "Relative difference", "Allowed"],
        map(_cells, comparisons),
    )
    agreeing = sum(one.agrees for one in comparisons)
    print(f"{agreeing} of {len(comparisons)} values agree.")
    return 0 < agreeing == len(comparisons)


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
