"""From the record to rates: likelihood, posterior, trend, openings and checks."""
