"""When an event-driven trial reaches its number of events."""

from enrolcast.operations.events.enrolment import Enrolment
from enrolcast.operations.events.forecast import EventPlan, EventsForecast, forecast_events
from enrolcast.operations.events.sampling import Asked
from enrolcast.operations.events.timing import Choice

__all__ = ["Asked", "Choice", "Enrolment", "EventPlan", "EventsForecast", "forecast_events"]
