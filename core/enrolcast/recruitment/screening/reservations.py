"""Caps count randomised patients, so those now in screening compete with later arrivals for places."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.distribution.moments import capped
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.distribution.rates import gamma_shape
from enrolcast.recruitment.screening.waiting import Waiting

_MOST_NODES = 13


@dataclass(frozen=True, eq=False)
class Reservations:
    """Each waiting patient holds one of the centre's places, while there are any; the longest wait first.

    New arrivals fill the other places. A place whose holder is not randomised goes to the overflow of
    both, with the chance that makes the centre's mean that of min(waiting who pass + new who pass, room).
    `process` is that of the new arrivals who pass, with all the room.
    """

    process: Process
    waiting: Waiting

    @cached_property
    def _queue(self) -> Floats:
        return self.waiting.by_centre(1, len(self.process))

    @cached_property
    def held(self) -> Floats:
        """For each centre."""
        return np.minimum(self._queue, self.process.room)

    @cached_property
    def holders(self) -> Floats:
        """For each group of waiting patients."""
        waiting = self.waiting
        ahead = self._queue.cumsum()[waiting.centre] - waiting.size.cumsum()
        holders: Floats = np.clip(self.process.room[waiting.centre] - ahead, 0, waiting.size)
        return holders

    @cached_property
    def contested(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.process.room) & (self.held > 0))

    def left_empty(self, chances: Floats, days: Floats) -> Floats:
        """The chance that a place is still empty if its holder has not been randomised: (centres, days).

        `chances` is each group's chance of having been randomised, as (groups, days).
        """
        centres = self.contested
        room, held, queue = (each[centres, None] for each in (self.process.room, self.held, self._queue))
        expected = np.zeros((2, len(self.process), len(days)))
        for total, size in zip(expected, (self.waiting.size, self.holders), strict=True):
            np.add.at(total, self.waiting.centre, size[:, None] * chances)
        of_all, of_holders = expected[:, centres]
        passed, weights = _binomial_nodes(queue, of_all / queue)
        passed = np.minimum(passed, held)
        mean, odds = self._new_patients(days)

        def shortfall(places: Floats, wanted: Bools) -> Floats:
            """E[places that new patients do not fill], where wanted."""
            each = (np.broadcast_to(values, wanted.shape)[wanted] for values in (mean, odds, places))
            filled = np.zeros(wanted.shape)
            filled[wanted] = capped(*each)[0][0]
            return (places - filled) * wanted

        matters = (weights > 1e-9) & (passed < held)
        gaps = shortfall(room - passed, matters) - shortfall(room - held, np.asarray(matters.any(axis=0)))
        empty = (weights * matters * gaps).sum(axis=0)
        vacated = np.where(queue > held, held - of_holders, (weights * (held - passed)).sum(axis=0))
        result = np.ones((len(self.process), len(days)))
        result[centres] = np.clip(empty / np.maximum(vacated, 1e-9), 0, 1)
        return result

    @cached_property
    def _contested_process(self) -> Process:
        return replace(self.process, pending=None).select(self.contested)

    @cached_property
    def _rate_moments(self) -> tuple[Floats, Floats]:
        """E[rate; path] as (paths, centres), and E[log rate]."""
        rates = self._contested_process.rates
        log_rate = rates.row_weights @ (special.digamma(rates.shape) + np.log(rates.scale))
        return rates.weights.T @ (rates.shape * rates.scale), log_rate

    def _new_patients(self, days: Floats) -> tuple[Floats, Floats]:
        """Mean and odds of a negative binomial whose gamma has the right mean and mean logarithm."""
        process, (rate, log_rate) = self._contested_process, self._rate_moments
        exposure, chances = process.exposure(process.schedule, days, 1)
        exposure = (exposure * chances).sum(axis=-1) + 1e-12
        mean = (rate[..., None] * exposure).sum(axis=0)
        log_exposure = np.tensordot(process.rates.weights.sum(axis=0), np.log(exposure), 1)
        return mean, mean / gamma_shape(np.maximum(np.log(mean) - log_rate[:, None] - log_exposure, 1e-7))


def _binomial_nodes(size: Floats, chance: Floats) -> tuple[Floats, Floats]:
    """Values and weights along a new first axis: all of a small binomial, a lattice on a large one."""
    count = int(min(size.max() + 1, _MOST_NODES))
    chance = np.clip(chance, 1e-12, 1 - 1e-12)
    step = np.maximum(np.ceil(7 * np.sqrt(size * chance * (1 - chance)) / _MOST_NODES), 1)
    span = step * (count - 1)
    first = np.maximum(np.minimum(np.rint(size * chance - span / 2), size - span), 0)
    values = first + step * np.arange(count)[:, None, None]
    within = np.minimum(values, size)
    logs = within * special.logit(chance) - special.betaln(within + 1, size - within + 1)
    weights = np.exp(logs - logs.max(axis=0)) * (values <= size)
    return within, weights / weights.sum(axis=0)
