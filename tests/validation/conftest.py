import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

sys.path.append(str(Path(__file__).resolve().parents[2] / "benchmarks"))


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def solve():
    """scipy's LSODA, which shares nothing with our solver: [state, time]."""

    def run(rates, start, times, t0=0.0):
        arguments = (lambda states, t: rates(t, *states), start, np.r_[t0, times])
        return integrate.odeint(*arguments, rtol=1e-11, atol=1e-13, mxstep=100_000)[1:].T

    return run
