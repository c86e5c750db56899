"""Adding, closing and pausing centres to meet a deadline (Minois 2016, §3.2.2)."""

from enrolcast.recruitment.centres.adding import Addition, add_centres
from enrolcast.recruitment.centres.closing import Closure, close_centres
from enrolcast.recruitment.centres.expansion import NewCentres
from enrolcast.recruitment.centres.prices import Option
from enrolcast.recruitment.centres.scenarios import Outcome, Scenario, Stop, what_if

__all__ = [
    "Addition",
    "Closure",
    "NewCentres",
    "Option",
    "Outcome",
    "Scenario",
    "Stop",
    "add_centres",
    "close_centres",
    "what_if",
]
