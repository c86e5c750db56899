"""The predictive probability of a conclusion."""
