"""The moves that patients have made so far, and the transition rates that follow from them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.operations.events.fitting import PRIOR_EVENTS
from enrolcast.operations.events.hazards import HALF_DAY
from enrolcast.operations.events.timing import FEW
from enrolcast.operations.follow_up.chain import Chain
from enrolcast.recruitment.record.patients import Patients
from enrolcast.results import Estimate, Notice, counted, listed


class Move(NamedTuple):
    """On `day`, a patient entered `state`. `patient` indexes those enrolled by day 0, or is None."""

    patient: int | None
    state: str
    day: float


class _Step(NamedTuple):
    """A listed move, with its place in the list, or else a date of the patient's row, named by its field."""

    day: float
    name: str
    place: int | None


@dataclass(frozen=True, eq=False)
class Histories:
    """Days are counted from each patient's enrolment.

    Patient i was in `state[i]` at the end of day `seen[i]`, and left the study on day `left[i]`, if ever.
    Past move j was made by `mover[j]` along transition `along[j]` on day `moved[j]`. Patients have spent
    `exposure[s]` days in state s.
    """

    chain: Chain
    enrolled: Floats
    state: Ints
    seen: Floats
    left: Floats
    withdrawn: Floats
    mover: Ints
    along: Ints
    moved: Floats
    exposure: Floats
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, chain: Chain, rows: Patients, moves: Sequence[Move], limit: Floats) -> "Histories":
        """`rows` are those enrolled by day 0, and patient i is followed for at most `limit[i]` days.

        `withdrawn` is the day of a `lost_on` that no transition records: the patient stays in that state.
        """
        reader = _Reader(chain, rows)
        for patient, steps in _steps(chain, rows, moves).items():
            reader.read(patient, steps, limit[patient])
        seen = np.minimum(np.minimum(reader.seen, reader.withdrawn), limit)
        reader.exposure += np.bincount(
            reader.state, np.maximum(seen + HALF_DAY - reader.entered, 0), len(chain.states)
        )
        mover, along, moved = np.array(reader.made, np.int64).reshape(-1, 3).T
        return cls(
            chain,
            rows.enrolled,
            reader.state,
            seen,
            np.minimum(reader.left, reader.withdrawn),
            reader.withdrawn,
            mover,
            along,
            moved.astype(float),
            reader.exposure,
            tuple(reader.notices()),
        )


def _steps(chain: Chain, rows: Patients, moves: Sequence[Move]) -> dict[int, list[_Step]]:
    """Each patient's moves in order of day. A listed move stands in for a row's date of the same day."""
    steps: dict[int, list[_Step]] = defaultdict(list)
    for index, move in enumerate(moves):
        if move.state not in chain.states:
            message = f"No transition has this state. The states are {', '.join(chain.states)}."
            raise InputError(message, "multi_state", "moves", index, "state")
        if move.patient is not None:
            steps[move.patient].append(_Step(move.day, move.state, index))
    for name, days in (("event_on", rows.event), ("lost_on", rows.lost)):
        for patient in np.flatnonzero(~np.isnan(days)).tolist():
            own, day = steps[patient], float(days[patient])
            if name == "lost_on" or not any(step.day == day for step in own):
                own.append(_Step(day, name, None))
    return {patient: sorted(own, key=lambda step: step.day) for patient, own in steps.items()}


class _Reader:
    """Follows patients through their steps, one at a time."""

    def __init__(self, chain: Chain, rows: Patients) -> None:
        self.chain, self.rows = chain, rows
        self.state = np.zeros(len(rows), np.int64)
        self.entered = np.zeros(len(rows))
        self.seen = np.nan_to_num(rows.last_seen) - rows.enrolled
        self.left, self.withdrawn = np.full((2, len(rows)), np.inf)
        self.exposure = np.zeros(len(chain.states))
        self.made: list[tuple[int, int, float]] = []
        self.unplaced = self.late = self.future = 0
        self.listed = {(move.source, move.target): index for index, move in enumerate(chain.transitions)}
        self.recorded = {
            (move.source, str(move.recorded_as)): index for index, move in enumerate(chain.transitions)
        }

    def read(self, patient: int, steps: list[_Step], limit: float) -> None:
        enrolled = self.rows.enrolled[patient]
        for step in steps:
            days = step.day - enrolled
            if days >= self.seen[patient]:
                # `last_seen_on` says nothing of the time after a move, so it is taken as known to day 0.
                self.seen[patient] = -enrolled
            if step.day > 0:
                self.future += 1
            elif days > min(limit, self.withdrawn[patient]):
                self.late += step.name != "lost_on"
            elif (along := self._transition(patient, step)) is not None:
                self._move(patient, along, days)
            elif step.name == "lost_on":
                self.withdrawn[patient] = days
            else:
                self.unplaced += 1

    def _transition(self, patient: int, step: _Step) -> int | None:
        source = self.chain.states[self.state[patient]]
        if step.place is None:
            return self.recorded.get((source, step.name))
        if (source, step.name) not in self.listed:
            message = (
                f"The patient was in {source!r}, and no transition leads from there to {step.name!r}. "
                "Correct the move, or add the one before it."
            )
            raise InputError(message, "multi_state", "moves", step.place, "state")
        return self.listed[source, step.name]

    def _move(self, patient: int, along: int, days: float) -> None:
        self.exposure[self.state[patient]] += days - self.entered[patient]
        self.state[patient], self.entered[patient] = self.chain.targets[along], days
        self.made.append((patient, along, days))
        if not self.chain.on_study[self.state[patient]]:
            self.left[patient] = min(self.left[patient], days)

    def notices(self) -> Iterator[Notice]:
        if self.future:
            yield Notice("moves_after_as_of", f"Left out: {counted(self.future, 'move')} after `as_of`.")
        if self.late:
            message = f"Left out: {counted(self.late, 'move')} after the patient's follow-up had ended."
            yield Notice("moves_after_follow_up", message)
        if self.unplaced:
            message = (
                f"The `event_on` of {counted(self.unplaced, 'patient')} was not used, as no transition from "
                "their state has `recorded_as: event_on`."
            )
            yield Notice("event_not_a_move", message)


@dataclass(frozen=True, eq=False)
class TransitionRates:
    """`observed[k]` moves were made along transition k in `exposure[k]` days at risk of it.

    A rate that is not `given` has the posterior Gamma(observed + 1/3, exposure).
    """

    given: Floats
    observed: Ints
    exposure: Floats
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, histories: Histories) -> "TransitionRates":
        chain = histories.chain
        given = np.array([move.rate for move in chain.transitions], float)
        observed = np.bincount(histories.along, minlength=len(given))
        exposure = histories.exposure[chain.sources]
        for index in np.flatnonzero(np.isnan(given) & (exposure < 1)).tolist():
            message = (
                f"No patient has spent a day in {chain.transitions[index].source!r}, so the rates from it "
                "cannot be estimated. List the transitions, and give those a `rate_per_month`."
            )
            raise InputError(message, "multi_state", "transitions", index, "rate_per_month")
        thin = [
            f"{move.source} to {move.target} ({count})"
            for move, count in zip(chain.transitions, observed.tolist(), strict=True)
            if move.rate is None and count < FEW
        ]
        message = f"These rates rest on few moves, and are a rough guide: {listed(thin)}."
        return cls(given, observed, exposure, (Notice("few_moves", message),) if thin else ())

    @property
    def _sizes(self) -> Floats:
        return np.asarray(self.observed + PRIOR_EVENTS, np.float64)

    def _or_given(self, gammas: Floats) -> Floats:
        return np.where(np.isnan(self.given), gammas / np.maximum(self.exposure, 1), self.given)

    def draw(self, trials: int, rng: np.random.Generator) -> Floats:
        return self._or_given(rng.standard_gamma(self._sizes, (trials, len(self.given))))

    def quantile(self, probability: float) -> Floats:
        return self._or_given(special.gammaincinv(self._sizes, np.full(len(self.given), probability)))

    def estimates(self, level: float) -> list[Estimate]:
        """Each rate's maximum-likelihood estimate, moves over exposure, and its posterior interval."""
        best = self._or_given(self.observed.astype(float))
        lower, upper = np.minimum(self.quantile(0.5 - level / 2), best), self.quantile(0.5 + level / 2)
        return [Estimate(*row) for row in np.column_stack([best, lower, np.maximum(upper, best)]).tolist()]
