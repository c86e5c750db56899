"""The prior for a response rate, as the routes on binary outcomes take it."""

from typing import Annotated

from pydantic import Field

from enrolcast.beta import Beta
from enrolcast_service.contract.schemas import Input

_Weight = Annotated[float, Field(ge=0.001, le=1_000_000)]


class BetaPrior(Input):
    """A Beta(a, b) prior for a rate: its mean is a / (a + b), and it weighs as much as a + b patients."""

    a: _Weight
    """The prior's worth in successes."""
    b: _Weight
    """The prior's worth in failures."""

    def to_core(self) -> Beta:
        return Beta(self.a, self.b)


JEFFREYS_PRIOR = BetaPrior(a=0.5, b=0.5)
