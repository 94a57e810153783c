"""The bundled data sets: each is NAME.csv beside NAME.toml in the datasets folder."""

import tomllib
from functools import cache
from importlib.resources import files

from fitter.errors import FitterError, quote, suggestion
from fitter.schema.data import DatasetColumn, DatasetInfo, ReadOptions
from fitter.schema.result import Rows


def dataset_names() -> list[str]:
    entries = {entry.name for entry in files("fitter.datasets").iterdir()}
    stems = (entry.removesuffix(".toml") for entry in entries if entry.endswith(".toml"))
    return sorted(stem for stem in stems if f"{stem}.csv" in entries)


def dataset_text(name: str) -> str:
    # Only a listed name reaches the file system, so a request cannot name a path.
    if name not in (names := dataset_names()):
        raise FitterError(
            "unknown_dataset",
            f"There is no bundled data set {quote(name)}. {suggestion(name, names)} "
            'To use your own table, upload the file, or send rows, columns or {"csv": text}.',
            "data",
        )
    return files("fitter.datasets").joinpath(f"{name}.csv").read_text(encoding="utf-8")


@cache
def get_dataset(name: str) -> DatasetInfo:
    """A bundled data set, with its source and rows."""
    from fitter.data.load import load_table  # It imports this module.

    table = load_table(name, ReadOptions())
    about = tomllib.loads(files("fitter.datasets").joinpath(f"{name}.toml").read_text(encoding="utf-8"))
    columns = table.to_columns(table.names)
    return DatasetInfo(
        name=name,
        title=about["title"],
        description=about["description"].strip(),
        source=about["source"].strip(),
        synthetic=about["synthetic"],
        columns=Rows(DatasetColumn(name=column, description=about["columns"][column]) for column in columns),
        rows=Rows(dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)),
    )


def list_datasets() -> Rows[DatasetInfo]:
    """Every bundled data set, by name."""
    return Rows(get_dataset(name) for name in dataset_names())
