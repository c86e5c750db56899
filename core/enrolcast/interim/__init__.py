"""Bayesian interim monitoring of binary outcomes."""
