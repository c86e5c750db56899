"""POST /dropout-forecast."""
