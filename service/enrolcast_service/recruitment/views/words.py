"""A forecast in words, for charts, the report and the command line."""

from collections.abc import Iterable
from datetime import date
from itertools import chain

from enrolcast.results import counted, listed
from enrolcast_service.charts.wording import bands, long_date, percent
from enrolcast_service.contract.schemas import Notice
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.recruitment.plan_schemas import OpeningsAgainstPlan, Pace, PlanGap
from enrolcast_service.recruitment.schemas import Change, Completion, ForecastResponse, ForecastTrend

FLAGS = {"low-count": "Few patients", "high-count": "Many patients", "silent": "Gone quiet"}
_TRENDS = {"steady": "show no clear trend", "slowing": "have been slowing", "rising": "have been rising"}


def headline(completion: Completion, remaining: int, warnings: Iterable[Notice] = ()) -> str:
    """Only the `warnings` can tell that something is ruled out, and not just very unlikely."""
    if not remaining:
        return f"The target was reached by {long_date(completion.median_on)}"
    codes = {each.code for each in warnings}
    if "target_unreachable" in codes:
        return "The target cannot be reached: caps and closings rule it out"
    when = completion.median_on
    words = f"Most likely {long_date(when)}" if when else "At this pace the target is out of sight"
    if "deadline_passed" in codes:
        return f"{words}; the deadline has passed"
    chance = completion.probability_by_deadline
    return words if chance is None else f"{words}; {percent(chance)} chance of making the deadline"


def trend_words(trend: ForecastTrend | None) -> str:
    """Why the date is not that of a straight line."""
    if trend is None:
        return ""
    sentences = []
    recent, overall = trend.recent_rate_per_month, trend.overall_rate_per_month
    if trend.direction in _TRENDS and recent is not None:
        sentences.append(
            f"Rates {_TRENDS[trend.direction]}: {recent:,.2f} patients per centre a month "
            f"in the last {trend.recent_days} days, against {overall:,.2f} overall."
        )
    if trend.direction == "rising" and trend.change_in_a_year < 1:
        sentences.append("In other trials a rise did not last, so some fading is still expected.")
    if held := trend.median_if_rates_hold_on:
        sentences.append(f"If today's rates simply held, the date would be {long_date(held)}.")
    return " ".join(sentences)


def date_ranges(completion: Completion) -> dict[str, str]:
    """Each interval of the completion date by its name, widest first."""
    dates = {quantile.probability: quantile.date for quantile in completion.quantiles}
    return {band.name: _between(dates[band.lower], dates[band.upper]) for band in bands(dates)}


def _between(first: date | None, last: date | None) -> str:
    if first and last:
        return f"{long_date(first)} to {long_date(last)}"
    return f"{long_date(first)} or later" if first else long_date(None)


def open_list_words(trial: TrialDocument, response: ForecastResponse) -> str:
    """That the forecast had to guess how many centres are to come, and what would settle it."""
    if (
        trial.centres_complete
        or any(group.count for group in trial.further_centres)
        or not response.remaining
    ):
        return ""
    if len(named_centres(trial)) < 2:
        return (
            "The data name one centre or none, so they are taken as a whole trial's. How many centres are "
            "planned in all? A list of sites, and each patient's, would say."
        )
    further, guess = response.further_centres, "assumes that no more will open"
    if further and further.centres >= 0.5:
        number = f"about {further.centres:,.0f} more will open by {long_date(response.horizon)}"
        guess = f"infers from the openings so far that {number}"
    return f"There is no full list of centres, so the forecast {guess}. How many centres are planned in all?"


def other_warnings(trial: TrialDocument, response: ForecastResponse) -> list[Notice]:
    """The warnings, less what `open_list_words` has said."""
    asked = bool(open_list_words(trial, response))
    return [each for each in response.warnings if not (asked and each.code == "centres_incomplete")]


def named_centres(trial: TrialDocument) -> set[str]:
    """The ids in the list of centres, or else in the rows up to `as_of`."""
    rows = ((row.centre, row.screened_on or row.enrolled_on or row.failed_on) for row in trial.patients)
    seen = chain(rows, ((each.centre, each.start) for each in trial.periods))
    return {centre.id for centre in trial.centres} or {
        name for name, day in seen if name and day and day <= trial.as_of
    }


def gap_words(gap: PlanGap) -> str:
    if gap.gap_patients is None:
        return ""
    patients = round(gap.gap_patients)
    if not patients:
        return "On plan"
    days = f" and {counted(abs(gap.gap_days), 'day')}" if gap.gap_days else ""
    return f"{counted(abs(patients), 'patient')}{days} {'behind' if patients < 0 else 'ahead of'} plan"


def pace_words(pace: Pace) -> str:
    if not pace.needed_per_month:
        return ""
    words = f"Finishing by {long_date(pace.by)} takes {pace.needed_per_month:,.1f} patients a month"
    if pace.current_per_month is None:
        return f"{words}."
    words += f", against {pace.current_per_month:,.1f} in the last {counted(pace.current_days or 0, 'day')}"
    if pace.factor is None or pace.factor < 1.005:
        return f"{words}."
    return (
        f"{words}: {pace.factor:,.1f} times as many."
        if pace.factor >= 2
        else f"{words}: {pace.factor - 1:.0%} more."
    )


def openings_words(openings: OpeningsAgainstPlan) -> str:
    words = f"{counted(openings.actual, 'centre')} opened, against {openings.planned:,.0f} planned by now"
    if late := round(openings.median_days_late or 0):
        words += f"; the median opening was {counted(abs(late), 'day')} {'late' if late > 0 else 'early'}"
    return words


def change_words(change: Change, now: Completion) -> str:
    days = change.median_moved_days
    if days is None:
        words = f"The most likely date was {long_date(change.completion.median_on)}"
    elif days:
        words = f"The most likely date is {counted(abs(days), 'day')} {'later' if days > 0 else 'sooner'}"
    else:
        words = "The most likely date has not moved"
    before, after = change.completion.probability_by_deadline, now.probability_by_deadline
    if before is None or after is None:
        return words
    if percent(before) == percent(after):
        return f"{words}; the chance of making the deadline is still {percent(after)}"
    return f"{words}; the chance of making the deadline went from {percent(before)} to {percent(after)}"


def movers_words(change: Change) -> str:
    """What came against what was expected, and the centres that pulled the same way as the trial."""
    words = (
        f"{counted(change.enrolled_since, 'patient')} came, where {change.expected_since:,.0f} were expected."
    )
    moves = [(each.id, each.moved) for each in change.centres]
    moves += [("centres yet to open", change.further.moved)] if change.further else []
    moves.sort(key=lambda move: -abs(move[1]))
    movers = [name for name, moved in moves if moved * change.moved > 0 and abs(moved) >= 1][:3]
    if movers and abs(change.moved) >= 1:
        words += f" The largest {'gains' if change.moved > 0 else 'losses'} are at {listed(movers)}."
    return words
