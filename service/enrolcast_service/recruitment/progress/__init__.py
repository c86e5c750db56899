"""Where a trial stands: against its plan, against an earlier forecast, and centre by centre."""
