"""R0, equilibria, stability, sweeps and optimal control."""
