"""Rows that both a fit and an analysis report."""

from typing import Literal

from fitter.schema.result import Figure, Result

Identifiability = Literal["identified", "weak", "structural"]


def label(name: str, group: str | None) -> str:
    """The name that stands for a quantity in draws, pictures and sentences."""
    return name if group is None else f"{name}[{group}]"


class Estimate(Result):
    """A parameter or a derived quantity. Intervals are 95%."""

    name: str
    group: str | None = None
    fixed: bool = False
    estimate: Figure = None
    """The best value; for `mcmc`, the posterior median."""
    std_error: Figure = None
    ci_lower: Figure = None
    ci_upper: Figure = None
    ci_method: Literal["wald", "profile", "posterior"] | None = None
    ci_open: Literal["lower", "upper", "both"] | None = None
    """Where the interval does not close. That end is the parameter's bound, or null if it has none."""
    at_bound: bool = False
    identifiability: Identifiability | None = None
    """`weak`: these data say little. `structural`: no data of this kind could tell."""
    prior: str | None = None
    best: Figure = None
    """The value at the best point. It differs from `estimate` only for `mcmc`."""
    mean: Figure = None
    sd: Figure = None
    q05: Figure = None
    q95: Figure = None
    rhat: Figure = None
    ess: Figure = None

    @property
    def label(self) -> str:
        return label(self.name, self.group)


class ConditionCheck(Result):
    """One of the model's inequalities, tested."""

    name: str
    group: str | None = None
    expression: str
    holds: bool | None
    """At the best point. Null if the inequality has no value there."""
    margin: Figure
    """The distance between the two sides, positive where the inequality holds."""
    probability: Figure = None
    prior_probability: Figure = None
    decided: bool | None = None
    """For a fit: whether the data settle the inequality, at 95%."""

    @property
    def label(self) -> str:
        return label(self.name, self.group)
