"""Whole designs whose arms have fixed sizes."""
