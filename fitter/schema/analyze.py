"""The request and result of an analysis: R0, equilibria and their stability."""

from fitter.schema.estimate import ConditionCheck, Estimate
from fitter.schema.request import Name
from fitter.schema.result import Figure, Notice, Result, Rows
from fitter.schema.simulate import ScenarioRequest


class AnalyzeRequest(ScenarioRequest):
    sensitivity_of: Name | None = None
    """A derived quantity. Default: R0."""


class PosteriorDynamics(Result):
    """What the draws of a posterior say about the long run."""

    draws: int
    probability_r0_above_one: Figure = None
    probability_stable_endemic: Figure = None


class AnalyzeResult(Result):
    summary: str
    r0: Figure = None
    derived: Rows[Estimate] = Rows()
    conditions: Rows[ConditionCheck] = Rows()
    posterior: PosteriorDynamics | None = None
    warnings: Rows[Notice] = Rows()
