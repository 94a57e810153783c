"""First version: clean tables."""

from dataclasses import dataclass

import numpy as np

from fitter.errors import FitterError, quote, suggestion


def moment(text, field):
    return np.datetime64(text, "s")


@dataclass(frozen=True)
class Table:
    cells: dict
    first_row: int = 1
    guesses: tuple = ()

    @property
    def names(self):
        return tuple(self.cells)

    @property
    def row_count(self):
        return len(next(iter(self.cells.values())))

    def find(self, name):
        return (
            name if name in self.cells else next((n for n in self.cells if n.lower() == name.lower()), None)
        )

    def column(self, name, field):
        found = self.find(name)
        if found is None:
            raise FitterError(
                "unknown_column", f"No column {quote(name)}. {suggestion(name, self.names)}", field
            )
        return found

    def numbers(self, name):
        try:
            return np.array([np.nan if c in (None, "", "NA") else float(c) for c in self.cells[name]])
        except ValueError as error:
            raise FitterError("bad_cell", str(error), "data") from None

    def labels(self, name):
        return tuple(None if c in (None, "", "NA") else str(c).removesuffix(".0") for c in self.cells[name])

    def time_column(self, requested):
        if requested:
            return self.column(requested, "time")
        for name in ("t", "time", "day", "week", "year", "tahun", "date"):
            if found := self.find(name):
                return found
        raise FitterError("no_time_column", "Give `time`.", "time")

    def times(self, name):
        try:
            return self.numbers(name)
        except FitterError:
            return np.array(self.cells[name], "datetime64[s]")

    def moment(self, text, field):
        return moment(text, field)

    def row_number(self, index):
        return index + self.first_row

    def place(self, index):
        return f"row {self.row_number(index)}"

    def to_columns(self, names):
        columns = {}
        for name in names:
            try:
                columns[name] = [None if x != x else x for x in self.numbers(name).tolist()]
            except FitterError:
                columns[name] = list(self.labels(name))
        return columns
