"""Least squares from 50 starts, against lmfit with odeint and finite differences."""

import warnings
from statistics import median

import lmfit
import numpy as np
from scipy.integrate import ODEintWarning

import fitter
from benchmarks.markdown_table import print_table
from benchmarks.speed.machine import one_core, timed
from benchmarks.speed.scores import Score, figure, require
from benchmarks.speed.studies import LOTKA_VOLTERRA, SEIR, TWENTY_STATES, Study
from fitter.arrays import Floats

STARTS = 50
AIM = 50
TOLERANCE = 1.49012e-8
"""odeint's default. Finite differences need it."""
EVALUATIONS = 1_000
"""For one start. lmfit's own limit would let a lost start take most of the time."""
HEADER = (
    "Model",
    "Parameters",
    "fitter, s",
    "lmfit, s",
    "Ratio",
    "Starts at the optimum: fitter",
    "lmfit",
    "Largest relative gap of estimates",
)


def measure(quick: bool) -> list[Score]:
    studies = (LOTKA_VOLTERRA, SEIR, TWENTY_STATES)
    with one_core():
        rows, ratios = zip(*(_race(study, quick) for study in studies), strict=True)
    print_table(HEADER, rows)
    return [
        Score(f"{STARTS} starts against lmfit: {study.name}", ratio, AIM)
        for study, ratio in zip(studies, ratios, strict=True)
    ]


def _race(study: Study, quick: bool) -> tuple[tuple[object, ...], float]:
    def fit(seed: int) -> fitter.FitResult:
        return fitter.fit(**study.request, starts=STARTS, seed=seed, progress=False)

    fit(0)
    random, turns = np.random.default_rng(1), 1 if quick else 10
    runs, parts = [], []
    # In turns, so that a slow spell of the machine falls on both.
    for seed in range(1, turns + 1):
        runs.append(timed(fit, seed))
        parts.append(timed(_with_lmfit, study, STARTS // turns, random))
    theirs, ends = sum(seconds for seconds, _ in parts), [end for _, part in parts for end in part]
    best = min(ends, key=lambda end: end.chisqr)
    optimum = np.array([best.params[name].value for name in study.estimated])
    labels = study.labels[: len(optimum)]
    gap = np.abs(
        [[result.parameters[label].estimate for label in labels] / optimum - 1 for _, result in runs]
    ).max()
    require(
        gap < 1e-3 and all(result.converged for _, result in runs),
        f"The optima of {study.name} differ by {gap:.1e}.",
    )
    ours = median(seconds for seconds, _ in runs)
    row = (
        study.name,
        len(optimum),
        *map(figure, (ours, theirs, theirs / ours)),
        median(result.search.starts_at_best for _, result in runs),
        sum(end.chisqr < best.chisqr * (1 + 1e-4) for end in ends),
        f"{gap:.0e}",
    )
    return row, theirs / ours


@np.errstate(all="ignore")
def _with_lmfit(
    study: Study, starts: int, random: np.random.Generator
) -> list[lmfit.minimizer.MinimizerResult]:
    """Its default method, from draws of the priors that fitter is given too."""
    fixed, absolute = study.problem.values, TOLERANCE * study.problem.small_values()

    def residuals(parameters: lmfit.Parameters) -> Floats:
        solution = study.problem.solve(fixed | parameters.valuesdict(), TOLERANCE, absolute)
        # A poor start can take a state to zero, and NaN would end its search.
        return study.residuals(np.fmin(np.fmax(solution, 1e-30), 1e30)).ravel()

    ends = []
    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        for _ in range(starts):
            parameters = lmfit.Parameters()
            for name in study.estimated:
                parameters.add(name, fixed[name] * random.lognormal(), min=0)
            ends.append(lmfit.minimize(residuals, parameters, max_nfev=EVALUATIONS))
    return ends
