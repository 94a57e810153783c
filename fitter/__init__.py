"""Fit ODE models to data, and learn what the data cannot tell."""

__version__ = "1.0.0"
