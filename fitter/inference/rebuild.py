"""The Problem and the estimates behind a result, which may have been stored long ago."""

from dataclasses import replace

import numpy as np

from fitter.arrays import Floats
from fitter.inference.assess.combinations import find_combinations
from fitter.inference.assess.posterior_rows import draw_from_prior
from fitter.inference.assess.quantities import Quantities
from fitter.inference.assess.structure import analyze_structure
from fitter.inference.problem.assemble import build_problem
from fitter.inference.problem.priors import parse_prior
from fitter.inference.problem.problem import Problem
from fitter.schema.fit_request import FitRequest
from fitter.schema.fit_result import FitResult


def rebuild_problem(result: FitResult) -> Problem:
    """With the model as it was then, whatever the built-in of that name has become."""
    return build_problem(FitRequest.parse({**result.provenance.request, "model": result.provenance.model}))


def best_point(problem: Problem, result: FitResult) -> Floats:
    values = {row.label: row.best for row in result.parameters}
    return np.array([values[unknown.label] for unknown in problem.setup.unknowns], dtype=float)


def posterior_points(problem: Problem, result: FitResult) -> Floats | None:
    """[unknown, draw]"""
    draws = result.draws
    return None if draws is None else np.array([draws[unknown.label] for unknown in problem.setup.unknowns])


def prior_draws(result: FitResult, count: int) -> dict[str, Floats]:
    """Draws of the parameters and derived quantities from the priors that the result lists."""
    problem = rebuild_problem(result)
    priors = {row.label: parse_prior(row.prior, "prior") for row in result.parameters if row.prior}
    unknowns = [
        replace(
            unknown, prior=priors.get(unknown.label, unknown.prior).truncated(unknown.lower, unknown.upper)
        )
        for unknown in problem.setup.unknowns
    ]
    setup = replace(problem.setup, unknowns=tuple(unknowns))
    points = draw_from_prior(setup, count, np.random.default_rng(result.provenance.seed))
    best = best_point(problem, result)
    labels = [unknown.label for unknown in unknowns]
    quantities = Quantities(setup, best, find_combinations(analyze_structure(problem, best), labels))
    derived = zip(quantities.rows, quantities.values(points), strict=True)
    return {row.label: values for row, values in derived if not row.condition} | dict(
        zip(labels, points, strict=True)
    )
