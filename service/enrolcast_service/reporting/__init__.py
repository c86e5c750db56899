"""The steering report: the forecast, with the scenarios, events and cost that were asked for."""
