"""Frequentist tests."""
