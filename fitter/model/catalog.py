"""The built-in models: TOML files of the same object that a request may send."""

import re
import tomllib
from functools import cache
from importlib.resources import files

from fitter.errors import FitterError, quote, suggestion
from fitter.schema.model import ModelSpec

FOLDER = files("fitter.model") / "builtin"


@cache
def builtin_names() -> tuple[str, ...]:
    return tuple(
        sorted(file.name.removesuffix(".toml") for file in FOLDER.iterdir() if file.name.endswith(".toml"))
    )


@cache
def _builtin(name: str) -> ModelSpec:
    return ModelSpec.parse({"name": name, **tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))})


def find_spec(model: str | ModelSpec) -> ModelSpec:
    """One word is a built-in's name; any other text is equations."""
    if isinstance(model, ModelSpec):
        return model
    name = model.strip()
    if name in builtin_names():
        return _builtin(name)
    if re.fullmatch(r"[\w .-]+", name):
        message = f"There is no built-in model {quote(name)}. {suggestion(name, builtin_names())}"
        raise FitterError("unknown_model", f"{message} Equations look like y' = -k*y.", "model")
    return ModelSpec(equations=model)
