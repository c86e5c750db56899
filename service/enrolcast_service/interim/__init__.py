"""Interim decisions on binary outcomes."""
