"""What fitting a model to a trial finds."""

from dataclasses import dataclass

from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.fitting.drift import Drift
from enrolcast.recruitment.fitting.gaps import Gap
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.fitting.observed import Observed
from enrolcast.recruitment.fitting.posterior import Posterior
from enrolcast.recruitment.record.trial import Trial


@dataclass(frozen=True, eq=False)
class Fit:
    """`posterior` is the constant-rate model's, whichever model `rates` comes from.

    `future_paused_share` is the time that unplanned pauses will take. `drift` comes with the adaptive model.
    `against_constant` is the log Bayes factor for changing rates.

    It is the fit of `model` to what was `observed` of `trial`. `gaps` are the long stretches with no patient.
    """

    trial: Trial
    model: Model
    observed: Observed
    posterior: Posterior
    rates: Rates
    future_paused_share: float
    gaps: list[Gap]
    drift: Drift | None = None
    against_constant: float = 0

    @property
    def typical(self) -> Parameters:
        return self.posterior.typical
