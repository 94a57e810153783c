"""The `fitter` command."""
