"""How patients leave the study early: through a loss or an event, or by the moves of a Markov chain.

Arrays of patients are (trials, patients), those already enrolled first. `limit` is the longest that each
could stay after enrolment, and a stay ends on or before it.
"""

from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.operations.events.description import Extrapolation
from enrolcast.operations.events.reading import Reading
from enrolcast.operations.events.sampling import count_by, places
from enrolcast.operations.events.timing import Timing
from enrolcast.operations.follow_up.chain import Jumps
from enrolcast.operations.follow_up.histories import Histories, TransitionRates


@dataclass(frozen=True, eq=False)
class Exits:
    """The first of two independent times ends the stay."""

    reading: Reading
    event: Timing
    loss: Timing

    def stays(self, limit: Floats, rng: np.random.Generator) -> Floats:
        cohort = self.reading.cohort
        at_risk = np.flatnonzero(cohort.at_risk)
        newcomers = limit.shape[1] - len(cohort)
        stay = limit.copy()
        gone = np.flatnonzero(~cohort.at_risk)
        stay[:, gone] = cohort.followed[gone]
        for timing in (self.event, self.loss):
            if timing.fits:
                days = timing.draw(len(limit), cohort.followed[at_risk], newcomers, rng)
                stay[:, at_risk] = np.minimum(stay[:, at_risk], days[:, : len(at_risk)])
                np.minimum(stay[:, len(cohort) :], days[:, len(at_risk) :], out=stay[:, len(cohort) :])
        return stay

    def days_to_come(self, enrolled: Floats, stay: Floats) -> Floats:
        """Each trial's patient-days on study after day 0: all, and those beyond each bound of the data."""
        so_far = np.maximum(-enrolled[0], 0)
        starts = [np.maximum(so_far, bound) for bound in (0, *Extrapolation.bounds(self.event.data))]
        return np.stack([np.maximum(stay, start).sum(axis=1) - start.sum() for start in starts], axis=1)


@dataclass(frozen=True, eq=False)
class States:
    """Entering an off-study state ends the stay. At the end of follow-up a patient keeps the last state."""

    histories: Histories
    rates: TransitionRates

    def stays_and_counts(
        self, enrolled: Floats, limit: Floats, days: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """The counts are (trials, states, days)."""
        past, chain, trials = self.histories, self.histories.chain, len(limit)

        def everyone(known: Floats | Ints, newcomer: float) -> Floats:
            return np.append(known, np.full(limit.shape[1] - len(known), newcomer))

        stay = np.minimum(limit, everyone(past.left, np.inf))
        observed = np.minimum(limit, everyone(past.withdrawn, np.inf))
        state, seen = everyone(past.state, 0).astype(np.int64), everyone(past.seen, -1)
        made = Jumps(
            0 * past.mover, past.mover, chain.sources[past.along], chain.targets[past.along], past.moved
        )
        changes = self._changes(made, enrolled[:1], days).repeat(trials, axis=0)
        for jumps in chain.walk(self.rates.draw(trials, rng), state, seen, observed, rng):
            changes += self._changes(jumps, enrolled, days)
            leaving = np.flatnonzero(chain.on_study[jumps.source] & ~chain.on_study[jumps.target])
            stay[jumps.trial[leaving], jumps.patient[leaving]] = jumps.days[leaving]
        counts = changes[..., :-1].cumsum(axis=2)
        counts[:, 0] += count_by(enrolled, days)
        return stay, counts

    def _changes(self, jumps: Jumps, enrolled: Floats, days: Floats) -> Ints:
        """The net gain of each state up to each day since the one before, and after the last."""
        shape = trials, states, width = len(enrolled), len(self.histories.chain.states), len(days) + 1
        cell = jumps.trial * (states * width) + places(
            enrolled[jumps.trial, jumps.patient] + jumps.days, days
        )
        into, out_of = (
            np.bincount(cell + state * width, minlength=trials * states * width)
            for state in (jumps.target, jumps.source)
        )
        return (into - out_of).reshape(shape)
