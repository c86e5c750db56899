"""The forecasts that would have been made part-way through simulated trials."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution import counts, moments
from enrolcast.recruitment.distribution.completion import LAST_DAY, completion
from enrolcast.recruitment.fitting.estimation import POISSON_SHAPE
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.sensitivity.design import Design
from enrolcast.recruitment.sensitivity.disturbances import Paused
from enrolcast.recruitment.sensitivity.trials import Trials
from enrolcast.search import first_reaching

PAPERS_MODEL = Model(rates="constant", uncertainty="plug-in")


@dataclass(frozen=True)
class Forecaster:
    """Pauses that took the share f of the time so far stretch the time to come.

    The `correction` divides it by 1 − f, or multiplies it by 1 + f as Minois (2016) §2.4.1 does.
    """

    model: Model = PAPERS_MODEL
    level: float = 0.9
    correction: Literal["divide", "multiply"] = "divide"

    @property
    def in_bulk(self) -> bool:
        return self.model.uncertainty == "plug-in"

    @property
    def _probabilities(self) -> Floats:
        return np.array([0.5 - self.level / 2, 0.5, 0.5 + self.level / 2])

    def _pace(self, paused_share: Floats | float) -> Floats | float:
        return 1 - paused_share if self.correction == "divide" else 1 / (1 + paused_share)

    def durations(
        self, design: Design, trials: Trials, which: Ints, day: float, pauses: Paused | None
    ) -> Floats:
        """The lower end, median and upper end of the duration in the chosen trials: shape (3, chosen).

        `pauses` are those that the forecast is told of. A day past the horizon is ∞.
        """
        if not self.in_bulk:
            each = [self._by_fit(design, trials, trial, day, pauses) for trial in which.tolist()]
            return day + np.array(each).reshape(-1, 3).T
        enrolled = trials.counts[:, trials.days <= day].sum(axis=1)
        exposure = pauses(np.full((1, 1), day)) if pauses else design.open_days(day)
        exposure = np.broadcast_to(exposure, enrolled.shape)[which]
        return day + self._plug_in(design, enrolled[which].astype(float), exposure, day)

    def _by_fit(
        self, design: Design, trials: Trials, index: int, day: float, pauses: Paused | None
    ) -> Floats:
        schedule = Schedule.opening(design.opening_times + 1 - day)
        if pauses:
            schedule = replace(schedule, pauses=pauses.of_trial(index, day))
        seen = trials.counts[index, trials.days <= day]
        rows = None
        if self.model.adaptive:
            period, centre = np.divmod(np.repeat(np.arange(seen.size), seen.ravel()), design.centres)
            rows = Patients.of(centre, enrolled=trials.days[period] - day)
        ids = [str(centre) for centre in range(design.centres)]
        trial = Trial.of(ids, schedule, enrolled=seen.sum(axis=0), patients=rows)
        fitted = fit_trial(trial, replace(self.model, pauses_recur=False))
        future = replace(
            fitted.predictive, rates=fitted.rates.times(self._pace(fitted.observed.paused_share))
        )
        remaining = design.target - int(seen.sum())
        return completion(lambda days: future.at_least(remaining, days), self._probabilities).quantiles

    def _plug_in(self, design: Design, enrolled: Floats, exposure: Floats, day: float) -> Floats:
        """What `_by_fit` gives for the constant, plug-in model, for all the trials at once."""
        shape, mean_rate = _maximum_likelihood(enrolled, exposure)
        pace = self._pace(1 - exposure.sum(axis=1, keepdims=True) / design.open_days(day).sum())
        scale = pace / (shape / mean_rate + exposure)
        rate = (shape + enrolled) * scale
        remaining = design.target - enrolled.sum(axis=1)
        wait = np.maximum(design.opening_times - day, 0)
        trial = np.tile(np.arange(len(rate)), 3)

        def chance_by(days: Floats, problems: Ints) -> Floats:
            rows, ahead = trial[problems], np.maximum(days[:, None] - wait, 0)
            cumulants = moments.negative_binomial(rate[rows] * ahead, scale[rows] * ahead).sum(axis=2)
            total = counts.Counts(np.ones(1), cumulants[..., None], np.full(len(rows), np.inf))
            return np.where(cumulants[0] > 0, 1 - total.at_most(remaining[rows] - 1, np.arange(len(rows))), 0)

        middle = (remaining + rate @ wait) / rate.sum(axis=1)
        spread = np.sqrt(1 / remaining + (rate * scale).sum(axis=1) / rate.sum(axis=1) ** 2)[trial]
        wanted = np.repeat(self._probabilities, len(rate))
        guess = middle[trial] * np.exp(np.minimum(spread, 3) * special.ndtri(wanted))
        found = first_reaching(chance_by, wanted, guess, guess * spread, np.full(len(trial), LAST_DAY + 1))
        return np.where(found > LAST_DAY, np.inf, found).reshape(3, -1)


def _maximum_likelihood(enrolled: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The shape and mean rate of each row, as columns, by bisection on the score of the log shape."""

    def total(values: Floats) -> Floats:
        sums: Floats = values.sum(axis=1, keepdims=True)
        return sums

    mean_rate = total(enrolled) / total(exposure)
    low, step = np.full(mean_rate.shape, np.log(1e-4)), np.log(POISSON_SHAPE / 1e-4)
    for _ in range(12):
        step /= 2
        shape = np.exp(low + step)
        weight = 1 / (shape + mean_rate * exposure)
        mean_rate = total(weight * enrolled) / total(weight * exposure)
        mean = mean_rate * exposure
        score = special.digamma(shape + enrolled) - special.digamma(shape) - np.log1p(mean / shape)
        low = np.where(total(score + (mean - enrolled) / (shape + mean)) > 0, low + step, low)
    return np.exp(low + step / 2), mean_rate
