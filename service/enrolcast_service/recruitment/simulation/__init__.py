"""The forecast by simulation."""
