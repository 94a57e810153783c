"""Analyses of models that declare little, or at values where a condition is infinite."""

import warnings

import pytest

import fitter


def test_the_emptiest_equilibrium_comes_first_where_no_state_is_named_infected():
    result = fitter.analyze("S' = 1 - 0.1*S*I - 0.1*S\nI' = 0.1*S*I - 0.3*I")
    assert [row.state["S"] for row in result.equilibria] == pytest.approx([10, 3])


def test_an_infinite_margin_raises_no_warning():
    model = {"equations": "y' = -k*y - y", "conditions": {"fast": "log(k) > 1"}}
    with warnings.catch_warnings(action="error"):
        assert not fitter.analyze(model, parameters={"k": 0}).conditions[0].holds
