"""Comparison of allocation rules."""
