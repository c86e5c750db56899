"""Many trials forecast in one call."""
