"""First version: clean tables."""

import base64
import csv

from fitter.data.catalog import dataset_text
from fitter.data.python_values import as_request_data
from fitter.data.table import Table
from fitter.schema.data import DataPreview

__all__ = ["as_request_data", "load_table", "preview_table"]


def load_table(data, options, time=None):
    if isinstance(data, str):
        data = {"csv": dataset_text(data)}
    if isinstance(data, list):
        return Table({k: [r.get(k) for r in data] for k in {k: 0 for r in data for k in r}})
    if "base64" in data:
        data = {"csv": base64.b64decode(data["base64"]).decode("utf-8-sig")}
    if "csv" in data:
        head, *rows = filter(None, csv.reader(data["csv"].splitlines()))
        return Table({name: [row[i] for row in rows] for i, name in enumerate(head)}, 2)
    return Table(data)


def preview_table(request):
    table = load_table(request.data, request.read)
    columns = table.to_columns(table.names)
    return DataPreview(
        columns=[{"name": n, "type": "number", "missing": 0} for n in columns],
        row_count=table.row_count,
        rows=[dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)][:50],
        time=table.time_column(request.time),
    )
