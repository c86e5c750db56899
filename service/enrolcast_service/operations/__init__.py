"""Routes for what follows from recruitment: events, follow-up, cost and supply."""
