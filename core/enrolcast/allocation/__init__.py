"""Response-adaptive allocation and inference after it."""
