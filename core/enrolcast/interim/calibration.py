"""The search for thresholds that meet a stated type I error and power."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.interim.design import Plan
from enrolcast.interim.performance import Scenarios
from enrolcast.results import Notice

Objective: TypeAlias = Literal["expected_patients_under_null", "expected_patients_under_alternative", "power"]

MAX_CANDIDATES = 20_000
_MAX_SECONDS = 12
_BATCH_OUTCOMES = 1_000_000

POSTERIOR_THRESHOLDS = (*(k / 100 for k in range(70, 90)), *(k / 200 for k in range(180, 200)), 0.999)
FUTILITY_THRESHOLDS = (0.0, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2)
EFFICACY_THRESHOLDS = (0.95, 0.96, 0.97, 0.98, 0.99, 0.995, 0.999, 1.0)


@dataclass(frozen=True)
class Search:
    """The constraints, `max_type_one_error` and `min_power`, and the thresholds to try.

    Every combination of `posterior_thresholds`, `futility_thresholds` and `efficacy_thresholds` is tried.
    `optimise` names what makes a design the best among those that meet the constraints.
    """

    max_type_one_error: float
    min_power: float
    posterior_thresholds: Sequence[float] = POSTERIOR_THRESHOLDS
    futility_thresholds: Sequence[float] = FUTILITY_THRESHOLDS
    efficacy_thresholds: Sequence[float] = EFFICACY_THRESHOLDS
    optimise: Objective = "expected_patients_under_null"

    def __post_init__(self) -> None:
        if min(self.futility_thresholds) > max(self.efficacy_thresholds):
            raise InputError(
                "Every futility threshold is above every efficacy threshold; lower them.",
                "futility_thresholds",
            )
        if self.size > MAX_CANDIDATES:
            raise InputError(
                f"These lists make {self.size:,} combinations; the limit is {MAX_CANDIDATES:,}.",
                "posterior_thresholds",
            )

    @property
    def finals(self) -> Floats:
        """The distinct thresholds of the final analysis, rising."""
        return np.unique(self.posterior_thresholds)

    @property
    def pairs(self) -> Floats:
        """Rows of a futility threshold and an efficacy threshold no lower."""
        combinations = product(sorted({*self.futility_thresholds}), sorted({*self.efficacy_thresholds}))
        return np.array([(low, high) for low, high in combinations if low <= high])

    @property
    def size(self) -> int:
        """How many combinations are tried."""
        return len(self.finals) * len(self.pairs)


@dataclass(frozen=True)
class Candidate:
    """One combination of `posterior_threshold`, `futility_threshold` and `efficacy_threshold`.

    It has this `type_one_error` and `power`, and `meets_constraints` or not. `expected_patients_under_null`
    and `expected_patients_under_alternative` count both arms.
    """

    posterior_threshold: float
    futility_threshold: float
    efficacy_threshold: float
    type_one_error: float
    power: float
    expected_patients_under_null: float
    expected_patients_under_alternative: float
    meets_constraints: bool


@dataclass(frozen=True)
class Calibration:
    """All the `candidates`, best first: those that meet both constraints, then those nearest to doing so.

    `notices` say if none does, or if the best may owe it to luck.
    """

    candidates: list[Candidate]
    notices: list[Notice]

    @property
    def best(self) -> Candidate | None:
        """The best candidate that meets both constraints, if there is one."""
        return self.candidates[0] if self.candidates[0].meets_constraints else None


def calibrate(plan: Plan, scenarios: Scenarios, search: Search) -> Calibration:
    """Evaluates a `plan` exactly, at the true rates of `scenarios`, under every combination in `search`.

    Returns the combinations, ranked.
    """
    finals, pairs = search.finals, search.pairs
    largest = (plan.looks[-1].experimental + 1) * (plan.looks[-1].control + 1)
    batches = np.array_split(pairs, min(len(pairs), -(-len(pairs) * largest // _BATCH_OUTCOMES)))
    per_batch = plan.pass_seconds + 2e-4 * len(plan.looks) + 2e-7 * sum(plan.totals)
    seconds = len(finals) * (len(pairs) * plan.pass_seconds + len(batches) * per_batch)
    if seconds > _MAX_SECONDS:
        raise InputError(
            f"{search.size:,} combinations of thresholds are too many for a design of this size. "
            f"Shorten the lists to about {max(int(search.size * 0.7 * _MAX_SECONDS / seconds), 1):,}.",
            "posterior_thresholds",
        )
    rates, control_rates = np.array([scenarios.null, scenarios.alternative]), np.full(2, scenarios.control)
    chances = []
    for final, batch in product(finals, batches):
        futility, efficacy = np.repeat(batch.T[:, None], len(plan.looks) - 1, axis=1)
        found = plan.stop_chances(plan.decisions(final, futility, efficacy), rates, control_rates)
        chances.append(np.broadcast_to(found, (2, 2, len(batch), len(plan.looks))))
    return rank(search, np.concatenate(chances, axis=2), plan.totals)


def rank(search: Search, chances: Floats, totals: Sequence[int]) -> Calibration:
    """`chances` is indexed by conclusion, scenario (null, alternative), candidate and look."""
    figures = np.concatenate((np.minimum(chances[0].sum(axis=-1), 1.0), chances.sum(axis=0) @ totals)).T
    candidates = []
    for (final, (low, high)), (error, power, null_size, alternative_size) in zip(
        product(search.finals.tolist(), search.pairs.tolist()), figures.tolist(), strict=True
    ):
        meets = error <= search.max_type_one_error and power >= search.min_power
        candidates.append(Candidate(final, low, high, error, power, null_size, alternative_size, meets))
    candidates.sort(key=lambda candidate: _merit(search, candidate))
    return Calibration(
        candidates, [] if candidates[0].meets_constraints else [_none_meets(search, candidates[0])]
    )


def _merit(search: Search, candidate: Candidate) -> tuple[float, ...]:
    """Lower is better. Among equal designs, the one whose thresholds are slowest to stop comes first."""
    cost = -candidate.power if search.optimise == "power" else getattr(candidate, search.optimise)
    order = (
        max(candidate.type_one_error - search.max_type_one_error, 0),
        max(search.min_power - candidate.power, 0),
        cost,
        -candidate.power,
        candidate.type_one_error,
        candidate.expected_patients_under_null,
        candidate.expected_patients_under_alternative,
        candidate.futility_threshold,
        -candidate.efficacy_threshold,
    )
    return (not candidate.meets_constraints, *(round(value, 9) for value in order))


def _none_meets(search: Search, nearest: Candidate) -> Notice:
    if nearest.type_one_error > search.max_type_one_error:
        reason = f"The smallest type I error is {nearest.type_one_error:.4f}; try higher thresholds."
    else:
        reason = (
            f"Within the type I error, the most power is {nearest.power:.4f}; "
            "add patients or try other thresholds."
        )
    return Notice("constraints_not_met", f"No thresholds tried meet both constraints. {reason}")
