"""A request and its table to a Problem: model, data, noise and priors, checked and joined."""
