"""What a scenario changes, in words: its name alone may mean nothing to a report's readers."""

from enrolcast.results import counted
from enrolcast_service.charts.wording import long_date
from enrolcast_service.recruitment.centres.requests import AddedCentres, Closing, ScenarioChoice
from enrolcast_service.recruitment.document import RateChange
from enrolcast_service.recruitment.views.report.premises import centres_words, rate_change_words


def scenario_words(scenario: ScenarioChoice) -> str:
    changes = [
        *map(_added, scenario.add),
        *map(_closed, scenario.close),
        *(rate_change_words(RateChange(factor=0, **dict(each))) for each in scenario.pause),
        *map(rate_change_words, scenario.rate_changes),
        scenario.target and f"aim at {counted(scenario.target, 'patient')}",
        scenario.deadline and f"move the deadline to {long_date(scenario.deadline)}",
    ]
    return "; ".join(each for each in changes if each) or "no change"


def _added(added: AddedCentres) -> str:
    words = f"add {counted(added.centres, 'centre')}" + (f" in {added.country}" if added.country else "")
    if window := added.opening_window:
        return f"{words}, opening between {long_date(window.earliest)} and {long_date(window.latest)}"
    return f"{words}, opening on {long_date(added.opened_on)}" if added.opened_on else words


def _closed(closing: Closing) -> str:
    when = f"on {long_date(closing.closed_on)}" if closing.closed_on else "now"
    return f"close {centres_words(closing.centres, closing.countries)} {when}"
