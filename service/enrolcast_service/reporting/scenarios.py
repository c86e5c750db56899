"""What a scenario changes, in words: its name alone may mean nothing to a report's readers."""

from collections.abc import Sequence

from enrolcast.results import counted, listed
from enrolcast_service.charts.wording import long_date
from enrolcast_service.recruitment.centres.requests import AddedCentres, Closing, ScenarioChoice
from enrolcast_service.recruitment.document import RateChange


def scenario_words(scenario: ScenarioChoice) -> str:
    changes = [
        *map(_added, scenario.add),
        *map(_closed, scenario.close),
        *(_rate_change(RateChange(factor=0, **dict(each))) for each in scenario.pause),
        *map(_rate_change, scenario.rate_changes),
        scenario.target and f"aim at {counted(scenario.target, 'patient')}",
        scenario.deadline and f"move the deadline to {long_date(scenario.deadline)}",
    ]
    return "; ".join(each for each in changes if each) or "no change"


def _which(centres: Sequence[str] | None, countries: Sequence[str] | None) -> str:
    parts = [listed(centres or ()), f"the centres in {listed(countries)}" if countries else ""]
    return " and ".join(filter(None, parts)) or "all centres"


def _added(added: AddedCentres) -> str:
    words = f"add {counted(added.centres, 'centre')}" + (f" in {added.country}" if added.country else "")
    if window := added.opening_window:
        return f"{words}, opening between {long_date(window.earliest)} and {long_date(window.latest)}"
    return f"{words}, opening on {long_date(added.opened_on)}" if added.opened_on else words


def _closed(closing: Closing) -> str:
    when = f"on {long_date(closing.closed_on)}" if closing.closed_on else "now"
    return f"close {_which(closing.centres, closing.countries)} {when}"


def _rate_change(change: RateChange) -> str:
    which, moved = _which(change.centres, change.countries), change.factor - 1
    what = (
        f"{'raise' if moved > 0 else 'lower'} rates by {abs(moved):.0%} at {which}"
        if change.factor
        else f"pause {which}"
    )
    until = f" to {long_date(change.end)}" if change.end else ""
    return f"{what} from {long_date(change.start)}{until}{', every year' if change.every_year else ''}"
