"""The global search: screen many candidates, descend from the promising ones, and refine the best."""

from dataclasses import dataclass, replace

import numpy as np

from fitter.arrays import Floats
from fitter.budget import Budget
from fitter.errors import FitterError
from fitter.inference.optimize.descent import Descent, descend
from fitter.inference.optimize.objective import Objective, SumOfSquares
from fitter.inference.optimize.starts import candidates, first_guess, neighbours
from fitter.solve.system import PRECISE, Accuracy

SCREENING = Accuracy(1e-4, 1e-4, 1_000, resolution=20)
SEARCHING = Accuracy(1e-6, 1e-4, 3_000)
ROUNDS = (32, 64, 128, 128)
CANDIDATES_PER_START = 16
ENOUGH_AT_BEST = 4
REFINED_MINIMA = 8
# No further round begins after this much work: about ten seconds.
ROUND_WORK = 1e10
SAME_COST = 10.0
SEARCHED_ROWS = 1_000


@dataclass(frozen=True)
class Optimum:
    point: Floats
    cost: float
    converged: bool
    starts: int
    starts_at_best: int
    ends: Floats
    """[unknown, start]: where the starts that came to rest ended, the best first."""
    end_costs: Floats
    reason: str = ""
    """Why it has not converged."""

    def distinct_costs(self, objective: Objective) -> Floats:
        return self.end_costs[_distinct(objective, self.end_costs)]


def search(
    objective: Objective, random: np.random.Generator, budget: Budget, starts: int | None, refine: bool = True
) -> Optimum:
    """`starts` fixes their number. Otherwise rounds go on until the best value has been found repeatedly."""
    if objective.problem.observation_count > 3 * SEARCHED_ROWS and objective.free.any():
        return _search_thinned(objective, random, budget, starts, refine)
    return _search_all(objective, random, budget, starts, refine)


def _search_thinned(
    objective: Objective, random: np.random.Generator, budget: Budget, starts: int | None, refine: bool
) -> Optimum:
    """Some of the rows show where the minima are. Only the best few of those are taken to all rows."""
    thinned = objective.on(objective.problem.thinned(SEARCHED_ROWS))
    rough = _search_all(thinned, random, budget, starts, refine=False)
    leaders = np.union1d(
        _distinct(thinned, rough.end_costs)[:3],
        _nearest_start(thinned, rough.ends, rough.end_costs, SAME_COST),
    )
    ends = _merge(descend(objective, rough.ends[:, leaders], SEARCHING, budget, 60, 0.1, abandon=True))
    return _conclude(objective, ends, budget, rough.starts, rough.starts_at_best, refine)


def _search_all(
    objective: Objective, random: np.random.Generator, budget: Budget, starts: int | None, refine: bool
) -> Optimum:
    setup = objective.setup
    if not objective.free.any():
        return refined(objective, _evaluate(objective, first_guess(setup)[:, None]), budget, 1, 1)
    _choose_patience(objective, random)
    ends = Descent(np.empty((len(setup.unknowns), 0)), np.empty(0), np.empty(0, dtype=bool))
    began, at_best, tried = setup.effort.work, 0, 0
    rounds = [starts] if starts else ROUNDS
    for number, count in enumerate(rounds):
        budget.report(0.02 + 0.05 * number, "searching")
        points = _choose_starts(objective, count, random, budget, number, ends)
        if (
            number == 1
            and not isinstance(objective, SumOfSquares)
            and not _follows_data(objective, ends, True)
        ):
            # Far from the data a likelihood with free noise is flat, where a sum of squares still slopes.
            squares = _search_all(SumOfSquares(objective.problem), random, budget, None, refine=False)
            points[:, -2:] = squares.ends[:, [0, min(1, len(squares.end_costs) - 1)]]
        found = descend(objective, points, SEARCHING, budget, 60, 0.1, abandon=True)
        previous = ends.costs[0] if len(ends.costs) else np.inf
        ends, tried = _merge(ends, found), tried + count
        if not len(ends.costs):
            continue
        same = SAME_COST * objective.negligible(ends.costs[:1], SEARCHING)[0]
        at_best = int((ends.costs <= ends.costs[0] + same).sum())
        repeated = previous <= ends.costs[0] + same
        confirmed = at_best >= ENOUGH_AT_BEST and _follows_data(objective, ends, repeated)
        if confirmed or setup.effort.work - began > ROUND_WORK:
            break
    return _conclude(objective, ends, budget, tried, at_best, refine)


def _conclude(
    objective: Objective, ends: Descent, budget: Budget, tried: int, at_best: int, refine: bool
) -> Optimum:
    if not len(ends.costs):
        ends = _evaluate(objective, first_guess(objective.setup)[:, None])
    if not refine:
        return Optimum(ends.points[:, 0], ends.costs[0], True, tried, at_best, ends.points, ends.costs)
    return refined(objective, ends, budget, tried, max(at_best, 1))


def refined(objective: Objective, ends: Descent, budget: Budget, starts: int, at_best: int) -> Optimum:
    """Take the best few distinct ends to full precision."""
    near = ends.costs <= ends.costs[0] + 1e4 * objective.negligible(ends.costs[:1], SEARCHING)[0]
    favoured = [*np.flatnonzero(near)[:2], _nearest_start(objective, ends.points, ends.costs, 1e3)]
    favoured.append(_nearest_start(objective, ends.points, ends.costs, SAME_COST))
    chosen = np.union1d(_distinct(objective, ends.costs[near])[:REFINED_MINIMA], favoured)
    better = descend(objective, ends.points[:, chosen], PRECISE, budget, 300, 1e-7, abandon=True)
    if not better.settled.all():
        # In a long flat valley the steps never end, but what they gain soon means nothing.
        last = descend(objective, better.points, PRECISE, budget, 50, 1e-7, abandon=True)
        with np.errstate(invalid="ignore"):
            creeping = better.costs - last.costs < objective.negligible(last.costs, PRECISE)
        better = replace(last, settled=last.settled | creeping)
    rest = np.setdiff1d(np.flatnonzero(ends.settled), chosen)
    if not np.isfinite(better.costs).any():
        raise _no_solution(objective)
    # An end that was not refined must not pass one that was, by an error of the looser solver.
    lowest = better.costs.min(keepdims=True)
    rough_costs = np.maximum(ends.costs[rest], lowest + objective.negligible(lowest, PRECISE))
    others = Descent(ends.points[:, rest], rough_costs, ends.settled[rest])
    ends = _merge(better, others)
    best = _nearest_start(objective, ends.points, ends.costs, 1e-4, PRECISE)
    optimum = Optimum(ends.points[:, best], ends.costs[best], True, starts, at_best, ends.points, ends.costs)
    if not ends.settled[best]:
        return replace(
            optimum, converged=False, reason="the fit was still improving when its iterations ran out"
        )
    return optimum


def _choose_patience(objective: Objective, random: np.random.Generator) -> None:
    """Budgets of steps cut off absurd candidates. They must not cut off the user's start, or most others."""
    setup, effort = objective.setup, objective.setup.effort
    given = all(unknown.start is not None or unknown.is_noise for unknown in setup.unknowns)
    points = first_guess(setup)[:, None] if given else candidates(objective.problem, 16, random, 0.5)
    for effort.patience in (1, 8, 64):
        exhausted = effort.exhausted
        objective.cost(points, replace(SCREENING, steps=SCREENING.steps // 2))
        if effort.exhausted - exhausted <= 0.5 * points.shape[1] * len(setup.groups):
            return


def _choose_starts(
    objective: Objective, count: int, random: np.random.Generator, budget: Budget, number: int, ends: Descent
) -> Floats:
    problem, setup = objective.problem, objective.setup
    chosen = [] if number else [np.clip(first_guess(setup)[:, None], setup.lower, setup.upper)]
    if len(ends.costs):
        centres = ends.points[:, _distinct(objective, ends.costs)[:5]]
        chosen.append(_screen(objective, neighbours(setup, centres, count * 2, random), count // 4, random))
    if count >= 8 and len(problem.times) >= 10:
        # An oscillation or a late peak has many minima. The early rows have few, and lead to the right one.
        early = objective.on(problem.early_part(0.3 if number % 2 == 0 else 0.15))
        points = _screen(early, candidates(problem, count * 4, random), count // 4, random)
        for part in (early, objective.on(problem.early_part(0.55 if number % 2 == 0 else 0.4))):
            points = descend(part, points, SEARCHING, budget, 8, 10.0).points
        chosen.append(points)
    missing = count - sum(points.shape[1] for points in chosen)
    if missing:
        pool = candidates(problem, missing * CANDIDATES_PER_START, random, 1 + 0.3 * number)
        chosen.append(_screen(objective, pool, missing, random))
    return np.concatenate(chosen, axis=1)


def _screen(objective: Objective, pool: Floats, count: int, random: np.random.Generator) -> Floats:
    """The best candidates, and for variety some others from the better half of those that can be solved."""
    costs = objective.cost(pool, SCREENING)
    order = np.argsort(costs, kind="stable")
    top = (count + 1) // 2
    rest = order[top : max(np.isfinite(costs).sum() // 2, count)]
    return pool[:, np.concatenate([order[:top], random.choice(rest, count - top, replace=False)])]


def _evaluate(objective: Objective, points: Floats) -> Descent:
    costs = objective.cost(points, PRECISE)
    if not np.isfinite(costs).any():
        raise _no_solution(objective)
    return Descent(points, costs, np.ones(len(costs), dtype=bool))


def _merge(*parts: Descent) -> Descent:
    """The ends that have a cost, the best first."""
    costs = np.concatenate([part.costs for part in parts])
    order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
    points, settled = (
        np.hstack([part.points for part in parts]),
        np.concatenate([part.settled for part in parts]),
    )
    return Descent(points[:, order], costs[order], settled[order])


def _nearest_start(
    objective: Objective, ends: Floats, costs: Floats, slack: float, accuracy: Accuracy = SEARCHING
) -> int:
    """Of equal minima, as when two rates can swap roles, the user means the one near the start."""
    setup = objective.setup
    given = np.array([unknown.start is not None for unknown in setup.unknowns], dtype=bool)
    floor = objective.negligible(np.zeros(1), accuracy)[0] if isinstance(objective, SumOfSquares) else 0.0
    tied = costs <= costs[0] + slack * objective.negligible(costs[:1], accuracy)[0] + floor
    start = first_guess(setup)[:, None]
    distances = np.abs(ends - start) / (np.abs(ends) + np.abs(start) + 1e-3 * setup.typical)
    return int(np.round(distances[given][:, tied].sum(axis=0), 2).argmin())


def _distinct(objective: Objective, costs: Floats) -> np.ndarray:
    """The first of each run of nearly equal costs, which ascend."""
    return np.flatnonzero(
        np.diff(costs, prepend=-np.inf) > SAME_COST * objective.negligible(costs, SEARCHING)
    )


def _follows_data(objective: Objective, ends: Descent, repeated: bool) -> bool:
    """A flat line through an oscillation is found again and again, so that alone proves little.

    A fit that explains little passes only if a second round `repeated` it and its residuals look like noise.
    """
    if not len(ends.costs):
        return True
    problem = objective.problem
    predictions = problem.predictor.predict(ends.points[:, :1], SEARCHING)
    for series, prediction in zip(problem.series, predictions, strict=True):
        observed = series.noise.transform(series.values)
        residuals = observed - series.noise.transform(prediction.mean[:, 0])
        if len(observed) >= 6 and np.mean(residuals**2) > 0.2 * observed.var():
            patterned = residuals[1:] @ residuals[:-1] > 0.3 * (residuals @ residuals)
            if patterned or not repeated:
                return False
    return True


def _no_solution(objective: Objective) -> FitterError:
    problem = objective.problem
    noises = {series.match.noise for series in problem.series}
    hints = ["Look for a division by zero, or a state that grows without bound."]
    if noises - {"normal"}:
        hints.append("Lognormal and count noise need a model value above zero at every observation.")
    if "binomial" in noises:
        hints.append("For binomial noise the series' 'model' is a probability, from 0 to 1.")
    message = "At no parameter values that were tried could the model be solved and give these data."
    return FitterError(
        "solve_failed",
        f"{message} {' '.join(hints)} Check the initial values, or give each parameter a 'start'.",
    )
