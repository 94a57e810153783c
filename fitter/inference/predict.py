"""Forecasts from a fit, and what a change of parameters from some time on would do."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy

from fitter import limits
from fitter.arrays import Floats
from fitter.budget import Budget
from fitter.data.table import moment
from fitter.errors import FitterError, listing, quote
from fitter.inference.assess.curvature import measure_curvature
from fitter.inference.bands import Bands, Outputs, approximate_bands, posterior_bands
from fitter.inference.problem.predictor import Channel, Predictor
from fitter.inference.problem.problem import Observed, Problem
from fitter.inference.problem.timeline import DAY, as_time_number
from fitter.inference.rebuild import best_point, posterior_points, rebuild_problem
from fitter.inference.sample.sampler import evenly
from fitter.model.build import require_known
from fitter.model.expressions import symbols_in
from fitter.model.functions import TIME, Step
from fitter.schema.fit_result import FitResult
from fitter.schema.predict import Band, DateRange, Difference, PredictRequest, PredictResult, SeriesBand
from fitter.schema.result import Notice, Rows
from fitter.schema.simulate import TimeRange
from fitter.solve.times import output_times, require_start_first

MOST_DRAWS = 4_000
LEAST_DRAWS = 100
DRAWN_VALUES = 6_000_000
CHANGE_TIME = "change time"


def run_predict(
    result: FitResult, request: PredictRequest, budget: Budget, groups: Collection[str] | None = None
) -> PredictResult:
    problem = rebuild_problem(result)
    setup, random = problem.setup, np.random.default_rng(result.provenance.seed)
    chosen = [index for index, group in enumerate(setup.groups) if groups is None or group in groups]
    times = _times(problem, request)
    start, changes = _changes(problem, request)
    layouts = [_layout(problem, group, times) for group in chosen]
    sizes = [sum(len(channel.t) for _, channel, _ in layout) for layout in layouts]
    if sum(sizes) > limits.FORECAST_ROWS:
        message = f"The forecast would have {sum(sizes):,} rows; the limit is {limits.FORECAST_ROWS:,}."
        raise FitterError("limit_exceeded", f"{message} Ask for fewer 'times'.", "times")
    draws, best = posterior_points(problem, result), best_point(problem, result)
    if draws is None:
        curvature = measure_curvature(
            problem, best, result.identifiability.rank, result.method == "max_likelihood"
        )
    else:
        draws = evenly(
            draws, int(np.clip(DRAWN_VALUES // max(*sizes, sum(sizes) // 10, 1), LEAST_DRAWS, MOST_DRAWS))
        )
    tables: tuple[list[Band], list[SeriesBand], list[Difference]] = ([], [], [])
    unsolved = 0.0
    for done, (group, layout) in enumerate(zip(chosen, layouts, strict=True)):
        budget.report(done / len(chosen), "forecasting")
        if not layout:
            continue
        outputs = _outputs(problem, group, layout, start, changes)
        with np.errstate(all="ignore"):
            if draws is None:
                widening = [_widening(problem, series, curvature.freedom) for _, _, series in layout]
                bands, failed = approximate_bands(outputs, best, curvature, widening, random)
            else:
                bands, failed = posterior_bands(outputs, draws, random)
        unsolved = max(unsolved, failed)
        _add_rows(tables, setup.groups[group], layout, bands)
    if unsolved > 0.5:
        message = (
            "The fitted model cannot be solved so far ahead: a state grows without bound, or a rate has no "
            "value."
        )
        raise FitterError("solve_failed", f"{message} Ask for earlier times, or smaller changes.", "times")
    return PredictResult(
        basis="approximate" if draws is None else "posterior",
        time_origin=result.provenance.time_origin,
        time_unit=setup.model.spec.time_unit,
        from_=start if changes else None,
        states=Rows(tables[0]),
        series=Rows(tables[1]),
        difference=Rows(tables[2]),
        warnings=Rows(_notices(problem, result, request, times, unsolved)),
    )


Layout = list[tuple[str, Channel, Observed | None]]


def _as_time(problem: Problem, value: float | str, field: str) -> float:
    if not isinstance(value, str):
        return value
    if problem.time_origin is None:
        return as_time_number(value, field, problem.request["time"])
    return float((moment(value, field) - problem.time_origin) / DAY)


def _times(problem: Problem, request: PredictRequest) -> Floats | None:
    if request.times is None:
        return None
    asked: TimeRange | list[float]
    if isinstance(span := request.times, DateRange):
        start = problem.setup.t0.min() if span.start is None else _as_time(problem, span.start, "times")
        asked = TimeRange(start=start, stop=_as_time(problem, span.stop, "times"), step=span.step)
    else:
        asked = [_as_time(problem, time, "times") for time in span]
    times = np.unique(output_times(asked, 1))
    require_start_first(problem.setup.t0.min(), times[0], "times")
    return times


def _changes(problem: Problem, request: PredictRequest) -> tuple[float, dict[sympy.Symbol, sympy.Expr]]:
    """Each changed parameter as an expression that switches at the change's time."""
    setup = problem.setup
    if request.from_ is not None and not request.changes:
        raise FitterError(
            "missing_field", "'from' is the time of 'changes'. Give those too, or neither.", "changes"
        )
    known = [*setup.positions, *setup.fixed]
    require_known(request.changes, known, "parameter", "changes")
    acting = symbols_in(
        *setup.model.rates,
        *(part for s in problem.series for part in (s.channel.expression, s.channel.scale)),
    )
    after, changes = Step(TIME - sympy.Symbol(CHANGE_TIME)), {}
    for name, text in request.changes.items():
        field = f"changes.{name}"
        if name not in acting:
            message = f"{quote(name)} is in no rate and no series, so changing it later does nothing."
            raise FitterError(
                "invalid_field", f"{message} Change one of {listing(acting & {*known})}.", field
            )
        value = setup.model.expression(text, field)
        require_known(sorted(symbols_in(value) - {"t", *setup.model.states}), known, "parameter", field)
        changes[sympy.Symbol(name)] = sympy.Symbol(name) * (1 - after) + value * after
    return float(problem.times[-1]) if request.from_ is None else _as_time(
        problem, request.from_, "from"
    ), changes


def _layout(problem: Problem, group: int, times: Floats | None) -> Layout:
    """One group's states and series, as channels of a setup that has only that group."""
    t0 = problem.setup.t0[group]
    layout: Layout = []
    own = [(series, series.channel.select(series.channel.group == group)) for series in problem.series]
    moments = (
        np.unique(np.concatenate([[t0], *(c.t for _, c in own)])) if times is None else times[times >= t0]
    )
    for state in problem.setup.model.states:
        layout.append(
            (state, Channel(sympy.Symbol(state), np.zeros(len(moments), dtype=np.int64), moments), None)
        )
    for series, rows in own:
        if times is None:
            channel = rows.select(np.unique(rows.t, return_index=True)[1])
        else:
            channel = _at_times(series, rows if len(rows.t) else series.channel, moments, t0)
        layout.append((series.match.name, replace(channel, group=np.zeros_like(channel.group)), series))
    return [entry for entry in layout if len(entry[1].t)]


def _at_times(series: Observed, rows: Channel, times: Floats, t0: float) -> Channel:
    """Columns that the series needs, such as its trials, come from the nearest row."""
    order = np.argsort(rows.t, kind="stable")
    nearest = order[np.round(np.interp(times, rows.t[order], np.arange(len(order)))).astype(int)]
    channel = replace(rows.select(nearest), t=times)
    if rows.since is None or not len(times):
        return channel
    if series.match.kind == "cumulative":
        return replace(channel, since=np.full(len(times), t0))
    first = times[1] - times[0] if len(times) > 1 else np.median(rows.t - rows.since)
    return replace(channel, since=np.append(max(times[0] - first, t0), times[:-1])).select(times > t0)


def _outputs(
    problem: Problem, group: int, layout: Layout, start: float, changes: Mapping[sympy.Symbol, sympy.Expr]
) -> Outputs:
    setup = problem.setup.for_group(group)
    channels, noises = (
        [channel for _, channel, _ in layout],
        [series.noise if series else None for _, _, series in layout],
    )
    positions, unchanged = problem.setup.position_table[:, group], Predictor(setup, channels)
    if not changes:
        return Outputs(unchanged, None, noises, positions)
    changed = Predictor(
        replace(setup, fixed={**setup.fixed, CHANGE_TIME: start}),
        [
            replace(c, expression=c.expression.xreplace(changes), scale=c.scale.xreplace(changes))
            for c in channels
        ],
        [rate.xreplace(changes) for rate in setup.model.rates],
    )
    return Outputs(changed, unchanged, noises, positions)


def _widening(problem: Problem, series: Observed | None, freedom: float) -> float:
    estimated = series is not None and not symbols_in(series.channel.scale).isdisjoint(
        problem.setup.positions
    )
    return float(np.sqrt(problem.observation_count / freedom)) if estimated and 0 < freedom < np.inf else 1.0


def _add_rows(
    tables: tuple[list[Band], list[SeriesBand], list[Difference]],
    group: str | None,
    layout: Layout,
    bands: Sequence[Bands],
) -> None:
    states, series, differences = tables
    for (name, channel, observed), (value, observation, difference) in zip(layout, bands, strict=True):
        for index, t in enumerate(channel.t.tolist()):
            place = {"t": t, "group": group, "name": name}
            row = place | dict(
                zip(("estimate", "ci_lower", "ci_upper"), value[:, index].tolist(), strict=True)
            )
            if observation is None:
                states.append(Band(**row))
            else:
                series.append(
                    SeriesBand(
                        prediction_lower=observation[1, index], prediction_upper=observation[2, index], **row
                    )
                )
            if difference is not None:
                change = dict(
                    zip(("estimate", "ci_lower", "ci_upper"), difference[:, index].tolist(), strict=True)
                )
                differences.append(Difference(of="series" if observed else "state", **place, **change))


def _notices(
    problem: Problem, result: FitResult, request: PredictRequest, times: Floats | None, unsolved: float
) -> Iterator[Notice]:
    if not result.converged:
        yield Notice(
            code="not_converged", message="The fit did not converge, so these bands cannot be relied on."
        )
    doubtful = [row for row in result.parameters if row.identifiability in ("weak", "structural")]
    if result.draws is None and (doubtful or any(row.at_bound for row in result.parameters)):
        message = (
            "The bands assume that the model is nearly linear in its parameters, which fails where some "
            "are poorly determined or on a bound, as here. An end that the data leave open is left empty. "
            "Fit by mcmc for sound bands."
        )
        yield Notice(code="rough_bands", message=message)
    if unknown := [row.label for row in doubtful if row.name in request.changes]:
        message = (
            f"The data say little about {listing(unknown)}, so the effect of the change rests on assumptions."
        )
        yield Notice(code="change_not_identified", message=message)
    if unsolved:
        message = (
            f"{unsolved:.1%} of the draws could not be solved so far ahead. The bands leave them out, and "
            "are too narrow."
        )
        yield Notice(code="unsolved_draws", message=message)
    if times is None:
        return
    span = problem.times[-1] - problem.setup.t0.min()
    if times[-1] > problem.times[-1] + span:
        message = (
            "The forecast reaches further beyond the data than the data are long. The bands assume that "
            "the model stays true."
        )
        yield Notice(code="far_extrapolation", message=message)
    if borrowed := [
        s.match.name for s in problem.series if s.channel.columns and not np.isin(times, s.channel.t).all()
    ]:
        message = (
            f"{listing(borrowed)} uses columns of the data. At new times, their values come from the "
            "nearest row."
        )
        yield Notice(code="columns_carried", message=message)
