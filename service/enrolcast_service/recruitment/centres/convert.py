"""From the planning requests to the core's types."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from enrolcast.arrays import Bools
from enrolcast.errors import InputError
from enrolcast.recruitment import centres as core
from enrolcast.recruitment.centres.expansion import without_last
from enrolcast.recruitment.forecasting.to_come import to_screen
from enrolcast.recruitment.record.rate_changes import RateChange
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH, FurtherCentres, Trial
from enrolcast_service.contract.limits import MAX_PAUSES
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.centres.requests import (
    MAX_ADDED,
    MAX_EXISTING,
    MAX_ROWS,
    AddCentresRequest,
    CentreKind,
    PricedOption,
    ScenarioChoice,
    Selection,
)
from enrolcast_service.recruitment.convert import to_parameters, to_trial
from enrolcast_service.recruitment.document import FurtherCentres as FurtherGroup
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.recruitment.rate_changes import to_rate_changes


def to_existing(document: TrialDocument, added: Sequence[CentreKind] = ()) -> Trial:
    """These routes forecast a trial many times over, so they take smaller ones than /forecast.

    Its caps and rate changes may name the countries of centres to be `added`, and it may have none but those.
    """
    if len(document.patients) > MAX_ROWS:
        raise InputError(f"This route takes at most {MAX_ROWS:,} rows. Give counts.", "trial", "patients")
    stand_ins = [
        FurtherGroup(count=1, country=name) for name in dict.fromkeys(each.country for each in added)
    ]
    whole = document.model_copy(update={"further_centres": [*document.further_centres, *stand_ins]})
    trial = without_last(to_trial(whole), len(stand_ins))
    if len(trial) > MAX_EXISTING:
        raise InputError(f"This route takes at most {MAX_EXISTING:,} centres.", "trial", "centres")
    return trial


def future_day(when: dt.date | None, calendar: Calendar, first: int, *path: str | int) -> int:
    """The day of a change, by default day `first`. That is also the soonest, and `as_of` is taken for it."""
    asked = calendar.day_asked(when, *path)
    day = first if asked is None else asked
    if day < min(first, 0):
        raise InputError(f"The past cannot be changed. Give {calendar.as_of} or later.", *path)
    return max(day, first)


def to_kind(kind: CentreKind, calendar: Calendar, *path: str | int) -> core.NewCentres:
    if bool(kind.opened_on) == bool(kind.opening_window):
        raise InputError("Say when the centres open, with either `opened_on` or `opening_window`.", *path)
    if window := kind.opening_window:
        earliest = future_day(window.earliest, calendar, 1, *path, "opening_window", "earliest")
        if window.latest < window.earliest:
            raise InputError("`latest` is before `earliest`. Swap them.", *path, "opening_window")
        latest = future_day(window.latest, calendar, 1, *path, "opening_window", "latest")
    else:
        earliest = latest = future_day(kind.opened_on, calendar, 1, *path, "opened_on")
    if kind.parameters and kind.expected_rate_per_month:
        message = "The centres have both `parameters` and `expected_rate_per_month`. Keep one."
        raise InputError(message, *path, "expected_rate_per_month")
    parameters = None
    if kind.parameters:
        screened = to_parameters(kind.parameters)
        parameters = replace(screened, mean_rate=screened.mean_rate * kind.pass_probability)
    elif kind.pass_probability < 1:
        message = (
            "The trial's own rates are of patients enrolled, so they allow for screen failures already. "
            "Give the screening rate as `parameters`, or leave this out."
        )
        raise InputError(message, *path, "pass_probability")
    cap, promise = kind.cap or np.inf, (kind.expected_rate_per_month or np.nan) / DAYS_PER_MONTH
    return core.NewCentres(earliest, latest, kind.country, parameters, cap, promise, kind.idle_share)


def to_options(request: AddCentresRequest, trial: Trial | None = None) -> list[core.Option]:
    """An option that gives no pass probability fails patients in screening as the `trial` does."""
    calendar, like = Calendar(request.trial.as_of), request.new_centres
    if like and request.options:
        raise InputError("Give `new_centres` or `options`, not both.", "options")
    if like:
        return [core.Option(to_kind(like, calendar, "new_centres"), 0, like.max_centres)]
    if not request.options:
        raise InputError("Say when new centres could open, or give priced `options`.", "new_centres")
    if sum(option.max_centres for option in request.options) > MAX_ADDED:
        raise InputError(f"`max_centres` add up to more than {MAX_ADDED:,}. Lower them.", "options")
    screening = None if trial is None else to_screen(trial, 0, np.empty(0))
    usual = screening.pass_probability if screening else 1
    return [_priced(option, calendar, index, usual) for index, option in enumerate(request.options)]


def _priced(option: PricedOption, calendar: Calendar, index: int, usual_passing: float) -> core.Option:
    if option.min_centres > option.max_centres:
        raise InputError("This is above `max_centres`. Correct one.", "options", index, "min_centres")
    failures = (
        1 / (option.pass_probability if "pass_probability" in option.model_fields_set else usual_passing) - 1
    )
    return core.Option(
        to_kind(option, calendar, "options", index),
        option.min_centres,
        option.max_centres,
        option.cost_per_centre,
        option.cost_per_centre_month / DAYS_PER_MONTH,
        option.cost_per_patient + failures * option.cost_per_screen_failure,
    )


def among(names: Sequence[str], known: Sequence[str | None], what: str, *path: str | int) -> Bools:
    """Which of the centres' ids or countries are named."""
    present, wanted = set(known), set(names)
    for index, name in enumerate(names):
        if name not in present:
            raise InputError(f"The trial has no {what} {name!r}.", *path, index)
    return np.array([name in wanted for name in known])


def own_ids(trial: Trial) -> list[str | None]:
    """None for the centres that have no name, which a request cannot pick."""
    return [
        None if unnamed else name for name, unnamed in zip(trial.ids, trial.unnamed.tolist(), strict=True)
    ]


def _selected(choice: Selection, trial: Trial, *path: str | int) -> Bools:
    if not choice.centres and not choice.countries:
        return np.ones(len(trial), bool)
    named = among(choice.centres or (), own_ids(trial), "centre", *path, "centres")
    return named | among(choice.countries or (), trial.countries, "country", *path, "countries")


def to_scenario(choice: ScenarioChoice, trial: Trial, calendar: Calendar, index: int) -> core.Scenario:
    path = ("scenarios", index)
    if sum(each.centres for each in choice.add) > MAX_ADDED:
        raise InputError(f"A scenario can add at most {MAX_ADDED:,} centres.", *path, "add")
    added = [(to_kind(each, calendar, *path, "add", at), each.centres) for at, each in enumerate(choice.add)]
    stops = []
    for at, pause in enumerate(choice.pause):
        start = future_day(pause.start, calendar, 1, *path, "pause", at, "start")
        if pause.end < pause.start:
            raise InputError("The pause ends before it starts. Swap the dates.", *path, "pause", at, "end")
        stops.append(core.Stop(_selected(pause, trial, *path, "pause", at), start, calendar.day(pause.end)))
    if sum(stop.centres.sum() for stop in stops) > MAX_PAUSES:
        raise InputError(f"Centres × pauses is over {MAX_PAUSES:,}. Give fewer.", *path, "pause")
    for at, closing in enumerate(choice.close):
        last = future_day(closing.closed_on, calendar, 0, *path, "close", at, "closed_on")
        stops.append(core.Stop(_selected(closing, trial, *path, "close", at), last + 1))
    deadline = future_day(choice.deadline, calendar, 0, *path, "deadline") if choice.deadline else None
    changes = _rate_changes(choice, trial, calendar, *path, "rate_changes")
    return core.Scenario(added, stops, choice.target, deadline, changes)


def _rate_changes(
    choice: ScenarioChoice, trial: Trial, calendar: Calendar, *path: str | int
) -> list[RateChange]:
    for at, change in enumerate(choice.rate_changes):
        if not change.every_year:
            future_day(change.start, calendar, 1, *path, at, "start")
    with_added = trial.with_centres([FurtherCentres(1, each.country) for each in choice.add])
    changes = to_rate_changes(choice.rate_changes, with_added, calendar, *path)
    return [each if each.seasonal else replace(each, start=max(each.start, 1)) for each in changes]
