"""What a command prints and writes."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic_core import to_json

from fitter.errors import FitterError, listing, quote

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")


def check_targets(options: argparse.Namespace, pictures: Iterable[str | None] = ()) -> None:
    """Refuse before the work what could not be written after it, or would destroy an input."""
    flags = vars(options)
    drawn = [name for name in pictures if name]
    for name in drawn:
        if Path(name).suffix.lower() not in PICTURE_SUFFIXES:
            message = (
                f"--plot got {quote(name, 200)}. A picture's suffix is one of {listing(PICTURE_SUFFIXES)}."
            )
            raise FitterError("unwritable_file", message)
    taken = {Path(name).resolve() for name in options.inputs if _is_file(name)}
    for name in filter(None, [*(flags.get(flag) for flag in ("report", "draws", "csv")), *drawn]):
        path = Path(name).resolve()
        if path in taken:
            raise _unwritable(name, "This command already reads or writes it. Choose another name.")
        if path.is_dir() or not path.parent.is_dir():
            raise _unwritable(name, "Name a file in a folder that exists.")
        taken.add(path)


def _is_file(name: Any) -> bool:
    try:
        return isinstance(name, str | Path) and Path(name).is_file()
    except OSError:  # Equations are too long for a file's name.
        return False


def _unwritable(name: str, reason: str) -> FitterError:
    return FitterError("unwritable_file", f"{quote(name, 200)} cannot be written. {reason}")


def show(result: Any, options: argparse.Namespace) -> None:
    try:
        if options.json:  # As bytes, because JSON is UTF-8 whatever the console's code page is.
            sys.stdout.buffer.write(to_json(result) + b"\n")
        else:
            print(result)
        sys.stdout.flush()
    except BrokenPipeError:  # As after `| head`. The files that were asked for are still to be written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def write_text(name: str | None, content: Callable[[], str]) -> None:
    write(name, lambda path: path.write_text(content(), encoding="utf-8"))


def write_picture(name: str | None, draw: Callable[[], "Figure"]) -> None:
    write(name, lambda path: draw().savefig(path))


def write(name: str | None, save: Callable[[Path], object]) -> None:
    if not name:
        return
    try:
        save(Path(name))
    except OSError as error:
        raise _unwritable(name, f"{error.strerror}.") from None
    print(f"Wrote {name}", file=sys.stderr)
