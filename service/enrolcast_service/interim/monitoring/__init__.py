"""Posterior and predictive probabilities at one look."""
