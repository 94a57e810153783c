import numpy as np
import pytest

import fitter

HOSTILE = ["<script>alert(1)</script>", r"$\frac{$ $x$", "=1+1", "_hidden"]


@pytest.fixture(scope="session")
def hostile_names():
    return HOSTILE


@pytest.fixture(scope="session")
def least_squares():
    return fitter.fit("white_comiskey", "west_sumatra", seed=1)


@pytest.fixture(scope="session")
def posterior():
    return fitter.fit("white_comiskey", "west_sumatra", method="mcmc", seed=1)


@pytest.fixture(scope="session")
def decay_in_groups():
    """y = 100 exp(-k t) with noise, and a rate for each group."""

    def fit(groups, rows=8, model="y' = -k*y", **fields):
        generator = np.random.default_rng(1)
        t = np.tile(np.linspace(0, 7, rows), len(groups))
        rates = np.repeat(np.linspace(0.2, 0.5, len(groups)), rows)
        y = 100 * np.exp(-rates * t) + generator.normal(0, 1, len(t))
        data = {"t": t, "place": np.repeat(groups, rows), "y": y}
        parameters = {"k": {"start": 0.3, "per_group": True}}
        return fitter.fit(
            model, data, group="place", parameters=parameters, initial={"y": 100}, seed=1, **fields
        )

    return fit


@pytest.fixture(scope="session")
def hostile(decay_in_groups):
    model = {
        "equations": "y' = -k*y  # </pre><script>alert(2)</script>",
        "title": "</title><script>alert(3)</script>",
        "notes": ["<img src=x onerror=alert(4)>"],
        "descriptions": {"k": "<b>{{ 7*7 }}</b>"},
        "conditions": {"<u>slow</u>": "k < 1"},
    }
    return decay_in_groups(HOSTILE, model=model, method="mcmc", target_ess=200)


@pytest.fixture(scope="session")
def open_profile():
    """Every row after the first is within the noise of zero, so any fast decay fits."""
    data = {"t": [0, 1, 2, 3, 4, 5], "y": [10, 0.1, 0.1, -0.05, 0.08, -0.02]}
    return fitter.fit("y' = -k*y", data, profile=True, seed=1)
