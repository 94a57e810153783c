"""Epidemic curves that a slow recovery fits nearly as well as the true, fast one."""

import missed_optima
import pytest


@pytest.mark.parametrize(
    ("design", "number"),
    [
        ("SIR, new cases", 9),
        ("SIR, new cases", 16),
        ("SIR, new cases", 30),
        ("SIR, total cases", 27),
        ("SIRS, new cases", 13),
        ("Lotka-Volterra", 0),
    ],
)
def test_no_start_is_as_good_as_the_truth(design, number):
    lack, result = missed_optima.shortfall(missed_optima.draw(design, 1, number), number)
    assert lack < missed_optima.WORSE
    assert result.converged
