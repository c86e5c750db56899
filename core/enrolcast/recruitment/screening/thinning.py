"""From those who arrive to those who are randomised: thinned by the pass chance, and delayed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.distribution.process import CountryCaps, Delay, Pending
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.screening.models import ScreeningFit
from enrolcast.recruitment.screening.pending import PendingByNode, PredictiveByNode
from enrolcast.recruitment.screening.reservations import Reservations
from enrolcast.recruitment.screening.stages import Belief
from enrolcast.recruitment.screening.timing import delay_of
from enrolcast.recruitment.screening.waiting import Waiting

_FEWEST_NODES, _MOST_NODES = 3, 15
# Rows of rates times centres, beyond which no more nodes than the fewest are used.
_WORKING_SIZE = 2_000_000
_NEGLIGIBLE_ROW = 1e-6


@dataclass(frozen=True, eq=False)
class Thinning:
    """`arrivals` predicts entries to screening, and `room` is how many more each centre may randomise.

    `country_caps` count the randomised too.

    A Poisson process of rate λ_i thinned by p_i has the rate λ_i p_i (Minois 2016, §2.3.4). That product
    is taken as the gamma with its mean and variance, in each pair of a row of the arrival rates and a
    node of the trial-wide pass chance.
    """

    arrivals: Predictive
    fit: ScreeningFit
    room: Floats
    country_caps: CountryCaps | None = None

    @cached_property
    def nodes(self) -> Belief:
        """The less sure the pass chance is beside the arrival rate, the more nodes it takes to be smooth."""
        rates, passing = self.arrivals.rates, self.fit.passing
        active = (self.arrivals.ceiling() > 0) + 1e-6
        weights, means = rates.row_weights, rates.shape * rates.scale * active
        total = weights @ means.sum(axis=1)
        variance = weights @ ((means.sum(axis=1) - total) ** 2 + (means * rates.scale).sum(axis=1))
        shares = weights @ means / total
        ratio = passing.shared_spread(shares) * total / np.sqrt(variance)
        most = min(_MOST_NODES, _WORKING_SIZE // rates.shape.size)
        return passing.nodes(shares, max(int(min(2 + 3 * ratio**2, most)), _FEWEST_NODES))

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints]:
        weights = np.outer(self.arrivals.rates.row_weights, self.nodes.weights)
        row, node = np.nonzero(weights > _NEGLIGIBLE_ROW)
        return row, node

    @cached_property
    def _rates(self) -> Rates:
        rates, nodes, (row, node) = self.arrivals.rates, self.nodes, self._pairs
        weights = rates.weights[row] * nodes.weights[node, None]
        # Any centre still to be added is like one picked from these.
        typical = nodes.mean.mean(axis=1)
        spread = nodes.mean.var(axis=1) + nodes.variance.mean(axis=1)
        shape, scale = _product(rates.shape[row], rates.scale[row], nodes.mean[node], nodes.variance[node])
        new_shape, new_scale = _product(
            rates.new_shape[row], rates.new_scale[row], typical[node], spread[node]
        )
        return Rates(
            weights / weights.sum(), shape, scale, new_shape, new_scale, rates.regime[row], rates.clock
        )

    @cached_property
    def randomised(self) -> Predictive:
        """Further patients randomised by each day."""
        return self._predictive(delay_of(self.fit.passes), self.fit.waiting)

    @cached_property
    def secured(self) -> Predictive:
        """Further patients who have entered screening by each day and will be randomised in the end."""
        return self._predictive(Delay(), self.fit.waiting.at_once())

    @cached_property
    def from_waiting(self) -> Floats:
        """How many of each centre's patients in screening are expected to pass."""
        waiting = self.fit.waiting
        return waiting.by_centre(waiting.chances(self.fit.passing.moments[0]), len(self.room))

    @cached_property
    def screened(self) -> Predictive:
        """Further entries to screening. Under a cap, they stop at the number expected to fill it."""
        places, chances = np.maximum(self.room - self.from_waiting, 0), self.fit.passing.moments[0]
        if caps := self.country_caps:
            rates = self.arrivals.rates
            pace = rates.row_weights @ (rates.shape * rates.scale) * self.arrivals.rough_exposure(365)
            taken, entering, passing = (
                np.bincount(caps.country + 1, each, len(caps.room) + 1)[1:]
                for each in (self.from_waiting, pace, pace * chances)
            )
            caps = replace(
                caps, room=np.rint(np.maximum(caps.room - taken, 0) * entering / (passing + 1e-300))
            )
        return replace(self.arrivals, room=np.rint(places / chances), country_caps=caps)

    def _predictive(self, delay: Delay, waiting: Waiting) -> Predictive:
        new = PredictiveByNode(
            self.arrivals.schedule,
            self._rates,
            self.room,
            delay,
            None,
            self.arrivals.budget,
            self.country_caps,
        )
        if not len(waiting.size):
            return new
        places, eventually = Reservations(new, waiting), waiting.chances(self.nodes.mean)
        holding = places.holders > 0
        if not holding.any():
            return new

        def chance(days: Floats) -> Floats:
            each: Floats = eventually[..., None] * waiting.timetable[:, waiting.columns(days)][waiting.row]
            if len(places.contested):
                empty = places.left_empty(np.tensordot(self.nodes.weights, each, 1), days)
                each = 1 - (1 - each) * empty[waiting.centre]
            return each[:, holding]

        pending = Pending(waiting.centre[holding], places.holders[holding], chance)
        return replace(new, room=self.room - places.held, pending=PendingByNode.of(pending, self._pairs[1]))


def _product(shape: Floats, scale: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The gamma that matches a gamma times an independent factor with this mean and variance."""
    widening = 1 + (shape + 1) * variance / mean**2
    return shape / widening, scale * mean * widening
