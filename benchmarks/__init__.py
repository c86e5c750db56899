"""Timings, and the studies of coverage that are too long for the tests."""

import os

# As the service does, and before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
