"""Adaptive randomisation of two arms, and the predictive probability under it (Yin, Chen and Lee, 2012)."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.beta import probability_exceeds
from enrolcast.interim.hypotheses import Counts, Hypothesis, above
from enrolcast.interim.monitoring import remaining
from enrolcast.interim.transitions import binomial, carry, lookahead, predictive_rows

FutureSplit: TypeAlias = Literal["enumerated", "expected"]

MAX_ADAPTIVE_PATIENTS = 400
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Randomisation:
    """Sends a patient to the experimental arm with chance π = P^τ / (P^τ + (1 − P)^τ), P = P(p_e > p_c).

    τ is `tuning`, and neither arm's chance falls below `min_allocation`. To predict, `future_split` splits
    the m patients to come either in every way, with Binomial(m, π) weights (`enumerated`), or only as mπ
    rounded to whole patients (`expected`).
    """

    tuning: float = 0.5
    min_allocation: float = 0.0
    future_split: FutureSplit = "enumerated"

    def allocation(self, better: Floats) -> Floats:
        """π for each probability P that the experimental arm is `better`."""
        # A small τ would magnify the rounding error in a P that is all but 0 or 1.
        better = np.clip(better, _NEGLIGIBLE, 1 - _NEGLIGIBLE)
        chance = 1 / (1 + (1 / better - 1) ** self.tuning)
        return np.clip(chance, self.min_allocation, 1 - self.min_allocation)

    def split_chances(self, patients: int, allocation: Floats) -> Floats:
        """The chances that 0, 1, … of `patients` join the experimental arm, a row for each π."""
        if self.future_split == "enumerated":
            return binomial(patients, allocation)
        # Halves round up, even where π misses 1/2 by rounding error.
        expected = np.floor(patients * allocation + 0.5 + 1e-7)
        return np.asarray(expected[:, None] == np.arange(patients + 1), float)


@dataclass(frozen=True)
class States:
    """Trials that all have `total` outcomes. `patients` and `successes` are the experimental arm's."""

    total: int
    patients: Ints
    successes: Ints
    control_successes: Ints
    allocation: Floats

    def only(self, chosen: Bools) -> "States":
        counts = self.patients[chosen], self.successes[chosen], self.control_successes[chosen]
        return States(self.total, *counts, self.allocation[chosen])


class Endings:
    """The final analysis of a trial of `max_patients`, for every way of splitting them between the arms."""

    def __init__(self, hypothesis: Hypothesis, max_patients: int) -> None:
        self._priors = hypothesis.prior, hypothesis.control_prior
        self._size = max_patients
        self._both_full = hypothesis.table(max_patients, max_patients)
        self._tables: dict[int, Floats] = {}

    def table(self, patients: int) -> Floats:
        """The hypothesis's table with `patients` on the experimental arm and the rest on control.

        A posterior probability is the predictive mean of later ones, so one integration serves all splits.
        """
        if patients not in self._tables:
            rows = lookahead(self._priors[0], patients, self._size)
            columns = lookahead(self._priors[1], self._size - patients, self._size)
            self._tables[patients] = carry(self._both_full, rows, columns)
        return self._tables[patients]

    def conclude(self, states: States) -> Floats:
        """The posterior probability of trials that have run to the end."""
        probabilities = np.empty(len(states.patients))
        for patients in np.unique(states.patients).tolist():
            same = states.patients == patients
            probabilities[same] = self.table(patients)[states.successes[same], states.control_successes[same]]
        return probabilities

    def predict(self, states: States, randomisation: Randomisation, posterior_thresholds: Floats) -> Floats:
        """The predictive probability of each state (rows) under each final threshold (columns)."""
        keys = np.ravel_multi_index(
            (states.patients, states.successes, states.control_successes), (states.total + 1,) * 3
        )
        _, distinct, copies = np.unique(keys, return_index=True, return_inverse=True)
        weights = randomisation.split_chances(self._size - states.total, states.allocation[distinct])
        weights[weights < _NEGLIGIBLE] = 0
        weights /= weights.sum(axis=1, keepdims=True)
        owners, added = np.nonzero(weights)
        finals = states.patients[distinct][owners] + added
        order = np.argsort(finals, kind="stable")
        predicted = np.zeros((len(distinct), len(posterior_thresholds)))
        for group in np.split(order, np.flatnonzero(np.diff(finals[order])) + 1):
            rows = owners[group]
            given_split = self._given_split(
                states, distinct[rows], int(finals[group[0]]), posterior_thresholds
            )
            predicted[rows] += weights[rows, added[group], None] * given_split
        return np.minimum(predicted[copies], 1.0)

    def _given_split(self, states: States, chosen: Ints, final: int, posterior_thresholds: Floats) -> Floats:
        patients = states.patients[chosen]
        rows, row_of = self._arm_chances(0, states.successes[chosen], patients, final)
        columns, column_of = self._arm_chances(
            1, states.control_successes[chosen], states.total - patients, self._size - final
        )
        table, columns = self.table(final), columns[column_of]
        return np.column_stack(
            [np.vecdot((rows @ above(table, level))[row_of], columns) for level in posterior_thresholds]
        )

    def _arm_chances(self, arm: int, successes: Ints, patients: Ints, final: int) -> tuple[Floats, Ints]:
        """The chances of each final count from each distinct state of an arm, and which row is whose."""
        keys, row_of = np.unique(patients * (final + 1) + successes, return_inverse=True)
        patients, successes = np.divmod(keys, final + 1)
        return predictive_rows(self._priors[arm], successes, patients, np.arange(final + 1), final), row_of


@dataclass(frozen=True)
class AdaptivePrediction:
    """The predictive `probability` of success, and today's chance of `allocation` to the experimental arm."""

    probability: float
    allocation: float


def adaptive_predictive_probability(
    hypothesis: Hypothesis,
    experimental: Counts,
    control: Counts,
    randomisation: Randomisation,
    *,
    max_total_patients: int,
    posterior_threshold: float,
) -> AdaptivePrediction:
    """The predictive probability when only the total, `max_total_patients`, is fixed.

    Takes the `hypothesis` with its priors, the outcomes so far on the `experimental` and `control` arms, and
    the `randomisation` of those to come. The trial succeeds if the hypothesis's probability ends above
    `posterior_threshold`. Returns that chance, with today's π.
    """
    patients = experimental.patients + control.patients
    further = remaining(patients, max_total_patients, MAX_ADAPTIVE_PATIENTS, "max_total_patients")
    now = hypothesis.updated(experimental, control)
    allocation = randomisation.allocation(np.array([probability_exceeds(now.prior, now.control_prior)]))
    start = np.zeros(1, np.int64)
    predicted = Endings(now, further).predict(
        States(0, start, start, start, allocation), randomisation, np.array([posterior_threshold])
    )
    return AdaptivePrediction(float(predicted[0, 0]), float(allocation[0]))


def prediction_seconds(randomisation: Randomisation, total: int, max_patients: int, thresholds: int) -> float:
    """The rough cost of one state in `Endings.predict`."""
    further = max_patients - total
    splits = min(further + 1, 6 * further**0.5) if randomisation.future_split == "enumerated" else 1.5
    return float(max(splits, 1) * (max_patients + 40) * (5 + 1.5 * thresholds) * 1e-9)
