"""Data as a request carries them, and the options for reading a file."""

from typing import Annotated, Any

from pydantic import Field

from fitter.schema.request import Request

DataField = Annotated[
    Any,
    Field(description='A data set\'s name, rows, columns, {"csv": text} or {"base64": a file\'s bytes}.'),
]


class ReadOptions(Request):
    """Settles what a file leaves open."""
