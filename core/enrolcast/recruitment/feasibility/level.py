"""What all centres of a new trial share: one uncertain factor, and the adaptive model's expected fading.

The factor is the only trial-wide doubt. The adaptive model's own spread of paths would count it again.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.feasibility.precedent import USUAL_SD, Precedent
from enrolcast.recruitment.fitting.model import Prior
from enrolcast.recruitment.fitting.posterior import normalised
from enrolcast.recruitment.record.clock import Clock

_REACH = 4.2


@dataclass(frozen=True)
class Level:
    """All rates are multiplied by exp(`shift` + `sd` · Z) for one standard normal Z."""

    sd: float
    source: Literal["given", "default", "history", "prior"]
    shift: float = 0

    @classmethod
    def of(cls, given: float | None, past: Precedent | None, prior: Prior | None) -> "Level":
        if given is not None:
            return cls(given, "given")
        if past and len(past.paces) > 1:
            return cls(past.between_trial_sd, "history")
        return cls(prior.log_sd, "prior") if prior and not past else cls(USUAL_SD, "default")

    def towards(self, prior: Prior, mean_rate: float) -> "Level":
        """Weighs the plan against the mean rate that the history gives, each by its precision."""
        share = self.sd**2 / (self.sd**2 + prior.log_sd**2)
        return Level(self.sd * (1 - share) ** 0.5, self.source, share * np.log(prior.mean_rate / mean_rate))

    def paths(self, course: Clock) -> tuple[Clock, Floats]:
        """The one path of `course` at each value of the factor, and the chances of those values."""
        steps = int(np.ceil(_REACH / min(0.35, 0.25 / self.sd))) if self.sd > 1e-6 else 0
        scores = np.arange(-steps, steps + 1) * _REACH / max(steps, 1)
        factors = np.exp(self.shift + self.sd * scores)[:, None] * course.factors
        return Clock(course.knots, factors), normalised(-(scores**2) / 2)


def expected_course(
    rates: Rates, starts: float, past: Precedent | None, mean_rate: float | None = None
) -> Clock:
    """The geometric mean of the model's paths, given that rates change.

    New centres take a while to get going, so the model has them a little below the `mean_rate` it was given.

    A finished trial's rates are averages over its whole length, fading included. So with a history the path
    is scaled to average 1 over that length, from the day `starts` on.
    """
    clock = rates.clock
    chances = rates.weights[rates.regime == rates.regime.max()].sum(axis=0)
    course = Clock(clock.knots, np.exp(chances @ np.log(clock.factors) / chances.sum())[None])
    if not past:
        level = np.exp(rates.row_weights @ np.log(rates.new_shape * rates.new_scale))
        return Clock(course.knots, course.factors * (level / mean_rate if mean_rate else 1))
    average = np.diff(course.elapsed(np.array([starts, starts + past.days]))) / past.days
    return Clock(course.knots, course.factors / average)
