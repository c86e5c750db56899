"""What a family's own posterior leaves out: that no family is quite right, and that trials change.

The hazard t days after enrolment is the family's, times exp(W(t) + Z). W is a random walk, which the data pin
down where patients have been followed, and which spreads out beyond. Z is one shift for all the days to come,
of about the size by which the trial's past periods differed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.hazards import Belief, Hazards, Piecewise, piece_starts
from enrolcast.recruitment.distribution.completion import LAST_DAY

PERIODS = 4
_PIECE_RATIO = 1.35
# One piece covers all days up to this share of the typical time.
_FIRST_PIECE = 0.05
# The variance of W at enrolment. The family sets the level, so it is small.
_FIRST_VARIANCE = 0.01
_TYPICAL_DRAWS = 101
_LEAST_RATE = 1e-30
# Further from the typical hazard than this, on the log scale, the normal approximation says nothing.
_FURTHEST = 2
_NEWTON_STEPS = 50
_VARIANCE_NODES = np.linspace(0, 12, 121)[1:] - 0.05


@dataclass(frozen=True)
class Drift:
    """Standard deviations of the log hazard. `python -m benchmarks event_drift` compares choices of them.

    `over_follow_up` is that of W over one unit of log(t + the median time of the events so far).
    `over_calendar` is that of Z, before the trial's own periods are looked at.
    """

    over_follow_up: float = 0.4
    over_calendar: float = 0.25

    def __bool__(self) -> bool:
        return bool(self.over_follow_up or self.over_calendar)


NO_DRIFT = Drift(0, 0)


@dataclass(frozen=True, eq=False)
class Walk:
    """What the data say of W under one family, with a value for each piece of follow-up.

    Given the family's `typical` rates, W is about `mode` + `spread` @ standard normals. For a draw whose log
    rates differ from those by x, the data move that mode by −x @ `gain`. `log_evidence` is the log of how
    much likelier the data are with W than without.
    """

    typical: Floats
    mode: Floats
    spread: Floats
    gain: Floats
    log_evidence: float

    @classmethod
    def of(cls, typical: Floats, ended: Floats, exposure: Floats, prior: Floats) -> "Walk":
        """Laplace's approximation. `prior` is the inverse of W's covariance before the data."""
        # Each piece's count is Poisson with mean expected · exp(W). Newton's steps find the likeliest W.
        expected, mode = typical * exposure, np.zeros(len(typical))
        for _ in range(_NEWTON_STEPS):
            means = expected * np.exp(mode)
            precision = prior + np.diag(means)
            step = np.linalg.solve(precision, ended - means - prior @ mode)
            if (size := np.abs(step).max()) < 1e-4:
                break
            mode += step / max(size, 1)
        covariance = np.linalg.inv(precision)
        gained = ended @ mode - (means - expected).sum() - mode @ prior @ mode / 2
        penalty = (np.linalg.slogdet(precision)[1] - np.linalg.slogdet(prior)[1]) / 2
        spread = np.linalg.cholesky(covariance)
        return cls(typical, mode, spread, means[:, None] * covariance, float(gained - penalty))

    def applied(self, rates: Floats, rng: np.random.Generator) -> Floats:
        """Each row of the family's `rates`, times its own draw of exp(W)."""
        away = np.clip(np.log(rates / self.typical), -_FURTHEST, _FURTHEST)
        walk: Floats = self.mode - away @ self.gain + rng.standard_normal(rates.shape) @ self.spread.T
        return rates * np.exp(walk)


@dataclass(frozen=True, eq=False)
class DriftingBelief(Belief):
    """With chance `weights[j]`, `families[j]` times exp(`walks[j]`), as a hazard constant between `edges`."""

    families: Sequence[Belief]
    weights: Floats
    walks: Sequence[Walk]
    edges: Floats

    @classmethod
    def of(
        cls, families: Sequence[Belief], support: Floats, data: Durations, deviation: float, breaks: Floats
    ) -> "DriftingBelief":
        """`support` is each family's log weight without drift. After `breaks`, a hazard may jump."""
        # The draws only find a centre to expand about, so a fixed seed serves.
        drawn = [family.draw(_TYPICAL_DRAWS, np.random.default_rng(0)) for family in families]
        scale = _typical_time(data, drawn[0])
        edges = _edges(scale, breaks)
        clock = np.log1p((edges[:-1] + edges[1:]) / (2 * scale))
        covariance: Floats = _FIRST_VARIANCE + (deviation**2 + 1e-6) * np.minimum.outer(clock, clock)
        prior = np.linalg.inv(covariance).astype(float)
        ended, exposure = data.by_piece(edges[:-1])
        walks = [Walk.of(np.median(_rates(each, edges), axis=0), ended, exposure, prior) for each in drawn]
        return cls(families, special.softmax(support + [walk.log_evidence for walk in walks]), walks, edges)

    @property
    def likeliest(self) -> Piecewise:
        walk = self.walks[int(self.weights.argmax())]
        return Piecewise(self.edges[:-1], (walk.typical * np.exp(walk.mode))[None])

    def draw(self, draws: int, rng: np.random.Generator) -> Piecewise:
        chosen = rng.choice(len(self.weights), draws, p=self.weights)
        rates = np.empty((draws, len(self.edges) - 1))
        for index in np.unique(chosen):
            rows = np.flatnonzero(chosen == index)
            own = _rates(self.families[index].draw(len(rows), rng), self.edges)
            rates[rows] = self.walks[index].applied(own, rng)
        return Piecewise(self.edges[:-1], rates)


def _typical_time(data: Durations, drawn: Hazards) -> float:
    """The median of the times that ended; with none, the family's own, within the time that can be asked."""
    if data.count:
        return max(float(data.days[np.searchsorted(np.cumsum(data.ended), data.count / 2)]), 1)
    in_the_end = drawn.cumulative(np.array([float(LAST_DAY)]))
    return float(np.clip(np.median(drawn.time_at(-np.log1p(np.expm1(-in_the_end) / 2))), 1, LAST_DAY))


def _edges(scale: float, breaks: Floats) -> Floats:
    first = max(_FIRST_PIECE * scale, 1)
    days = first * _PIECE_RATIO ** np.arange(np.log(LAST_DAY / first) / np.log(_PIECE_RATIO) + 1)
    return piece_starts(np.union1d(np.rint(days), breaks))


def _rates(hazards: Hazards, edges: Floats) -> Floats:
    return np.maximum(np.diff(hazards.cumulative(edges)) / np.diff(edges), _LEAST_RATE)


@dataclass(frozen=True, eq=False)
class Shift:
    """With chance `chances[g]`, Z is normal about 0 with the variance `variances[g]`."""

    variances: Floats
    chances: Floats

    @classmethod
    def of(cls, hazards: Hazards, looks: Sequence[Durations], deviation: float) -> "Shift":
        """`looks` are the times as they stood at the end of each period of the calendar, in order.

        The variance v has an exponential prior with mean `deviation`². A period's ratio of observed to
        expected ends, O/E, is about normal round a common mean with the variance v + 1/E.
        """
        variances, log_chances = _VARIANCE_NODES * deviation**2, -_VARIANCE_NODES
        observed = np.diff([0, *(look.count for look in looks)])
        expected = np.diff([0, *(look.expected(hazards) for look in looks)])
        observed, expected = observed[expected > 1e-9], expected[expected > 1e-9]
        if len(observed) > 1 and observed.any():
            expected = expected * observed.sum() / expected.sum()
            ratios, weights = observed / expected, 1 / (variances[:, None] + 1 / expected)
            total = weights.sum(axis=1)
            squares = weights @ ratios**2 - (weights @ ratios) ** 2 / total
            log_chances = log_chances + (np.log(weights).sum(axis=1) - np.log(total) - squares) / 2
        return cls(variances, special.softmax(log_chances))

    @property
    def within_factor(self) -> float:
        """exp(Z) is within this factor of 1 with a chance of 90%."""
        if not self.variances.any():
            return 1
        bounds = np.linspace(0, 2 * np.sqrt(self.variances.max()), 100)
        below = special.ndtr(bounds[:, None] / np.sqrt(self.variances)) @ self.chances
        return float(np.exp(np.interp(0.95, below, bounds)))

    def factors(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draws of exp(Z), as a column."""
        variances: Floats = rng.choice(self.variances, (draws, 1), p=self.chances)
        return np.exp(np.sqrt(variances) * rng.standard_normal((draws, 1)))
