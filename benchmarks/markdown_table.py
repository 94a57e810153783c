"""Markdown tables, so that a benchmark's output can stand in the docs as it is."""

from collections.abc import Iterable, Sequence


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(_line(header), "|" + "---|" * len(header), sep="\n")
    for row in rows:
        print(_line(row), flush=True)
    print()


def _line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"
