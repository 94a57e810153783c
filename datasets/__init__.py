"""Bundled data sets and example requests."""
