"""One posterior on two cores against one. The draws must be the same, bit for bit."""

from functools import partial

import numpy as np

import fitter
from benchmarks.markdown_table import print_table
from benchmarks.speed.machine import best_times, core_count, threads, timed
from benchmarks.speed.posteriors import TARGET_ESS
from benchmarks.speed.scores import Score, figure, require
from benchmarks.speed.solvers import solve_in_lanes
from benchmarks.speed.studies import LOTKA_VOLTERRA, ROBERTSON, TWENTY_STATES, Study
from fitter import limits
from fitter.arrays import Floats

STUDIES = (LOTKA_VOLTERRA, TWENTY_STATES, ROBERTSON)
AIM = 1.6


def measure(quick: bool) -> list[Score]:
    if core_count() < 2:
        print("This machine has one core.\n")
        return [Score("Two cores against one", None, AIM)]
    sizes, repeats = ((TARGET_ESS,), 1) if quick else ((TARGET_ESS, limits.TARGET_ESS), 5)
    times = {
        f"{study.name}, ESS {size:,}": _race(study, size, repeats) for size in sizes for study in STUDIES
    }
    rows = times | {"Solves alone: the most that this machine gives": _solves_alone(repeats)}
    print_table(
        ("Work", "One core, s", "Two cores, s", "Ratio"),
        ((name, *map(figure, (one, two, one / two))) for name, (one, two) in rows.items()),
    )
    return [Score(f"Two cores against one: {name}", one / two, AIM) for name, (one, two) in times.items()]


def _race(study: Study, target_ess: int, repeats: int) -> tuple[float, float]:
    _sample(study, 500, 2)
    runs = [timed(_sample, study, target_ess, count) for count in (1, 2) * repeats]
    same = all(np.array_equal(draws, runs[0][1], equal_nan=True) for _, draws in runs)
    require(same, f"The draws of {study.name} change with the number of threads.")
    times = [seconds for seconds, _ in runs]
    return min(times[::2]), min(times[1::2])


def _solves_alone(repeats: int) -> tuple[float, float]:
    """One large batch has no serial part. Virtual cores seldom give a ratio of 2 even so."""
    problem = ROBERTSON.problem
    solve, sets = (
        solve_in_lanes(problem),
        {name: np.full(65_536, value) for name, value in problem.values.items()},
    )

    def on(count: int) -> None:
        with threads(count):
            solve(sets, 1e-6)

    on(1)
    one, two = best_times([partial(on, 1), partial(on, 2)], repeats, 0)
    return one, two


def _sample(study: Study, target_ess: int, count: int) -> Floats:
    with threads(count):
        result = fitter.fit(**study.posterior_request(target_ess, seed=1), progress=False)
    require(result.converged, f"{study.name}: {result.message}")
    assert result.draws is not None
    return result.draws.values
