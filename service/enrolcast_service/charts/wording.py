"""Dates, chances and intervals in words, for charts, reports and the command line."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from enrolcast._moved import keep_released_names

FURTHER_CENTRES = "Further centres"
# Not strftime's names, which follow the machine's locale.
_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


def long_date(day: date | None) -> str:
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}" if day else "not within 100 years"


def short_date(day: date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1][:3]} {day.year}"


def percent(chance: float) -> str:
    """Neither rounding nor a model's thin tail may turn a small risk into a certainty."""
    if chance < 0.01:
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


keep_released_names(__name__)
