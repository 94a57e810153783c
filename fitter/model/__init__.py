"""Model text to a checked, immutable symbolic model."""
