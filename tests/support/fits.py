"""Fit requests of known lengths."""

QUICK = {"model": "y' = -k*y\ny(0) = 8", "data": {"t": [1, 2, 3, 4], "y": [4.1, 1.9, 1.05, 0.5]}, "seed": 1}

# Long enough to be caught running.
POSTERIOR = {"model": "white_comiskey", "data": "west_sumatra", "method": "mcmc"}

# Every solve follows thousands of oscillations, and the target needs millions of solves.
ENDLESS = {
    "model": "y' = -k*y + sin(1000*t)\ny(0) = 8",
    "data": {"t": [10, 20, 30, 40], "y": [4.1, 1.9, 1.05, 0.5]},
    "method": "mcmc",
    "target_ess": 100_000,
    "seed": 1,
}


def numbers(job):
    """A job's result without its duration, which is all that may differ between two runs."""
    return {**job["result"], "provenance": {**job["result"]["provenance"], "seconds": None}}
