"""POST /cost-forecast."""
