"""Models whose structural identifiability follows from their transfer function or a scaling symmetry."""

from typing import NamedTuple

import numpy as np
import pytest

import fitter


class Known(NamedTuple):
    model: str
    truth: dict
    observed: str
    rank: int
    unidentified: str
    combinations: tuple = ()


SIRD = "S' = -b*S*I/1000\nI' = b*S*I/1000 - (g + m)*I\nD' = m*I\nS(0) = 990\nI(0) = 10\nD(0) = 0"
MODELS = {
    "clearance": Known("y' = -C/V*y\ny(0) = 10", {"C": 2, "V": 10}, "y", 1, "C V", ("C/V",)),
    "downstream": Known("x' = -a*x\nz' = a*x - c*z\nx(0) = 10\nz(0) = 0", {"a": 0.2, "c": 0.1}, "x", 1, "c"),
    "deaths_unseen": Known(SIRD, {"b": 1, "g": 0.3, "m": 0.05}, "I", 2, "g m", ("g + m",)),
    "deaths_seen": Known(SIRD, {"b": 1, "g": 0.3, "m": 0.05}, "ID", 3, ""),
    "prey_only": Known(
        "H' = (a - b*P)*H\nP' = (d*H - c)*P\nH(0) = 30\nP(0) = p",
        {"a": 0.55, "b": 0.028, "c": 0.8, "d": 0.024, "p": 6},
        "H", 4, "b p", ("b*p",),
    ),
    "two_compartments": Known(
        "x' = c*z - (a + b)*x\nz' = b*x - (c + d)*z\nx(0) = 10\nz(0) = 0",
        {"a": 0.1, "b": 0.5, "c": 0.2, "d": 0.05},
        "x", 3, "a b c d", ("a + b", "b*c", "c + d"),
    ),
    "viral_load": Known(
        "T' = s - d*T - b*T*V\nI' = b*T*V - e*I\nV' = n*e*I - c*V\nT(0) = T0\nI(0) = 0\nV(0) = 1",
        {"s": 10, "d": 0.05, "b": 3e-4, "e": 0.5, "n": 200, "c": 3, "T0": 200},
        "V", 6, "s n T0",
    ),
    "seir_from_an_unknown_state": Known(
        "S' = -b*S*I/1000\nE' = b*S*I/1000 - s*E\nI' = s*E - g*I\nS(0) = S0\nE(0) = E0\nI(0) = I0",
        {"b": 1.5, "s": 0.5, "g": 0.3, "S0": 900, "E0": 10, "I0": 5},
        "I", 6, "",
    ),
}  # fmt: skip


@pytest.mark.parametrize("known", MODELS.values(), ids=MODELS)
def test_rank_and_combinations(known, random):
    exact = fitter.simulate(
        known.model, {"stop": 30, "step": 1}, parameters=known.truth
    ).trajectory.to_frame()
    data = {
        "t": exact["t"],
        **{name: exact[name] * np.exp(random.normal(0, 0.02, 31)) for name in known.observed},
    }
    result = fitter.fit(known.model, data, seed=1)
    structural = [row for row in result.parameters if row.identifiability == "structural"]
    assert (result.identifiability.free, result.identifiability.rank) == (len(known.truth), known.rank)
    assert {row.name for row in structural} == set(known.unidentified.split())
    assert all(row.std_error is None for row in structural)
    # The order of terms is free.
    found = [sorted(text) for text in result.identifiability.combinations]
    assert all(sorted(text) in found for text in known.combinations)
