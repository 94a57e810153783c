"""Simulation-based calibration of the sampler (Talts and others, 2018).

python benchmarks/calibration.py [--sets 200] [--seed 1]

Parameters drawn from the prior make a data set. If the posterior is right, they rank among its draws as
any other draw would: uniformly.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from markdown_table import print_table
from scipy import stats
from studies import Counts, DrugUse, Study, Values

import fitter
from fitter.arrays import Floats, Integers

# So few of a fit's 2,000 or more effective draws that they are as good as independent.
DRAWS = 99
LEVEL = 0.05
NULL_SAMPLES = 40_000
OURS = "fitter"


def _on_logs(change: Callable[[Floats], Floats], draws: Values) -> Values:
    return {name: np.exp(change(np.log(values))) for name, values in draws.items()}


SAMPLERS: dict[str, Callable[[Values, Values], Values]] = {
    OURS: lambda posterior, prior: posterior,
    "Too narrow": lambda posterior, prior: _on_logs(lambda logs: (logs + np.median(logs)) / 2, posterior),
    "Too low": lambda posterior, prior: _on_logs(lambda logs: logs - logs.std() / 2, posterior),
    "Ignores the data": lambda posterior, prior: prior,
}
"""Ours, and the controls: biased samplers, which must fail."""


@dataclass(frozen=True)
class Calibration:
    quantities: list[str]
    ranks: dict[str, Integers]
    """For each sampler, [data set, quantity]: the number of draws below the truth."""
    not_converged: int
    """Their ranks count too. Leaving them out would hide the hard data sets."""

    def p_values(self, sampler: str) -> Floats:
        return uniformity(self.ranks[sampler])


def calibrate(study: Study, sets: int, seed: int) -> Calibration:
    trials = [_trial(study, np.random.default_rng([seed, number])) for number in range(sets)]
    return Calibration(
        [*study.priors, "R0", "log-likelihood"],
        {sampler: np.array([ranks[sampler] for ranks, _ in trials]) for sampler in SAMPLERS},
        sum(not converged for _, converged in trials),
    )


def _trial(study: Study, random: np.random.Generator) -> tuple[dict[str, Integers], bool]:
    truth = study.from_prior(1, random)
    data = study.simulate(truth, random)
    seed = int(random.integers(2**31))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        result = fitter.fit(data=data, method="mcmc", seed=seed, progress=False, **study.fields)
    assert result.draws is not None
    chosen = random.choice(len(result.draws["R0"]), DRAWS, replace=False)
    posterior = {name: result.draws[name][chosen] for name in study.priors}
    np.testing.assert_allclose(result.draws["R0"][chosen], study.r0(posterior), rtol=1e-5)
    prior, ranks = study.from_prior(DRAWS, random), {}
    for sampler, distort in SAMPLERS.items():
        draws = distort(posterior, prior)
        values = {name: np.r_[truth[name], draws[name]] for name in study.priors}
        table = np.array([*values.values(), study.r0(values), study.log_likelihood(values, data)])
        ranks[sampler] = (table[:, 1:] < table[:, :1]).sum(axis=1)
    return ranks, result.converged


def uniformity(ranks: Integers) -> Floats:
    """A p-value for each column of ranks, by the test of Säilynoja, Bürkner and Vehtari (2022).

    The number of ranks below each cut is binomial. The statistic is the least likely of these numbers, so a
    fault in a tail weighs as much as one in the middle. Its distribution is found by simulation.
    """
    sets, shares = len(ranks), np.arange(1, DRAWS + 1) / (DRAWS + 1)
    below = np.arange(sets + 1)[:, None]
    tails = np.minimum(stats.binom.cdf(below, sets, shares), stats.binom.sf(below - 1, sets, shares))

    def statistic(counts: Integers) -> Floats:
        return tails[counts.cumsum(axis=1)[:, :-1], np.arange(DRAWS)].min(axis=1)

    uniform = np.random.default_rng(0).multinomial(sets, np.full(DRAWS + 1, shares[0]), NULL_SAMPLES)
    found = statistic(np.array([np.bincount(column, minlength=DRAWS + 1) for column in ranks.T]))
    return (1 + (statistic(uniform)[:, None] <= found).sum(axis=0)) / (1 + NULL_SAMPLES)


def _print_study(calibration: Calibration, threshold: float) -> bool:
    """Whether our sampler passes and every control fails."""
    p_values = {sampler: calibration.p_values(sampler) for sampler in SAMPLERS}
    ranks = calibration.ranks[OURS]
    inside = ((ranks >= 5) & (ranks <= DRAWS - 5)).mean(axis=0)

    def cell(p: float) -> str:
        text = f"{p:.2g}" if p >= 1e-4 else "< 0.0001"
        return f"**{text}**" if p < threshold else text

    print_table(
        ["Quantity", "Truth inside the 90% interval", *SAMPLERS],
        (
            [name, f"{share:.1%}", *map(cell, row)]
            for name, share, *row in zip(calibration.quantities, inside, *p_values.values(), strict=True)
        ),
    )
    return all((found.min() >= threshold) == (sampler == OURS) for sampler, found in p_values.items())


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    studies = [Counts(), DrugUse()]
    threshold, holds = LEVEL / sum(len(study.priors) + 2 for study in studies), True
    for study in studies:
        calibration = calibrate(study, options.sets, options.seed)
        print(
            f"`{study.name}`: {options.sets} data sets; {calibration.not_converged} fits did not converge.\n"
        )
        holds &= _print_study(calibration, threshold)
    print(f"The calibration {'holds' if holds else 'FAILS'}. A p-value below {threshold:.2g} is a failure.")
    return holds


if __name__ == "__main__":
    sys.exit(not main())
