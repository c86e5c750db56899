"""Whole designs with adaptive randomisation."""
