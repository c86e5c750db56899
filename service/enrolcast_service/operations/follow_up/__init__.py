"""POST /follow-up-forecast."""
