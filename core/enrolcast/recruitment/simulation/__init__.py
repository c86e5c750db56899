"""The forecast by simulation, which can honour country caps and minimums."""
