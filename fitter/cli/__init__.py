"""The `fitter` command. Nothing heavy is imported until a command runs, so that `--help` is instant."""

import argparse
import sys
from collections.abc import Sequence

from fitter import __version__
from fitter.cli import service
from fitter.errors import FitterError


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="fitter", description="Fit ODE models to data.")
    parser.add_argument("--version", action="version", version=f"fitter {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    service.add_commands(subparsers)
    options = parser.parse_args(arguments)
    try:
        return options.run(options)
    except FitterError as error:
        print(f"fitter: {error.detail}", file=sys.stderr)
        return 2
