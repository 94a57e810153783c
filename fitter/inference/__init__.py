"""From a model and data to estimates and their uncertainty."""
