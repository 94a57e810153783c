"""Writes the synthetic data sets, one for each built-in model.

python datasets/synthesize.py [FOLDER]
"""

import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import fitter
from fitter.arrays import Floats
from fitter.model.catalog import find_spec


@dataclass(frozen=True)
class Recipe:
    """States at evenly spaced times. The first row is the exact initial state; later ones have noise."""

    model: str
    preset: str
    seed: int
    stop: float
    step: float
    noise: float | None
    """The standard deviation of a value's logarithm, or None for Poisson counts."""
    parameters: dict[str, float] = field(default_factory=dict)
    initial: dict[str, float] = field(default_factory=dict)
    observed: tuple[str, ...] = ()
    """Default: every state."""
    population: int | None = None
    """For a model in fractions that sum to 1. The first state takes up the noise of the others."""


RECIPES = (
    Recipe("sir", "outbreak", 1, 60, 2, None, observed=("I",)),
    Recipe("seir", "outbreak", 2, 90, 3, None, observed=("E", "I")),
    Recipe(
        "white_comiskey",
        "thesis",
        seed=3,
        stop=30,
        step=1,
        noise=0.01,
        parameters={"beta1": 0.6, "beta3": 0.3, "rho": 0.15, "mu": 0.02, "delta1": 0.08, "delta2": 0.18},
        initial={"u1": 0.01, "u2": 0.001},
        population=1_000_000,
    ),
    Recipe(
        "heroin", "free", 4, 30, 1, 0.03, {"beta1": 1.5, "beta3": 0.8}, {"S": 4.9, "U1": 0.08, "U2": 0.02}
    ),
    Recipe("smoking", "free", 5, 40, 1, 0.03),
    Recipe("alcohol_smhtr", "endemic", 6, 40, 1, 0.03),
    Recipe("alcohol_pmhcq", "endemic", 7, 90, 3, 0.03),
)


def observe(recipe: Recipe, exact: Floats) -> Floats:
    # numpy promises never to change the numbers of RandomState, unlike those of its newer generators.
    random = np.random.RandomState(recipe.seed)
    if recipe.noise is None:
        later = random.poisson(exact[1:]).astype(float)
    else:
        later = exact[1:] * random.lognormal(0, recipe.noise, exact[1:].shape)
    values = np.vstack([exact[:1], later])
    if recipe.population:
        values = np.round(recipe.population * values)
        values[:, 0] = recipe.population - values[:, 1:].sum(axis=1)
    return values


def write(recipe: Recipe, folder: Path) -> None:
    spec = find_spec(recipe.model)
    truth = fitter.simulate(
        recipe.model,
        preset=recipe.preset,
        parameters=recipe.parameters,
        initial=recipe.initial,
        times={"stop": recipe.stop, "step": recipe.step},
    )
    states, frame = recipe.observed or truth.states, truth.trajectory.to_frame()
    columns = {spec.time_unit or "t": "Time since the start"}
    columns |= {state.upper(): spec.descriptions[state] for state in states}
    rows = np.column_stack([frame["t"], observe(recipe, frame[list(states)].to_numpy())])
    lines = [",".join(columns), *(",".join(_number(value) for value in row) for row in rows)]
    noise = "are Poisson counts" if recipe.noise is None else f"have lognormal noise of scale {recipe.noise}"
    values = ", ".join(f"{name} = {value:g}" for name, value in truth.parameters.items())
    about = {
        "title": f"Synthetic data from the model {recipe.model}",
        "description": f"Simulated, not observed. The first row is exact; later rows {noise}. "
        f"True values: {values}.",
        "source": f"Made by datasets/synthesize.py with seed {recipe.seed}.",
        "synthetic": True,
    }
    toml = [*_entries(about), "", "[columns]", *_entries(columns), "", "[truth]", *_entries(truth.parameters)]
    for suffix, text in ((".csv", lines), (".toml", toml)):
        (folder / f"{recipe.model}_synthetic{suffix}").write_text(
            "\n".join(text) + "\n", "utf-8", newline="\n"
        )


def _number(value: float) -> str:
    return f"{value:.0f}" if value == round(value) else f"{value:.5g}"


def _entries(table: Mapping[str, object]) -> list[str]:
    return [f"{key} = {json.dumps(value)}" for key, value in table.items()]


if __name__ == "__main__":
    for each in RECIPES:
        write(each, Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
