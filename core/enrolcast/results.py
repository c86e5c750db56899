"""Small values that results of every kind share."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A value and its interval. Any of the three may be infinite."""

    estimate: float
    lower: float
    upper: float

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.estimate * factor, self.lower * factor, self.upper * factor)


@dataclass(frozen=True)
class Notice:
    """Something the reader of a result should know: a stable code, and words for a trial manager."""

    code: str
    message: str
