"""What /feasibility takes and returns."""

from typing import Literal

from pydantic import Field

from enrolcast.recruitment.feasibility import Hypothesis, NewHypothesis, SharedHypothesis
from enrolcast_service.contract.limits import MAX_CENTRES
from enrolcast_service.contract.schemas import Output
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.recruitment.requests import OutlookRequest, Rate, Shape
from enrolcast_service.recruitment.schemas import CentreForecast, Completion, ForecastResponse

MAX_PAST_TRIALS = 20


class FeasibilityRequest(OutlookRequest):
    """A trial with planned centres and no patients, and something that says how fast they will recruit."""

    history: list[TrialDocument] = Field(default_factory=list, max_length=MAX_PAST_TRIALS)
    """Finished trials like this one, each with its last day of recruitment as `as_of`. Centres are matched
    by `id`."""
    shared_centres: SharedHypothesis = "gamma-shared"
    """The rate of a centre that recruited in `history`: its `own-rate` again; a fresh draw from the gamma
    of all past centres or of the shared ones; or a draw from its `own-posterior`."""
    new_centres: NewHypothesis = "gamma"
    """The rate of any other centre: the mean of all past centres' rates, or of those not in this trial; a
    draw from the `gamma` of all past centres; or a draw from its low, medium or high third."""
    centre_hypotheses: dict[str, Hypothesis] = Field(default_factory=dict, max_length=MAX_CENTRES)
    """Hypotheses by centre id, such as `high-third` for a centre known to be strong."""
    centre_rates: dict[str, Rate] = Field(default_factory=dict, max_length=MAX_CENTRES)
    """Investigators' own figures by centre id, in patients per month. They overrule every other source."""
    centre_rate_shape: Shape | None = None
    """A centre's true rate is gamma about its investigator's figure, with this shape. The default is 2, a
    coefficient of variation of 0.71; with `plug-in` the figures are taken as exact."""
    between_trial_sd: float | None = Field(default=None, ge=0, le=3)
    """The standard deviation of the log of one factor on all rates: how far the trial as a whole may differ
    from its sources. By default 0.25, updated by `history` if that has several trials; with `model.prior`
    and no `history`, what its `within_factor` implies."""
    compare_hypotheses: bool = False
    """Whether to return `hypotheses`, the completion date under every pair of hypotheses."""


class GammaFit(Output):
    """A gamma distribution of centres' rates."""

    shape: float
    """The smaller it is, the more centres differ; 1,000,000 stands for no difference."""
    rate_per_month: float
    """The mean rate."""


class Overlap(Output):
    """What the new trial and `history` have in common."""

    past_centres: int
    """Centres that recruited in `history`, each counted once."""
    shared_centres: int
    """Those of them that are in the new trial."""
    share_of_centres: float
    """The shared centres as a share of the new trial's. Under a half brings a warning."""
    share_of_past_patients: float
    """The share of the past trials' patients that the shared centres enrolled."""
    gamma_all: GammaFit
    """The fit to all past centres."""
    gamma_shared: GammaFit | None
    """The fit to the shared centres; null if they are too few."""
    trial_paces: list[float]
    """For each trial of `history`, its rates over the usual level, allowing for which centres it had."""


class TrialFactor(Output):
    """What multiplies all centres' rates alike."""

    between_trial_sd: float
    """The standard deviation of its logarithm, as used."""
    source: Literal["given", "default", "history", "prior"]
    """Where that came from."""
    median: float
    """1, unless a `model.prior` draws the forecast from `history` towards the plan."""
    change_in_a_year: float
    """Rates a year after the first opening over those at the start; 1 under `constant`."""


class HypothesisForecast(Output):
    """The completion date under one pair of hypotheses."""

    shared_centres: SharedHypothesis
    """The hypothesis for centres that recruited in `history`."""
    new_centres: NewHypothesis
    """The hypothesis for the others."""
    completion: Completion
    """The date under that pair, and how sure it is."""


class PlannedCentreForecast(CentreForecast):
    """A planned centre. Its `rate_per_month` is before `trial_factor`."""

    shared: bool
    """Whether it recruited in `history`."""
    basis: Literal[Hypothesis, "given-rate"]
    """Where its rate came from."""


class FeasibilityResponse(ForecastResponse):
    """How long a trial that has not started will take."""

    centres: list[PlannedCentreForecast]  # type: ignore[assignment]
    """Each centre, in the order given."""
    trial_factor: TrialFactor
    """The doubt about the trial as a whole, and its expected slowdown."""
    overlap: Overlap | None
    """What the trial shares with `history`; null without one."""
    hypotheses: list[HypothesisForecast]
    """With `compare_hypotheses`, every pair. `centre_rates` and `centre_hypotheses` hold in all of them."""
