"""NIST's nonlinear regression problems as differential equations, from both of NIST's starts and from none.

python benchmarks/nist.py FOLDER

FOLDER holds NIST's .dat files, which lmfit's source distribution has in NIST_STRD.
"""

import math
import re
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from markdown_table import print_table

import fitter

ESTIMATE_DIGITS, ERROR_DIGITS, CERTIFIED_DIGITS = 5, 3, 11
SATURATION = "y' = b2*(b1 - y)\ny(0) = 0"
CHWIRUT = "y' = -y*(b1 + b3/(b2 + b3*t))\ny(0) = 1/b2"
LANCZOS = "u' = -b2*u\nv' = -b4*v\nw' = -b6*w\nu(0) = b1\nv(0) = b3\nw(0) = b5\ny = u + v + w"
GAUSS = "u' = -b2*u\nu(0) = b1\ny = u + b3*exp(-(t - b4)^2/b5^2) + b6*exp(-(t - b7)^2/b8^2)"
CUBICS = "n' = b2 + 2*b3*t + 3*b4*t^2\nd' = b5 + 2*b6*t + 3*b7*t^2\ny = n/d"
MODELS = {
    "Bennett5": "y' = -y/(b3*(b2 + t))\ny(0) = b1*b2^(-1/b3)",
    "BoxBOD": SATURATION,
    "Chwirut1": CHWIRUT,
    "Chwirut2": CHWIRUT,
    "DanWood": "y' = b2*y/t\ny(1) = b1",
    "Eckerle4": "y' = -(t - b3)/b2^2*y\ny(400) = b1/b2*exp(-((400 - b3)/b2)^2/2)",
    "Gauss1": GAUSS,
    "Gauss2": GAUSS,
    "Gauss3": GAUSS,
    "Hahn1": f"{CUBICS}\nn(0) = b1\nd(0) = 1",
    "Kirby2": "n' = b2 + 2*b3*t\nd' = b4 + 2*b5*t\nn(0) = b1\nd(0) = 1\ny = n/d",
    "Lanczos1": LANCZOS,
    "Lanczos2": LANCZOS,
    "Lanczos3": LANCZOS,
    "MGH09": "n' = b1*(2*t + b2)\nd' = 2*t + b3\nn(0) = 0\nd(0) = b4\ny = n/d",
    "MGH10": "y' = -b2*y/(t + b3)^2\ny(0) = b1*exp(b2/b3)",
    "MGH17": "u' = -b4*u\nv' = -b5*v\nu(0) = b2\nv(0) = b3\ny = b1 + u + v",
    "Misra1a": SATURATION,
    "Misra1b": "y' = b1*b2*(1 - y/b1)^1.5\ny(0) = 0",
    "Misra1c": "y' = b1*b2*(1 - y/b1)^3\ny(0) = 0",
    "Misra1d": "y' = b1*b2*(1 - y/b1)^2\ny(0) = 0",
    "Rat42": "y' = b3*y*(1 - y/b1)\ny(0) = b1/(1 + exp(b2))",
    "Rat43": "y' = b3/b4*y*(1 - (y/b1)^b4)\ny(0) = b1/(1 + exp(b2))^(1/b4)",
    "Thurber": f"{CUBICS}\nn(-4) = b1 - 4*b2 + 16*b3 - 64*b4\nd(-4) = 1 - 4*b5 + 16*b6 - 64*b7",
}
# Terms that may change places without changing the curve, each led by the parameter that NIST sorts them by.
TERMS = {
    "Lanczos": [("b2", "b1"), ("b4", "b3"), ("b6", "b5")],
    "Gauss": [("b4", "b3", "b5"), ("b7", "b6", "b8")],
}


class Certified(NamedTuple):
    far: float
    near: float
    estimate: float
    std_error: float


def read(file: Path) -> tuple[dict[str, Certified], dict[str, Any]]:
    lines = file.read_text(encoding="ascii").splitlines()
    found = (re.match(r"\s*(b\d) =(.*)", line) for line in lines)
    y, x = np.loadtxt(lines[60:], unpack=True)
    return {row[1]: Certified(*map(float, row[2].split())) for row in found if row}, {"t": x, "y": y}


def correct_digits(file: Path, start: str | None) -> tuple[float, float, bool]:
    """The fewest among the estimates and among the standard errors, and whether the fit converged."""
    certified, data = read(file)
    parameters = {
        name: {"start": getattr(row, start) if start else None, "lower": "-inf" if min(row) < 0 else 0}
        for name, row in certified.items()
    }
    result = fitter.fit(
        MODELS[file.stem], data, observe={"y": {}}, parameters=parameters, seed=1, progress=False
    )
    rows = {name: result.parameters[name] for name in certified}
    if not start:
        terms = TERMS.get(file.stem[:-1], [])
        for places, names in zip(terms, sorted(terms, key=lambda term: rows[term[0]].estimate), strict=True):
            rows |= {place: result.parameters[name] for place, name in zip(places, names, strict=True)}
    estimates, errors = (
        min(_digits(getattr(rows[name], column), getattr(row, column)) for name, row in certified.items())
        for column in ("estimate", "std_error")
    )
    return estimates, errors, result.converged


def _digits(ours: float | None, certified: float) -> float:
    error = 1.0 if ours is None else min(abs(ours / certified - 1), 1.0)
    return abs(math.log10(max(error, 10.0**-CERTIFIED_DIGITS)))


def _cell(estimates: float, errors: float, converged: bool) -> str:
    text = f"{int(estimates)}, {int(errors)}" + ("" if converged else " (not converged)")
    return text if converged and estimates >= ESTIMATE_DIGITS and errors >= ERROR_DIGITS else f"**{text}**"


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    rows = (
        [name, *(_cell(*correct_digits(folder / f"{name}.dat", start)) for start in ("far", "near", None))]
        for name in MODELS
    )
    print_table(["Problem", "Far start", "Near start", "No start"], rows)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
