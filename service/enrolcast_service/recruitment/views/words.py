"""A forecast in words, for charts, the report and the command line."""

from datetime import date

from enrolcast_service.charts.wording import bands, long_date, percent
from enrolcast_service.recruitment.schemas import Completion, ForecastTrend

FLAGS = {"low-count": "Few patients", "high-count": "Many patients", "silent": "Gone quiet"}
_TRENDS = {"steady": "show no clear trend", "slowing": "have been slowing", "rising": "have been rising"}


def headline(completion: Completion, remaining: int) -> str:
    if not remaining:
        return f"The target was reached by {long_date(completion.median_on)}"
    when = completion.median_on
    words = f"Most likely {long_date(when)}" if when else "The target is unlikely ever to be reached"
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
    return f"{long_date(first)} or later, perhaps never" if first else long_date(None)
