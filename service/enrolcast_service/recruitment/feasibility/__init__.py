"""POST /feasibility."""
