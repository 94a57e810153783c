"""The functions of `import fitter`. Each checks a request as the service does, and runs it here.

The engines are imported on use, so that looking at a file does not wait for the compiler.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any, Literal, TypeAlias
from warnings import warn

from fitter.data import catalog
from fitter.data.load import as_request_data, preview_table
from fitter.errors import FitterError
from fitter.files import as_request_model
from fitter.limits import COMPARED_FITS, JOB_SECONDS
from fitter.progress import watched_budget
from fitter.schema.analyze import AnalyzeRequest, AnalyzeResult
from fitter.schema.compare import CompareResult
from fitter.schema.control import ControlRequest, ControlResult
from fitter.schema.data import DataPreview, DatasetInfo, PreviewRequest
from fitter.schema.fit_request import FitRequest, Method
from fitter.schema.fit_result import FitResult
from fitter.schema.model import ModelSpec
from fitter.schema.model_info import ModelCheckRequest, ModelInfo
from fitter.schema.simulate import SimulateRequest, SimulateResult
from fitter.schema.sweep import SweepRequest, SweepResult

NOT_CONVERGED = "Do not rely on this result."

Model: TypeAlias = str | PathLike[str] | Mapping[str, Any] | ModelSpec | ModelInfo
Values: TypeAlias = Mapping[str, float] | None
Initial: TypeAlias = Mapping[str, float | str] | None


def _request_fields(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A function's arguments, as `locals()` gives them before anything else is named."""
    fields = {name: value for name, value in arguments.items() if name not in ("progress", "time_limit")}
    if "model" in fields:
        fields["model"] = as_request_model(fields["model"])
    if "data" in fields:
        fields["data"] = as_request_data(fields["data"])
    return fields


def _warn_unless_converged(result: FitResult | ControlResult) -> None:
    """A script that reads only the estimates must still hear of it."""
    if not result.converged:
        warn(f"{NOT_CONVERGED} {result.message}", RuntimeWarning, stacklevel=3)


def fit(
    model: Model,
    data: Any,
    *,
    method: Method = "least_squares",
    parameters: Mapping[str, float | Mapping[str, Any]] | None = None,
    initial: Initial = None,
    observe: Mapping[str, Mapping[str, Any]] | Sequence[str] | None = None,
    preset: str | None = None,
    time: str | None = None,
    t0: float | str | date | None = None,
    group: str | None = None,
    read: Mapping[str, Any] | None = None,
    profile: bool | Sequence[str] = False,
    starts: int | None = None,
    target_ess: int | None = None,
    seed: int | None = None,
    time_limit: float = JOB_SECONDS,
    progress: bool = True,
) -> FitResult:
    """Fit a model to data.

    Args:
        model: A built-in model's name, equations as text, a dict with `equations`, or a file's path.
        data: A DataFrame, a file's path, a dict of columns, a list of rows or a bundled data set's name.
        method: "least_squares", "nelder_mead" (MATLAB's fminsearch), "max_likelihood" or "mcmc".
        parameters: Name to a number (fixed), or to a dict of `start`, `lower`, `upper`, `prior` and
            `per_group` (estimated). The others take the model's default, or else are estimated.
        initial: State to a number or an expression. Default: the model's own, else the data at `t0`.
        observe: Series name to a dict of `data`, `model`, `noise`, `scale`, `trials` and `kind`.
            Default: the model's own, else the columns named like states.
        preset: One of the model's named sets of values.
        time: The time column, if it has no usual name.
        t0: When the initial state holds.
        group: A column that splits the rows into regions or subjects.
        read: Options for reading a file, such as `select`, `decimal` and `sheet`.
        profile: True or parameter names, for intervals by profile likelihood.
        starts: How many starts the search takes. Default: until the best value is found repeatedly.
        target_ess: For "mcmc", the effective sample size that every parameter must reach.
        seed: The same request and seed give the same numbers.
        time_limit: The most seconds that it may take.
        progress: Whether long work shows a bar in a terminal or notebook.
    """
    request = FitRequest.parse(_request_fields(locals()))
    with watched_budget(time_limit, progress) as budget:
        from fitter.inference.fit import run_fit

        result = run_fit(request, budget)
    _warn_unless_converged(result)
    return result


def simulate(
    model: Model,
    times: Iterable[float] | Mapping[str, float],
    *,
    parameters: Values = None,
    initial: Initial = None,
    preset: str | None = None,
    t0: float | None = None,
    solver: Literal["auto", "rk4"] = "auto",
    step: float | None = None,
    time_limit: float = JOB_SECONDS,
    progress: bool = True,
) -> SimulateResult:
    """Solve a model at `times`: numbers, or a dict of `start`, `stop` and `step`. "rk4" needs its `step`."""
    request = SimulateRequest.parse(_request_fields(locals()))
    with watched_budget(time_limit, progress) as budget:
        from fitter.solve.simulate import run_simulate

        return run_simulate(request, budget)


def analyze(
    model: Model,
    *,
    parameters: Values = None,
    initial: Initial = None,
    preset: str | None = None,
    sensitivity_of: str | None = None,
    time_limit: float = JOB_SECONDS,
    progress: bool = True,
) -> AnalyzeResult:
    """Find R0, its sensitivities, the equilibria and their stability. `initial` gives conserved totals."""
    request = AnalyzeRequest.parse(_request_fields(locals()))
    with watched_budget(time_limit, progress) as budget:
        from fitter.dynamics.analyze import run_analyze

        return run_analyze(request, budget)


def sweep(
    model: Model,
    parameter: str,
    start: float,
    stop: float,
    *,
    parameters: Values = None,
    initial: Initial = None,
    preset: str | None = None,
    points: int | None = None,
    time_limit: float = JOB_SECONDS,
    progress: bool = True,
) -> SweepResult:
    """Follow the equilibria and their stability along one parameter, and locate the thresholds."""
    request = SweepRequest.parse(_request_fields(locals()))
    with watched_budget(time_limit, progress) as budget:
        from fitter.dynamics.sweep import run_sweep

        return run_sweep(request, budget)


def control(
    model: Model | None = None,
    *,
    parameters: Values = None,
    initial: Initial = None,
    preset: str | None = None,
    fit: FitResult | None = None,
    group: str | None = None,
    t0: float | None = None,
    horizon: float | None = None,
    step: float | None = None,
    time_limit: float = JOB_SECONDS,
    progress: bool = True,
) -> ControlResult:
    """Find the controls that minimise the model's cost. A `fit`'s best point gives whatever is not set."""
    request = ControlRequest.parse(_request_fields(locals()) | {"fit": None})
    if fit is not None:
        _require_fits([fit], "fit")
    with watched_budget(time_limit, progress) as budget:
        from fitter.dynamics.control import run_control

        result = run_control(request, budget, fit)
    _warn_unless_converged(result)
    return result


def compare(
    fits: Mapping[str, FitResult] | Sequence[FitResult],
    *,
    time_limit: float = JOB_SECONDS,
    progress: bool = True,
) -> CompareResult:
    """Rank fits to the same data by AIC, BIC and, for posteriors, PSIS-LOO. A dict gives them names."""
    if isinstance(fits, Sequence):
        fits = {f"fit {place}": one for place, one in enumerate(fits, 1)}
    if not isinstance(fits, Mapping) or not 2 <= len(fits) <= COMPARED_FITS:
        raise FitterError("invalid_field", f"Give a list or a dict of 2 to {COMPARED_FITS} fits.", "fits")
    _require_fits(fits.values(), "fits")
    with watched_budget(time_limit, progress) as budget:
        from fitter.inference.compare import run_compare

        return run_compare({str(name): one for name, one in fits.items()}, budget)


def _require_fits(values: Iterable[object], field: str) -> None:
    for value in values:
        if not isinstance(value, FitResult):
            message = f"'{field}' got a {type(value).__name__}. It takes what fitter.fit returns."
            raise FitterError("invalid_field", message, field)


def preview(data: Any, *, read: Mapping[str, Any] | None = None, time: str | None = None) -> DataPreview:
    """Show a table as a fit would read it, with each guess and the first bad cells."""
    return preview_table(PreviewRequest.parse(_request_fields(locals())))


def list_models() -> list[str]:
    """The names of the built-in models."""
    from fitter.model.catalog import builtin_names

    return list(builtin_names())


def describe_model(model: Model) -> ModelInfo:
    """What a built-in model or one's own declares. It raises FitterError at the first fault in the text."""
    request = ModelCheckRequest.parse(_request_fields(locals()))
    from fitter.model import describe

    return describe.describe_model(request.model)


def list_datasets() -> list[str]:
    """The names of the bundled data sets."""
    return catalog.dataset_names()


def describe_dataset(name: str) -> DatasetInfo:
    """A bundled data set, with its source and rows."""
    return catalog.get_dataset(name)
