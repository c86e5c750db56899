"""The day on which something is done, from the chance that it is done by each day."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, in_days
from enrolcast.results import Notice
from enrolcast.search import TIE, probit

LAST_DAY = 36_525  # A hundred years.
_FIRST_LOOK = np.unique(np.rint(np.geomspace(1, LAST_DAY, 22)))
_AROUND = np.array([0.4, 0.55, 0.7, 0.8, 0.9, 1, 1.1, 1.3])
_SCORES = np.linspace(-4, 4, 17)
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Completion:
    """When the target is reached: `quantiles` at `probabilities`, and the `median`, are whole days.

    `mean` is in continuous time. Each is infinite where there is none. `by_deadline` is the chance of being
    done by the deadline, or None without one. `days` and `chances` tabulate P(done by day), closely where it
    changes.
    """

    probabilities: Floats
    quantiles: Floats
    median: float
    mean: float
    by_deadline: float | None
    days: Floats
    chances: Floats

    @classmethod
    def done(cls, day: float, probabilities: Floats, deadline: float | None) -> "Completion":
        """For what was done on a day now past."""
        by_deadline = None if deadline is None else float(day <= deadline)
        quantiles = np.full(len(probabilities), day)
        return cls(probabilities, quantiles, day, 0.0, by_deadline, np.zeros(1), np.ones(1))

    @in_days("days")
    def chance_by(self, days: Floats) -> Floats:
        """P(done by each day), interpolated in the table."""
        return _interpolate(self.days, self.chances, np.clip(days, 0, LAST_DAY))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """A warning if the mean or a quantile is infinite."""
        if np.isfinite(self.mean) and np.isfinite(self.quantiles).all():
            return ()
        missed = 1 - self.chances[-1]
        share = f"a {missed:.1%}" if missed >= 0.001 else "a very small"
        what = "the mean" if np.isfinite(self.quantiles).all() else "the latest dates"
        message = f"There is {share} chance of not finishing within 100 years, so {what} cannot be given."
        return (Notice("may_never_finish", message),)


def completion(
    chance_by: Callable[[Floats], Floats],
    probabilities: Floats,
    deadline: float | None = None,
    with_mean: bool = True,
    near: float | None = None,
) -> Completion:
    """`chance_by(days)` is asked about whole days from 1 on, a few dozen at a time; by day 0 it is 0.

    Given a day that the quantiles are `near`, the search starts there; that is too sparse for the mean.
    """
    wanted = np.append(probabilities, 0.5)
    on_time = None if deadline is None else min(max(deadline, 0), LAST_DAY)
    days, raw = np.zeros(1), np.zeros(1)
    first = _FIRST_LOOK if near is None else np.clip(np.rint(near * _AROUND), 1, LAST_DAY)
    asked = np.union1d(first, [on_time or 1, LAST_DAY])
    for look in range(64):
        days, raw = np.append(days, asked), np.append(raw, chance_by(asked))
        order = np.argsort(days)
        days, raw = days[order], raw[order]
        chances = np.maximum.accumulate(raw)
        asked = _next_days(days, chances, wanted, look, with_mean)
        asked = asked[days[np.searchsorted(days, asked)] != asked]
        if not len(asked):
            break
    quantiles = np.append(days, np.inf)[np.maximum(np.searchsorted(chances, wanted - TIE), 1)]
    by_deadline = None if on_time is None else float(chances[np.searchsorted(days, on_time)])
    mean = _mean(days, chances) if with_mean else np.nan
    return Completion(probabilities, quantiles[:-1], float(quantiles[-1]), mean, by_deadline, days, chances)


def _next_days(days: Floats, chances: Floats, wanted: Floats, look: int, with_mean: bool) -> Floats:
    """Days either side of each quantile not yet pinned down, and more wherever the table is too coarse."""
    above = np.searchsorted(chances, wanted - TIE)
    unsettled = (above > 0) & (above < len(days))
    unsettled[unsettled] = days[above[unsettled]] - days[above[unsettled] - 1] > 1
    scores, logs = probit(chances), np.log1p(days)
    guess = np.expm1(np.interp(probit(wanted[unsettled]), scores, logs))
    asked = [np.floor(guess), np.floor(guess) + 1]
    if not with_mean and len(guess) == 1:
        # A few more days cost far less than another look.
        asked.append(np.floor(guess) + np.array([-2, -1, 2, 3]))
    if look >= 2:
        asked.append((days[above[unsettled]] + days[above[unsettled] - 1]) // 2)
    rise, run = np.diff(chances), np.diff(days)
    if with_mean and look == 0:
        asked.append(np.rint(np.expm1(np.interp(_SCORES[scores[-1] > _SCORES], scores, logs))))
    elif with_mean and look < 6:
        # The area of a step's box bounds what it can add to the error of the mean.
        coarse = (rise > 0.25) | ((rise * run > 0.02 * np.interp(0.5, chances, days)) & (look < 3))
        asked.append(days[:-1][coarse] + run[coarse] // 2)
    return np.unique(np.concatenate(asked).clip(1, LAST_DAY))


def _interpolate(days: Floats, chances: Floats, at: Floats) -> Floats:
    """Probit against log day is nearly straight for the distributions met here."""
    return special.ndtr(np.interp(np.log1p(at), np.log1p(days), probit(chances)))


def _mean(days: Floats, chances: Floats) -> float:
    """∫ P(not done by t) dt. Past the table, a power law; a negligible chance of never is left out."""
    left, earlier = 1 - chances[-1], 1 - chances[-2]
    power = np.log(max(earlier, 1e-300) / max(left, 1e-300)) / np.log(days[-1] / days[-2])
    fades = power > 1.2
    if left > (0.01 if fades else _NEGLIGIBLE):
        return np.inf
    grid = np.unique(np.rint(days[:-1, None] + np.diff(days)[:, None] * np.linspace(0, 1, 17)))
    undone = 1 - _interpolate(days, chances, grid)
    if fades:
        return float(np.trapezoid(undone, grid) + left * days[-1] / (power - 1))
    return float(np.trapezoid(undone - left, grid) / (1 - left))
