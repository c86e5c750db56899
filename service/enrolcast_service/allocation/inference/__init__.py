"""Inference after adaptive allocation."""
