"""What a trial's own history says of how its rates change.

Centre i's rate at age a and time t ≤ 0 is λᵢ · (1 − e^(−a/r)) · (a + a₀)^−θ · exp(γ e^(2t/T)). It takes
about r days to get going, it fades with age if θ is positive (compare Urbas, Sherlock and Metcalfe 2022),
and all centres have lately shifted by γ. Given each centre's total, the dates of its patients do not depend
on λᵢ, so r, θ and γ are weighed on their own. Each λᵢ may also wander, which is met by discounting old data
(Harvey and Fernandes 1989).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from enrolcast._moved import keep_released_names
from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.history import History
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import Parameters, Tuning
from enrolcast.recruitment.fitting.posterior import normalised

_FADES = 0.1 + 0.3 * np.sinh(np.linspace(-2.6, 2.6, 25))
_SHIFTS = 0.2 * np.sinh(np.linspace(-3.4, 3.4, 19))
# Screening and start-up delay a centre's first patients. That must not pass for a rise that goes on.
_START_UP_DAYS, _START_UP_CHANCES = np.array([1e-9, 20, 60]), np.array([0.6, 0.25, 0.15])
# How fast old data are forgotten, in e-foldings per time scale.
_FORGETTING = np.array([0, 0.25, 1, 4])
# A trial with next to no patients has no time scale of its own, and borrows this one.
_BORROWED_DAYS, _BORROWED_PATIENTS = 180, 5
_MOST_UNSEEN = 0.5
# Ages are compared this share of the time scale ahead.
_AHEAD = 1 / 3
# Single precision holds sums over fewer patients than this.
_FEW_PATIENTS = 5000


@dataclass(frozen=True, eq=False)
class Trend:
    """Posterior means and variances, given that rates change.

    `log_odds` is the log Bayes factor against constant rates. `time_scale` is T, the age of the typical
    patient's centre plus `young_days`, a₀. `start_ups` are the chances of each r, and `volatility` is the
    square root of the rate of forgetting. `evidence` is discounted, with exposure in days of a centre of
    typical age today; `past_to_present` is that centre's rate over the mean rate so far.
    """

    log_odds: float
    time_scale: float
    young_days: float
    ages: Floats
    start_ups: Floats
    fade: float
    fade_variance: float
    shift: float
    level_variance: float
    volatility: float
    evidence: Evidence
    past_to_present: float

    def for_age(self, ages: Floats) -> Floats:
        """The rate ahead of centres of these ages, relative to the typical one's.

        A young centre has more to lose than the trial as a whole, so they are compared some way on.
        """
        ahead = self.time_scale * _AHEAD
        fading = ((ages + self.young_days + ahead) / (self.time_scale + ahead)) ** -self.fade
        relative: Floats = fading * (self.start_ups @ _under_way(ages, ages + 3 * ahead))
        return relative


def learn_trend(history: History, typical: Parameters, tuning: Tuning) -> Trend:
    """Weighs each (r, θ, γ) on a grid, and then each rate of forgetting. `typical` is the constant fit."""
    exposure, totals = history.exposure, history.totals
    young = tuning.young_days + _BORROWED_DAYS / (1 + totals.sum() / _BORROWED_PATIENTS)
    days = exposure.sum(axis=1)
    activity = (days > 0) * (typical.shape + totals) / (typical.shape / typical.mean_rate + days)
    scale = float(young + activity @ history.ages[:, -1] / max(activity.sum(), 1e-300))
    ages = (history.ages[:, :-1] + history.ages[:, 1:]) / 2
    profiles = _Profiles(history, np.log((ages + young) / scale), np.expm1(2 * history.middles / scale))
    log_prior = _log_prior(tuning)
    fit, levels = profiles.fit()
    # Bursts must not pass for a trend, so the evidence is tempered by how much the bins scatter.
    log_weights = log_prior + fit / _scatter(history, profiles.exposure(normalised(log_prior + fit)))
    weights = normalised(log_weights)
    effective = profiles.exposure(weights)
    wander = _wandering(history, effective, typical.shape, _FORGETTING / scale)
    forgetting = float(normalised(wander) @ _FORGETTING)
    kept = np.exp(history.dated * forgetting / scale * history.middles)
    fade, shift = _means(weights)
    # Without dates this is the prior's, whose heavy tails the shock's would double.
    level_variance = float((weights * (levels - (weights * levels).sum()) ** 2).sum()) / (2 - history.dated)
    # How the rate moved within the last bin is not seen. That matters where a month is much of a trial.
    level_variance += history.dated * min(-history.edges[-2] / scale, _MOST_UNSEEN) ** 2 / 2
    return Trend(
        log_odds=_log_sum(log_weights) + _log_sum(wander) - float(np.log(len(wander))),
        time_scale=scale,
        young_days=float(young),
        ages=history.ages[:, -1],
        start_ups=weights.sum(axis=(1, 2)),
        fade=fade,
        fade_variance=float(weights.sum(axis=(0, 2)) @ (_FADES - fade) ** 2),
        shift=shift,
        level_variance=level_variance,
        volatility=forgetting**0.5,
        evidence=Evidence.of(history.counts @ kept if history.dated else totals, effective @ kept),
        past_to_present=float(exposure.sum() / effective.sum()) if exposure.any() else 1.0,
    )


@dataclass(frozen=True, eq=False)
class _Profiles:
    """The log rate in a centre's bin is γ · `recency` − θ · `log_age`, apart from λᵢ and start-up."""

    history: History
    log_age: Floats
    recency: Floats

    @cached_property
    def under_way(self) -> Floats:
        return _under_way(self.history.ages[:, :-1], self.history.ages[:, 1:])

    def fit(self) -> tuple[Floats, Floats]:
        """For each (r, θ, γ): the dates' log-likelihood against constant rates, and today's log level.

        With profile f, a centre's patient falls in bin b with chance e_b f_b / Σ e f, for exposures e. So

            log-likelihood = Σ_patients log f − Σ_centres k · log(Σ_b share_b f_b),

        whose second sum is `spans`. Today's level, where f is 1, is its mean over the patients, negated.
        """
        history = self.history
        seen = history.totals > 0
        totals, shares = history.totals[seen], history.exposure[seen]
        shares = shares / shares.sum(axis=1, keepdims=True)
        # This is most of the model's work, and single precision is ample for it.
        starts = (shares * self.under_way[:, seen]).astype(np.float32, order="C")
        fades = np.multiply.outer(-_FADES.astype(np.float32), self.log_age[seen].astype(np.float32))
        np.exp(fades, out=fades)
        shifts = np.exp(np.outer(self.recency, _SHIFTS), dtype=np.float32)
        spans = np.empty((len(starts), len(_FADES), len(_SHIFTS)))
        weights = totals.astype(np.float32 if totals.sum() < _FEW_PATIENTS else float)
        for index, start in enumerate(starts):
            each = (fades * start).reshape(-1, len(shifts)) @ shifts
            spans[index] = weights @ np.log(each, out=each).reshape(len(_FADES), -1, len(_SHIFTS))
        levels = -spans / max(totals.sum(), 1)
        if not history.dated:
            return np.zeros_like(spans), levels
        ages, recency = (history.counts * self.log_age).sum(), history.counts.sum(axis=0) @ self.recency
        starting = (history.counts * np.log(self.under_way)).sum(axis=(1, 2))[:, None, None]
        return starting + _SHIFTS * recency - _FADES[:, None] * ages - spans, levels

    def exposure(self, weights: Floats) -> Floats:
        fade, shift = _means(weights)
        going: Floats = np.einsum("r,rcb->cb", weights.sum(axis=(1, 2)), self.under_way)
        return self.history.exposure * going * np.exp(shift * self.recency - fade * self.log_age)


def _log_sum(logs: Floats) -> float:
    """SciPy's `logsumexp` takes twenty times as long on so few."""
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))


def _under_way(first: Floats, last: Floats) -> Floats:
    """For each r, the mean of 1 − e^(−a/r) between two ages."""
    days = _START_UP_DAYS.reshape(-1, *[1] * first.ndim)
    span = np.maximum(last - first, 1) / days
    return np.asarray(1 + np.exp(-np.minimum(first / days, 50)) * np.expm1(-np.minimum(span, 50)) / span)


def _means(weights: Floats) -> tuple[float, float]:
    return float(weights.sum(axis=(0, 2)) @ _FADES), float(weights.sum(axis=(0, 1)) @ _SHIFTS)


@lru_cache(maxsize=8)
def _log_prior(tuning: Tuning) -> Floats:
    fades, shifts = _student(_FADES, tuning.fade, tuning.fade_scale), _student(_SHIFTS, 0, tuning.shift_scale)
    log_prior: Floats = np.log(_START_UP_CHANCES)[:, None, None] + fades[:, None] + shifts
    return log_prior


def _student(grid: Floats, centre: float, scale: float) -> Floats:
    """Student's t with four degrees of freedom, as log chances on an uneven grid."""
    chances = (1 + ((grid - centre) / scale) ** 2 / 4) ** -2.5 * np.gradient(grid)
    log_chances: Floats = np.log(chances / chances.sum())
    return log_chances


def _scatter(history: History, exposure: Floats) -> float:
    """Pearson's dispersion of the bins' totals, or 1 if they are no more scattered than Poisson counts."""
    expected = history.counts.sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-300) @ exposure
    used = expected > 1
    squares = (history.counts.sum(axis=0) - expected)[used] ** 2 / expected[used]
    return max(float(squares.sum() / max(used.sum(), 1)), 1)


def _wandering(history: History, exposure: Floats, shape: float, decay: Floats) -> Floats:
    """For each rate of forgetting, the log-likelihood of each bin given those before, less that for none.

    Before a bin, a centre's rate is Gamma(α + Σ w k, β + Σ w e) over its earlier bins, with memory
    w = exp(−decay · lag). The bin's count is then negative binomial.
    """
    if not history.dated:
        return np.zeros(len(decay))
    counts, days = history.counts, exposure.sum(axis=1)
    lag = history.middles - history.middles[:, None]
    memory = (lag > 0) * np.exp(-decay[:, None, None] * np.maximum(lag, 0))
    trust = 1 / (days + shape * days.sum() / counts.sum())
    mean_rate = (history.totals @ trust) / (days @ trust)
    size, time = shape + counts @ memory, shape / mean_rate + exposure @ memory
    terms = -((size + counts) * np.log1p(exposure / time)).sum(axis=(1, 2))
    some = counts > 0
    size, time, counts = size[:, some], time[:, some], counts[some]
    terms += (special.gammaln(size + counts) - special.gammaln(size) - counts * np.log(time)).sum(axis=1)
    relative: Floats = terms - terms[0]
    return relative


keep_released_names(__name__)
