"""POST /supply-forecast."""
