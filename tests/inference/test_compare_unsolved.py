"""A comparison of posteriors whose draws cannot be solved again."""

import numpy as np

import fitter
from fitter.inference.problem.problem import Observed


def test_leave_one_out_is_left_empty_with_a_warning(monkeypatch):
    data = {"t": [0, 1, 2, 3, 4], "y": [8, 4.1, 1.9, 1.1, 0.4]}
    fit = fitter.fit("y' = -k*y", data, method="mcmc", target_ess=100, seed=1)
    monkeypatch.setattr(Observed, "log_density", lambda _, prediction: prediction.mean * np.nan)
    result = fitter.compare([fit, fit])
    assert [row.elpd_loo for row in result.fits] == [None, None]
    assert "no_loo" in [row.code for row in result.warnings]
