"""Fit ODE models to data, and learn what the data cannot tell.

    result = fitter.fit("white_comiskey", "west_sumatra", method="mcmc")
    result.report("report.html")

The names in `__all__` are public. They are imported on first use, so that `import fitter` is instant.
"""

import importlib
import typing

if typing.TYPE_CHECKING:
    from fitter.errors import FitterError
    from fitter.functions import (
        analyze,
        compare,
        control,
        describe_dataset,
        describe_model,
        fit,
        list_datasets,
        list_models,
        preview,
        simulate,
        sweep,
    )
    from fitter.schema.analyze import AnalyzeResult
    from fitter.schema.compare import CompareResult
    from fitter.schema.control import ControlResult
    from fitter.schema.data import DataPreview, DatasetInfo
    from fitter.schema.draws import Draws
    from fitter.schema.fit_result import FitResult
    from fitter.schema.model_info import ModelInfo
    from fitter.schema.predict import PredictResult
    from fitter.schema.simulate import SimulateResult
    from fitter.schema.sweep import SweepResult

__version__ = "1.0.0"
__all__ = [
    "AnalyzeResult",
    "CompareResult",
    "ControlResult",
    "DataPreview",
    "DatasetInfo",
    "Draws",
    "FitResult",
    "FitterError",
    "ModelInfo",
    "PredictResult",
    "SimulateResult",
    "SweepResult",
    "analyze",
    "compare",
    "control",
    "describe_dataset",
    "describe_model",
    "fit",
    "list_datasets",
    "list_models",
    "preview",
    "simulate",
    "sweep",
]

if not typing.TYPE_CHECKING:  # Or a type checker would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fitter' has no attribute {name!r}")
        # The functions' module has imported every class that they take or return.
        home = {"Draws": "schema.draws", "PredictResult": "schema.predict"}.get(name, "functions")
        return getattr(importlib.import_module(f"fitter.{home}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
