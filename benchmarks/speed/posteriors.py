"""The smallest effective sample size per second, from POST to result, against emcee with odeint."""

from statistics import median
from typing import Any

import numpy as np

from benchmarks.markdown_table import print_table
from benchmarks.speed.machine import one_core, timed
from benchmarks.speed.plain_emcee import TRUSTED_LENGTH, Chain, run_emcee
from benchmarks.speed.scores import Score, figure, require
from benchmarks.speed.service import Client, serving
from benchmarks.speed.studies import LOTKA_VOLTERRA, ROBERTSON, WEST_SUMATRA, Study
from fitter.arrays import Floats

TARGET_ESS = 20_000
AIMS = {LOTKA_VOLTERRA: 1_000, WEST_SUMATRA: 300, ROBERTSON: 20}
EMCEE_SECONDS = 180
"""Enough for a chain of trusted length on a slow machine. A shorter one is no reference for the means."""
LARGEST_GAP = 4
"""Between two posterior means, in Monte Carlo standard errors."""
HEADER = (
    "Posterior",
    "Parameters",
    "fitter, s",
    "fitter, ESS/s",
    "emcee, ESS/s",
    "Ratio",
    "emcee's autocorrelation time, steps",
    "Its chain, in such times",
    "Largest gap of means, standard errors",
)


def measure(quick: bool) -> list[Score]:
    with one_core(), serving(FITTER_THREADS=1) as client:
        rows, ratios, gaps = zip(*(_race(client, study, quick) for study in AIMS), strict=True)
    print_table(HEADER, rows)
    require(all(gap < LARGEST_GAP for gap in gaps), "The posterior means differ beyond Monte Carlo error.")
    return [
        Score(f"ESS per second against emcee: {study.name}", ratio, aim)
        for (study, aim), ratio in zip(AIMS.items(), ratios, strict=True)
    ]


def _race(client: Client, study: Study, quick: bool) -> tuple[tuple[object, ...], float, float]:
    client.fit(study.posterior_request(500, seed=0))
    runs = [
        timed(client.fit, study.posterior_request(TARGET_ESS, seed)) for seed in range(1, 2 if quick else 6)
    ]
    ours = median(_column(study, job, "ess").min() / seconds for seconds, job in runs)
    chain = run_emcee(study, _column(study, runs[0][1], "estimate"), 3 if quick else EMCEE_SECONDS)
    ratio, gap = ours / chain.ess_per_second, max(_gap(study, job, chain) for _, job in runs)
    short = chain.length < TRUSTED_LENGTH
    row = (
        study.name,
        len(study.labels),
        figure(median(seconds for seconds, _ in runs)),
        figure(ours),
        "at most " * short + figure(chain.ess_per_second),
        "at least " * short + figure(ratio),
        figure(chain.autocorrelation_time),
        figure(chain.length),
        f"{gap:.1f}",
    )
    return row, ratio, gap


def _column(study: Study, job: dict[str, Any], field: str) -> Floats:
    rows = {row["name"]: row for row in job["result"]["parameters"]}
    return np.array([rows[label][field] for label in study.labels])


def _gap(study: Study, job: dict[str, Any], chain: Chain) -> float:
    mean, deviation, ess = (_column(study, job, field) for field in ("mean", "sd", "ess"))
    error = np.sqrt(deviation**2 / ess + chain.draws.var(axis=(0, 1)) / chain.ess)
    return float(np.max(np.abs(mean - chain.draws.mean(axis=(0, 1))) / error))
