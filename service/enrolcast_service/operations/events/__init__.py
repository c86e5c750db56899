"""POST /events-forecast."""
