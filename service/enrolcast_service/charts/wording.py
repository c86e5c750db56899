"""A forecast in words, for charts, the report and the command line."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from enrolcast_service.recruitment.schemas import Completion, ForecastTrend

FLAGS = {"low-count": "Few patients", "high-count": "Many patients", "silent": "Gone quiet"}
_TRENDS = {"steady": "show no clear trend", "slowing": "have been slowing", "rising": "have been rising"}
# Not strftime's names, which follow the machine's locale.
_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


def long_date(day: date | None) -> str:
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}" if day else "not within 100 years"


def percent(chance: float) -> str:
    """Rounding must not turn a small risk into a certainty."""
    if 0 < chance < 0.01:
        return "under 1%"
    return "over 99%" if chance > 0.99 else f"{int(chance * 100 + 0.5)}%"


def level(probability: float) -> str:
    """A probability that the caller chose, in full."""
    return f"{probability * 100:.6g}%"


def printable(text: str) -> str:
    """Users' text without the control characters that XML forbids and that terminals obey."""
    return "".join(
        letter if letter.isprintable() else " " if letter.isspace() else "\ufffd" for letter in text
    )


@dataclass(frozen=True)
class Band:
    """The range between two quantiles."""

    lower: float
    upper: float

    @property
    def name(self) -> str:
        if abs(self.lower + self.upper - 1) < 1e-9:
            return f"{level(self.upper - self.lower)} interval"
        return f"{level(self.lower)} to {level(self.upper)} quantile"


def bands(probabilities: Iterable[float]) -> list[Band]:
    """The quantiles paired from the outside in, widest first."""
    ordered = sorted(set(probabilities))
    return [Band(ordered[index], ordered[-1 - index]) for index in range(len(ordered) // 2)]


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
