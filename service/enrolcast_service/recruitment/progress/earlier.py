"""The trial document as it would have stood on an earlier day."""

from collections import Counter
from datetime import date
from typing import Any

from enrolcast.errors import InputError
from enrolcast.results import Notice, listed
from enrolcast_service.recruitment.document import Centre, FurtherCentres, RateChange, TrialDocument
from enrolcast_service.recruitment.progress.actuals import Actuals


def day_to_compare(actuals: Actuals, asked: date) -> date:
    """The day itself; or with periods, the last day up to it that splits none of them."""
    document, calendar = actuals.document, actuals.calendar
    if asked >= document.as_of:
        raise InputError(f"It must be before `as_of`, {document.as_of}.", "compare_with")
    if not (document.patients or document.periods):
        message = "Counts do not say how many were enrolled by that day. Give `patients` or `periods`."
        raise InputError(message, "compare_with")
    return calendar.date(actuals.trial.periods.cut_by(calendar.day(asked)))


def as_it_stood(actuals: Actuals, day: date) -> tuple[TrialDocument, list[Notice]]:
    """What has happened since is news, and is left out: patients, openings, closings and pauses.

    What still lies ahead, and the rate changes, are taken to have been planned already.
    """
    document, elapsed = actuals.document, actuals.calendar.day(day)
    centres, unnamed, hindsight = [], list[Centre](), []
    for centre, opened in zip(actuals.centres, actuals.opened_on.tolist(), strict=True):
        changes = _without_news(centre, day, document.as_of)
        if opened > elapsed and not centre.opening_window:
            undated = not centre.opened_on and bool(document.further_centres)
            if centre.planned_on:
                changes["opened_on"] = None
            elif undated or not (document.centres and document.centres_complete):
                unnamed.append(centre)
                continue
            else:
                changes["opened_on"] = actuals.calendar.date(opened)
                hindsight.append(centre.id)
        centres.append(centre.model_copy(update=changes))
    further = list(document.further_centres)
    if further and document.centres_complete:
        counts = Counter(centre.country for centre in unnamed)
        further += [FurtherCentres(count=count, country=name) for name, count in counts.items()]
    ids = {centre.id for centre in centres}
    countries = {centre.country for centre in centres} | {group.country for group in further}
    then = {
        "as_of": day,
        "centres": centres if document.centres else [],
        "further_centres": further,
        "patients": [row for row in document.patients if _arrival(vars(row)) <= day],
        "periods": [
            each for each in document.periods if each.end <= day and (each.centre in ids or not each.centre)
        ],
        "rate_changes": [kept for each in document.rate_changes if (kept := _among(each, ids, countries))],
        "country_caps": {name: cap for name, cap in document.country_caps.items() if name in countries},
        "plan": [],
    }
    message = (
        "These centres have opened since the earlier day, and have no planned date. The earlier forecast is "
        f"told their true one, so any delay of theirs does not show as a change: {listed(hindsight)}."
    )
    return document.model_copy(update=then), [Notice("change_with_hindsight", message)] if hindsight else []


def _arrival(row: dict[str, Any]) -> date:
    arrived: date = row["screened_on"] or row["enrolled_on"] or row["failed_on"]
    return arrived


def _without_news(centre: Centre, day: date, today: date) -> dict[str, Any]:
    return {
        **dict.fromkeys(("enrolled", "screened", "in_screening")),
        "closed_on": None if centre.closed_on and day < centre.closed_on <= today else centre.closed_on,
        "pauses": [pause for pause in centre.pauses if not day < pause.start <= today],
    }


def _among(change: RateChange, ids: set[str], countries: set[str | None]) -> RateChange | None:
    """The change, for those of its centres and countries that were known; None if that leaves none."""
    if not (change.centres or change.countries):
        return change
    named = {
        "centres": [name for name in change.centres or () if name in ids] or None,
        "countries": [name for name in change.countries or () if name in countries] or None,
    }
    return change.model_copy(update=named) if any(named.values()) else None
