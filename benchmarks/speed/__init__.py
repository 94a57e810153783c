"""fitter and its peers on the same work. docs/performance.md describes the method."""
