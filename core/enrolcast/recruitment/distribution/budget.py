"""A bound on the work that one question may take."""

import math
from dataclasses import dataclass

from enrolcast.errors import InputError


@dataclass(eq=False)
class Budget:
    """Rough seconds on one core. They are worked out from sizes, not timed, so an answer never varies.

    Limits on single sizes cannot do this: work goes as centres × dates × windows × pauses × caps.
    """

    seconds: float = math.inf
    spent: float = 0

    @property
    def spare(self) -> float:
        """What may go on refinements that an answer can do without."""
        return self.seconds / 3 - self.spent

    def charge(self, nanoseconds: float) -> None:
        """Before doing the work, so that a refusal is quick."""
        self.spent += nanoseconds / 1e9
        if self.spent > self.seconds:
            message = (
                "This is too much to work out in one request: many centres have their own opening window, "
                "pauses or cap. Ask for fewer dates, quantiles or own targets, give windows as dates, leave "
                "out short pauses, or use `constant` rates."
            )
            raise InputError(message, "trial", "centres")
