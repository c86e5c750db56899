"""When an event-driven trial reaches its number of events."""

from enrolcast.operations.events.choice import Arm, Choice
from enrolcast.operations.events.drift import NO_DRIFT, Drift
from enrolcast.operations.events.enrolment import Enrolment
from enrolcast.operations.events.forecast import EventPlan, EventsForecast, forecast_events
from enrolcast.operations.events.sampling import Asked

__all__ = [
    "NO_DRIFT",
    "Arm",
    "Asked",
    "Choice",
    "Drift",
    "Enrolment",
    "EventPlan",
    "EventsForecast",
    "forecast_events",
]
