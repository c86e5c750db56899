"""The enrolment days of the patients still to come, in batches of simulated trials."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Bools, Floats, in_days
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.distribution.paths import Futures
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.forecasting.forecast import still_joining
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice

MOST_PATIENTS = 1_000_000
# Small enough for a batch's arrays to stay in the processor's cache.
_BATCH_CELLS = 100_000
BATCH_TRIALS = 200


@in_days("until")
@dataclass(frozen=True, eq=False)
class Enrolment:
    """Recruitment goes on as `fitted` until `count` more patients or day `until`. With no fit, it is over.

    `notices` are the warnings about it. Build one with `Enrolment.of`.
    """

    fitted: Fitted | None = None
    count: float = 0
    until: float = 0
    notices: tuple[Notice, ...] = ()

    @classmethod
    @in_days("until")
    def of(cls, trial: Trial, model: Model, target: int | None, until: float | None) -> "Enrolment":
        """It stops at the `target` or on day `until`, whichever is first; with neither, it has stopped."""
        if target is None and until is None:
            message = (
                "Recruitment is taken to be over, as neither `target` nor `recruitment_ends_on` is given."
            )
            closed = (trial.schedule.closes <= 0).all()
            return cls(notices=trial.notices + (() if closed else (Notice("recruitment_over", message),)))
        count = np.inf if target is None else target - int(trial.enrolled.sum())
        last = np.inf if until is None else until
        if count <= 0 or last <= 0:
            return cls(notices=trial.notices)
        fitted = fit_trial(trial, model)
        return cls(fitted, count, last, (*fitted.notices, *still_joining(fitted)))

    @property
    def process(self) -> Predictive | None:
        """The distribution of further enrolment, or None if recruitment is over."""
        return self.fitted.predictive if self.fitted else None

    @property
    def centres(self) -> int:
        """How many centres are simulated: 0 if recruitment is over."""
        return len(self.process) if self.process else 0

    @property
    def typical(self) -> float:
        """Roughly how many more patients will come."""
        if not self.process:
            return 0
        if self.until > LAST_DAY:
            return self.count
        return min(self.count, float(self.process.mean(np.array([self.until], float))[0]))

    def batches(
        self, trials: int, others: int, rng: np.random.Generator, most: int = BATCH_TRIALS
    ) -> Iterator[Floats]:
        """Enrolment days as (trials, patients), infinite where a trial has no more, in no order of trials.

        A batch has at `most` so many trials, and can be worked on beside `others` patients of each.
        """
        if not self.process:
            for batch in _batches(np.full(trials, others), most):
                yield np.empty((batch.stop - batch.start, 0))
            return
        until = min(self.until, LAST_DAY)
        futures = Futures.draw(self.process, trials, rng)
        means = np.minimum(futures.rate * futures.exposure(0, until), futures.room).sum(axis=1)
        sizes = np.minimum(means, self.count)
        if sizes.max() > MOST_PATIENTS:
            message = f"Over {MOST_PATIENTS:,} more patients could enrol. Give a `target` below that."
            raise InputError(message, "target")
        order = np.argsort(-sizes, kind="stable")
        for batch in _batches(sizes[order] + others + self.centres, most):
            yield np.ceil(futures.select(order[batch]).patients(rng, self.count, until).time)

    def unfinished(self, days: Floats) -> Bools:
        """Which trials of a batch are still recruiting after 100 years."""
        if not self.process or self.until <= LAST_DAY:
            return np.zeros(len(days), bool)
        never_closing = self.process.schedule.closes > LAST_DAY
        in_the_end = self.process.group_ceilings(never_closing.astype(np.int64))[1:].sum()
        short: Bools = np.isfinite(days).sum(axis=1) < min(self.count, in_the_end)
        return short

    def shortfall(self, further: Floats) -> Iterator[Notice]:
        """Given how many more patients each simulated trial enrolled."""
        if self.count < np.inf and (share := (further < self.count).mean()) >= 0.01:
            message = f"In {share:.0%} of the simulated trials, recruitment ends short of `target`."
            yield Notice("recruitment_may_fall_short", message)


def _batches(descending_sizes: Floats, most: int) -> Iterator[slice]:
    first = 0
    while first < len(descending_sizes):
        trials = int(np.clip(_BATCH_CELLS / (descending_sizes[first] + 1), 1, most))
        yield slice(first, min(first + trials, len(descending_sizes)))
        first += trials
