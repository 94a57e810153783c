"""How often the 95% intervals of a best point contain the truth.

python benchmarks/interval_coverage.py [--sets 200] [--seed 1]

The file is not called coverage.py, because numba would import it in place of the package of that name.
"""

import argparse
import math
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from markdown_table import print_table
from scipy import stats
from studies import EPIDEMIC, epidemic

import fitter
from fitter.arrays import Floats

LEVEL = 0.05
METHODS = ("wald", "profile")


@dataclass(frozen=True)
class Design:
    name: str
    truth: dict[str, float]
    times: Floats
    observations: Any
    """The scipy distribution of the column y."""
    fields: dict[str, Any]


def designs() -> Iterator[Design]:
    times = np.arange(1.0, 7)
    yield Design(
        "Decay, 6 rows, normal noise, least squares",
        {"k": 0.3, "y0": 10},
        times,
        stats.norm(10 * np.exp(-0.3 * times), 0.4),
        {"model": "y' = -k*y\ny(0) = y0"},
    )
    times = np.arange(1.0, 13)
    yield Design(
        "Logistic growth, 12 rows, normal noise, least squares",
        {"r": 0.5, "K": 100, "y0": 2},
        times,
        stats.norm(100 / (1 + 49 * np.exp(-0.5 * times)), 5),
        {"model": "y' = r*y*(1 - y/K)\ny(0) = y0"},
    )
    times = np.arange(2.0, 31, 2)
    susceptible, infectious = epidemic(0.75, 0.3, np.r_[0, times])[:, 0]
    truth, fields = {"beta": 0.75, "gamma": 0.3, "R0": 2.5}, {**EPIDEMIC, "parameters": {"N": 1000}}
    yield Design(
        "SIR prevalence, 15 rows, lognormal noise, least squares",
        truth,
        times,
        stats.lognorm(0.25, scale=infectious[1:]),
        {**fields, "observe": {"y": {"model": "I", "noise": "lognormal"}}},
    )
    cases = {"model": "beta*S*I/N", "kind": "incidence", "noise": "poisson"}
    yield Design(
        "SIR incidence, 15 rows, Poisson noise, maximum likelihood",
        truth,
        times,
        stats.poisson(-np.diff(susceptible)),
        {**fields, "observe": {"y": cases}, "method": "max_likelihood"},
    )


def count_hits(design: Design, sets: int, seed: int) -> tuple[Counter[tuple[str, str]], int]:
    """By quantity and method, how many intervals held the truth; and how many fits did not converge.

    Those fits count like the others, and a missing interval is a miss.
    """
    hits: Counter[tuple[str, str]] = Counter()
    not_converged, random = 0, np.random.default_rng(seed)
    for number in range(sets):
        data = {"t": design.times, "y": design.observations.rvs(random_state=random)}
        for profile in (False, True):
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                result = fitter.fit(data=data, profile=profile, seed=number, progress=False, **design.fields)
            not_converged += not result.converged
            for row in (*result.parameters, *result.derived):
                if row.name in design.truth and row.ci_method == METHODS[profile]:
                    lower = -math.inf if row.ci_lower is None else row.ci_lower
                    upper = math.inf if row.ci_upper is None else row.ci_upper
                    hits[row.name, row.ci_method] += lower <= design.truth[row.name] <= upper
    return hits, not_converged


def intervals(design: Design) -> list[tuple[str, str]]:
    """A derived quantity has no profile."""
    return [
        (name, method) for name in design.truth for method in METHODS if (name, method) != ("R0", "profile")
    ]


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    sets, tests = options.sets, sum(len(intervals(design)) for design in designs())
    least, most = stats.binom.interval(1 - LEVEL / tests, sets, 0.95)
    rows, not_converged, holds = [], 0, True
    for design in designs():
        hits, failed = count_hits(design, sets, options.seed)
        not_converged += failed
        cells = {}
        for key in intervals(design):
            usual = least <= hits[key] <= most
            cells[key], holds = (
                ("{:.1%}" if usual else "**{:.1%}**").format(hits[key] / sets),
                holds and usual,
            )
        for number, name in enumerate(design.truth):
            rows.append(
                ["" if number else design.name, name, *(cells.get((name, one), "") for one in METHODS)]
            )
    print_table(["Design", "Quantity", "From the standard error", "By profile"], rows)
    print(f"{sets} data sets for each design; {not_converged} fits did not converge.")
    print(f"Exact intervals would all lie between {least / sets:.1%} and {most / sets:.1%} in 19 runs of 20.")
    return holds


if __name__ == "__main__":
    sys.exit(not main())
