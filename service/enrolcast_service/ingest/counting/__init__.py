"""From tables to centres, patients, periods and the plan."""
