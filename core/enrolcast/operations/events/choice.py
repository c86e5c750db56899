"""What a caller says of the time from enrolment to an event or a loss."""

from dataclasses import dataclass
from typing import Literal

from enrolcast.arrays import in_days
from enrolcast.operations.events.drift import Drift

Outcome = Literal["event", "loss"]
Family = Literal["auto", "exponential", "weibull", "log-logistic", "log-normal", "cured", "piecewise", "none"]


@in_days("delay")
@dataclass(frozen=True)
class Arm:
    """An arm of the protocol, with `allocation` parts of the patients.

    Its hazard is the given time's for `delay` days after enrolment, and `hazard_ratio` times that afterwards.
    `within_factor` makes the ratio a prior: 90% sure that it is within that factor.
    """

    allocation: float = 1
    hazard_ratio: float = 1
    delay: float = 0
    within_factor: float | None = None


@in_days("median", "breaks")
@dataclass(frozen=True)
class Choice:
    """With a `median` in days or daily `rates` the time is given, and otherwise fitted.

    `within_factor` makes a given time a prior: 90% sure that the hazard is within that factor of it. A share
    `cured` never has the event, and the other fields describe the rest. With `arms`, the given time is the
    control's, and nobody's arm is known. `drift` left as None is on only for events fitted by `auto`.

    `family` names the distribution, and `shape` is that of a family that has one. A piecewise hazard changes
    at `breaks`, in days from enrolment.
    """

    family: Family = "auto"
    median: float | None = None
    shape: float | None = None
    breaks: tuple[float, ...] = ()
    rates: tuple[float, ...] = ()
    within_factor: float | None = None
    cured: float | None = None
    arms: tuple[Arm, ...] = ()
    drift: Drift | None = None

    @property
    def given(self) -> bool:
        """Whether the time is given, and not to be fitted."""
        return self.median is not None or bool(self.rates)

    @property
    def memoryless(self) -> bool:
        """Whether the time already survived makes no difference."""
        bent = self.family in ("log-logistic", "log-normal") or self.shape not in (None, 1)
        return not (bent or self.breaks or self.cured or self.arms or self.drift)
