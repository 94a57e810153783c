"""Optimal control, against a plain numpy sweep."""

from benchmarks import control
from benchmarks.speed.machine import one_core
from benchmarks.speed.scores import Score


def measure(quick: bool) -> list[Score]:
    print("```text")
    try:
        with one_core():
            return [Score("Optimal control against a numpy sweep", control.measure(), control.TARGET)]
    finally:
        print("```\n")
