"""A batch of solves, with every solver at the loosest tolerance that reaches the same measured error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec

import numpy as np

from benchmarks.markdown_table import print_table
from benchmarks.speed.machine import best_times, one_core
from benchmarks.speed.problems import LOTKA_VOLTERRA, ROBERTSON, SEIR, TWENTY_STATES, WHITE_COMISKEY, Problem
from benchmarks.speed.scores import Score, figure, require
from benchmarks.speed.solvers import SOLVERS, Solve, with_odeint
from fitter.arrays import Floats

PROBLEMS = (LOTKA_VOLTERRA, WHITE_COMISKEY, SEIR, TWENTY_STATES, ROBERTSON)
SETS = 256
ERROR = 1e-6
TURN = 0.05
AIMS = {("odeint",): 200, ("diffrax", "pydiffsol"): 10, ("heyoka",): 1}


@dataclass(frozen=True)
class Timing:
    microseconds: float
    method: str
    tolerance: float
    error: float


Outcomes = dict[str, Timing | str]
"""By solver: its fastest method, or why it has no time."""


def measure(quick: bool) -> list[Score]:
    with one_core():
        outcomes = {
            problem.name: _race(problem, 32 if quick else SETS, 1 if quick else 7) for problem in PROBLEMS
        }
    print("Microseconds for one solve, and in brackets how many times fitter's that is.\n")
    print_table(
        ("Model", *SOLVERS),
        ((name, *(_time(row, solver) for solver in row)) for name, row in outcomes.items()),
    )
    print("The fastest method, its relative tolerance, and its measured error.\n")
    print_table(("Model", *SOLVERS), ((name, *map(_setting, row.values())) for name, row in outcomes.items()))
    return [
        Score(f"Solves against {' or '.join(peers)}: {name}", _ratio(row, *peers), aim)
        for peers, aim in AIMS.items()
        for name, row in outcomes.items()
    ]


def _race(problem: Problem, count: int, rounds: int) -> Outcomes:
    random = np.random.default_rng(1)
    sets = {name: value * random.lognormal(0, 0.1, count) for name, value in problem.values.items()}
    reference, small = dict(with_odeint(problem, sets))["LSODA"](1e-12), problem.small_values()

    def error_of(values: Floats) -> float:
        return float(np.max(np.abs(values - reference) / (np.abs(reference) + small)))

    installed = [solver for solver in SOLVERS if solver == "odeint" or find_spec(solver)]
    entries, works = [], []
    for solver in installed:
        for method, solve in SOLVERS[solver](problem, sets):
            tolerance, error = _loosest(solve, error_of)
            require(error <= ERROR, f"{solver} ({method}) is off by {error:.1e} on {problem.name}.")
            entries.append((solver, method, tolerance, error))
            works.append(partial(solve, tolerance))
    outcomes: Outcomes = {
        solver: "no stiff method" if solver in installed else "absent" for solver in SOLVERS
    }
    # The slowest first, so that each solver is left with its fastest method.
    for seconds, (solver, *setting) in sorted(
        zip(best_times(works, rounds, TURN), entries, strict=True), reverse=True
    ):
        outcomes[solver] = Timing(1e6 * seconds / count, *setting)
    return outcomes


def _loosest(solve: Solve, error_of: Callable[[Floats], float]) -> tuple[float, float]:
    """Down by powers of ten until the error is reached, then back up by quarters of one."""

    @cache
    def error(quarters: int) -> float:
        return error_of(solve(10 ** (-quarters / 4)))

    enough = next((quarters for quarters in range(20, 52, 4) if error(quarters) <= ERROR), 52)
    while enough > 8 and error(enough - 1) <= ERROR:
        enough -= 1
    return 10 ** (-enough / 4), error(enough)


def _ratio(row: Outcomes, *peers: str) -> float | None:
    """Against the fastest of the peers, which is known only if all of them ran."""
    ours, *theirs = times = [getattr(row[solver], "microseconds", 0.0) for solver in ("fitter", *peers)]
    return min(theirs) / ours if all(times) else None


def _time(row: Outcomes, solver: str) -> str:
    if isinstance(timing := row[solver], str):
        return timing
    return figure(timing.microseconds) + ("" if solver == "fitter" else f" ({figure(_ratio(row, solver))})")


def _setting(timing: Timing | str) -> str:
    return (
        timing if isinstance(timing, str) else f"{timing.method}, {timing.tolerance:.0e}, {timing.error:.0e}"
    )
