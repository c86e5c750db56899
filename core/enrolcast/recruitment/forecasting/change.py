"""What has moved a forecast since an earlier day."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.fit import Fitted

_MEDIAN = np.array([0.5])


@dataclass(frozen=True, eq=False)
class Movements:
    """Patients at each of some centres, or groups of them, as seen on an earlier day and today.

    `*_since` count those after the earlier day and up to today. `expected_then` and `expected_now` are the
    mean totals by one later day. Means add up, so the parts' moves explain the whole trial's exactly.
    """

    enrolled_since: Floats
    expected_since: Floats
    expected_then: Floats
    expected_now: Floats

    @property
    def moved(self) -> Floats:
        return self.expected_now - self.expected_then


@dataclass(frozen=True, eq=False)
class Comparison:
    """`then` holds each earlier centre's count, and its mean total by today and by the horizon. `now` holds
    each present centre's count, and its mean total by the horizon."""

    then: Floats
    now: Floats

    @classmethod
    def of(cls, then: Fitted, now: Fitted, elapsed: float, horizon: float) -> "Comparison":
        """`then` is the fit of `elapsed` days ago, and `horizon` is counted from today."""
        return cls(_totals(then, [elapsed, elapsed + horizon]), _totals(now, [horizon]))

    def by(self, then: Sequence[Hashable], now: Sequence[Hashable]) -> tuple[list[Hashable], Movements]:
        """Sums over the centres that share a label, given each earlier and each present centre's label."""
        labels = list(dict.fromkeys([*now, *then]))
        place = {label: index for index, label in enumerate(labels)}

        def sums(values: Floats, of: Sequence[Hashable]) -> list[Floats]:
            group = [place[label] for label in of]
            return [np.bincount(group, row, len(labels)).astype(float) for row in values]

        (had, due, expected_then), (has, expected_now) = sums(self.then, then), sums(self.now, now)
        return labels, Movements(has - had, due - had, expected_then, expected_now)


def _totals(fitted: Fitted, days: list[float]) -> Floats:
    further = fitted.predictive.centre_curves(np.array(days, float), _MEDIAN).mean
    return np.asarray(np.vstack([np.zeros(len(further)), further.T]) + fitted.trial.enrolled)
