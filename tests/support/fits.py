"""Fit requests of known lengths."""

QUICK = {"model": "y' = -k*y\ny(0) = 8", "data": {"t": [1, 2, 3, 4], "y": [4.1, 1.9, 1.05, 0.5]}, "seed": 1}

# Long enough to be caught running.
POSTERIOR = {"model": "white_comiskey", "data": "west_sumatra", "method": "mcmc"}

# Minutes: each solve takes very many sines, and the target very many solves.
ENDLESS = {
    "model": "y(0) = 8\ny' = -k*y + " + " + ".join(f"sin({n}*t + k)/100" for n in range(1, 31)),
    "data": {"t": [10, 20, 30, 40], "y": [4.1, 1.9, 1.05, 0.5]},
    "method": "mcmc",
    "target_ess": 100_000,
    "seed": 1,
}


def numbers(job):
    """A job's result without its duration, which is all that may differ between two runs."""
    return {**job["result"], "provenance": {**job["result"]["provenance"], "seconds": None}}
