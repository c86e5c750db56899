"""Patients who are screened, and paid for, but never randomised."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.operations.cost.accrual import paid_by
from enrolcast.operations.cost.filling import times_full
from enrolcast.operations.cost.prices import LEAST_PASS_PROBABILITY, Prices
from enrolcast.recruitment.distribution.paths import Arrivals, Futures
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.to_come import planned_pass_probability
from enrolcast.recruitment.screening.passing import Passing
from enrolcast.recruitment.screening.stages import Belief, Entry
from enrolcast.results import Notice

_MOST_ODDS = 5 / LEAST_PASS_PROBABILITY
_MOST_FAILURES = 5_000_000
_BLOCK_CELLS = 500_000


@dataclass(frozen=True, eq=False)
class Learnt:
    """A `belief` about pass chances, tied to the rates at which centres randomise.

    Those rates are λp, so a trial that draws high rates probably has a high p too: it is both quick and
    cheap to screen for. With λ and p independent, the correlation is p's coefficient of variation over λp's.
    """

    belief: Belief
    order: Ints
    total_rate: float
    variation: float
    correlation: float

    @classmethod
    def of(cls, belief: Belief, fitted: Fitted) -> "Learnt":
        rates, recruits = fitted.predictive.rates, fitted.predictive.schedule.recruits
        weights, means = rates.row_weights, rates.shape * rates.scale * recruits
        total = float(weights @ means.sum(axis=1))
        own = means * rates.scale * (1 + rates.shape * (1 - recruits))
        variance = weights @ ((means.sum(axis=1) - total) ** 2 + own.sum(axis=1))
        variation = float(np.sqrt(variance) / total)
        shares = weights @ means / total
        shared = 0 if fitted.model.parameters else Passing((belief,)).shared_spread(shares)
        return cls(belief, np.argsort(belief.mean @ shares), total, variation, min(shared / variation, 1))

    def odds(self, rates: Floats, rng: np.random.Generator) -> Floats:
        """A centre with a high p randomises more, so the p behind a randomised patient is Beta(a + 1, b).

        That, and not Beta(a, b), gives failures the mean E[λ] E[1 − p] that they have in Minois (2016).
        """
        # The cube root of a gamma is nearly normal (Wilson and Hilferty 1931).
        pace = 3 * (np.cbrt(rates.sum(axis=1) / self.total_rate) - 1) / self.variation + self.variation / 3
        score = self.correlation * pace + np.sqrt(1 - self.correlation**2) * rng.standard_normal(len(rates))
        node = self.order[np.searchsorted(self.belief.weights[self.order].cumsum()[:-1], special.ndtr(score))]
        mean, variance = self.belief.mean[node], self.belief.variance[node]
        size = np.maximum(mean * (1 - mean) / variance - 1, 1e-9)
        odds: Floats = rng.standard_gamma((1 - mean) * size) / rng.standard_gamma(mean * size + 1)
        return odds.clip(0, _MOST_ODDS)


@dataclass(frozen=True, eq=False)
class PassChances:
    """Each centre's chance of randomising a screened patient: `given`, or where that is NaN, `learnt`."""

    given: Floats
    learnt: Learnt | None
    source: Literal["given", "defaulted", "estimated"]
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, fitted: Fitted, prices: Prices) -> "PassChances":
        """What the prices do not give is the trial's plan's, or is learnt from its screening counts.

        That is by model 2 of Minois (2016, §2.3.2).
        """
        trial, unknown = fitted.trial, np.isnan(prices.passing)
        if not unknown.any():
            return cls(prices.passing, None, "given")
        if not np.isnan(planned := planned_pass_probability(trial)):
            if planned < LEAST_PASS_PROBABILITY:
                message = f"Costs can be forecast for a chance from {LEAST_PASS_PROBABILITY} to 1."
                raise InputError(message, "trial", "screening", "pass_probability")
            return cls(np.where(unknown, planned, prices.passing), None, "given")
        failed = trial.screened - trial.enrolled - np.nan_to_num(trial.in_screening)
        if (failed > 0).any():
            entry = Entry(np.where(np.isnan(failed), 0.0, trial.enrolled), np.nan_to_num(failed))
            belief = entry.belief(True, fitted.model.uncertainty == "integrated")
            return cls(prices.passing, Learnt.of(belief, fitted), "estimated")
        message = (
            "The trial records no screen failures, so only randomised patients are charged for screening. "
            "Give a `pass_probability` in `costs` or `trial.screening`, or each centre's `screened`."
        )
        notices = (Notice("screen_failures_unknown", message),) if prices.screened[unknown].any() else ()
        return cls(np.where(unknown, 1, prices.passing), None, "defaulted", notices)

    @property
    def mean(self) -> Floats:
        if self.learnt is None:
            return self.given
        return np.where(np.isnan(self.given), self.learnt.belief.overall()[0], self.given)

    def odds(self, rates: Floats, rng: np.random.Generator) -> Floats:
        """Failures for each patient randomised, (1 − p)/p, to go with the drawn `rates`."""
        fixed = np.broadcast_to(1 / self.given - 1, rates.shape)
        return np.where(np.isnan(fixed), self.learnt.odds(rates, rng), fixed) if self.learnt else fixed


def failure_costs(
    futures: Futures,
    odds: Floats,
    patients: Arrivals,
    end: Floats,
    price: Floats,
    days: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """What failures cost each trial until its `end`: by centre, and by each of `days`.

    They are a Poisson process beside that of the randomised `patients`, and stop when their centre or its
    country is full.
    """
    by_centre, by_day = np.zeros(odds.shape), np.zeros((len(odds), len(days)))
    odds = np.where((price > 0) & (futures.room > 0), odds, 0)
    if not odds.any():
        return by_centre, by_day
    # Far more than can fail before a centre is full; it only keeps the draw small.
    room = np.ceil((futures.room + 10 * np.sqrt(futures.room) + 30) * (odds + 1))
    failing = replace(futures, rate=futures.rate * odds, room=room, country_caps=None)
    most = np.minimum(failing.rate * failing.exposure(0, end), room).sum(axis=1).max()
    if most > _MOST_FAILURES:
        message = f"Over {_MOST_FAILURES:,} patients could fail screening. Check it against `target`."
        raise InputError(message, "costs", "pass_probability")
    full_at = times_full(futures, patients)
    step = max(int(_BLOCK_CELLS / (most + 1)), 1)
    for first in range(0, len(odds), step):
        rows = slice(first, first + step)
        failed = failing.select(rows).patients(rng, until=end[rows])
        charged = failed.time < np.take_along_axis(full_at[rows], failed.centre, axis=1)
        by_centre[rows] = failed.by_centre(charged) * price
        by_day[rows] = paid_by(failed.time, price[failed.centre] * charged, days)
    return by_centre, by_day
