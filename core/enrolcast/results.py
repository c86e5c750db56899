"""Small values that results of every kind share."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A value, `estimate`, and its interval from `lower` to `upper`. Any of the three may be infinite."""

    estimate: float
    lower: float
    upper: float

    def scaled(self, factor: float) -> "Estimate":
        """The same in another unit: all three times a positive `factor`."""
        return Estimate(self.estimate * factor, self.lower * factor, self.upper * factor)


@dataclass(frozen=True)
class Notice:
    """Something the reader of a result should know: a stable `code`, and a `message` for a trial manager."""

    code: str
    message: str


def counted(number: int, noun: str) -> str:
    """For a message: "1 centre", "1,200 centres"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """For a message: the first few names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
