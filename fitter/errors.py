"""The one error that bad input or an impossible computation raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class FitterError(ValueError):
    """What arrived, what was expected and what to change, with a stable code and the place."""

    def __init__(
        self,
        code: str,
        detail: str,
        field: str | None = None,
        line: int | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.field = field
        self.line = line
        self.row = row
        self.column = column

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.detail, self.field, self.line, self.row, self.column)


def quote(text: object, limit: int = 80) -> str:
    """Quote a user's text for a message, cut so that a huge input gives a short error."""
    shown = str(text)
    return f"'{shown if len(shown) <= limit else shown[:limit] + '...'}'"


def listing(names: Iterable[str], limit: int = 12) -> str:
    """Join names as a sentence does: 'a, b and c'."""
    items = list(names)
    if len(items) > limit:
        items = [*items[:limit], f"{len(items) - limit} more"]
    if len(items) < 2:
        return items[0] if items else "none"
    return f"{', '.join(items[:-1])} and {items[-1]}"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name[:100].casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the near miss, or else all known names."""
    names = list(known)
    match = nearest(name, names)
    return f"Did you mean {quote(match)}?" if match else f"Known: {listing(names)}."
