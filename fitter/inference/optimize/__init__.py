"""Finds the best point."""
