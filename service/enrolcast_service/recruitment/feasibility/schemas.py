"""What /feasibility takes and returns."""

from typing import Literal

from pydantic import Field

from enrolcast.recruitment.feasibility import Hypothesis, NewHypothesis, SharedHypothesis
from enrolcast.recruitment.feasibility.similarity import CentreSet
from enrolcast_service.contract.limits import MAX_CENTRES
from enrolcast_service.contract.schemas import Estimate, Output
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
    """Investigators' own figures by centre id, in patients per month. They overrule every other source, the
    trial's `expected_rate_per_month` included."""
    centre_rate_shape: Shape | None = None
    """A centre's true rate is gamma about its investigator's figure, with this shape. The default is 2, a
    coefficient of variation of 0.71; with `plug-in` the figures are taken as exact."""
    between_trial_sd: float | None = Field(default=None, ge=0, le=3)
    """The standard deviation of the log of one factor on all rates: how far the trial as a whole may differ
    from its sources. By default 0.25, updated by `history` if that has several trials; with `model.prior`
    and no `history`, what its `within_factor` implies."""
    compare_hypotheses: bool = False
    """Whether to return `hypotheses`, the completion date under every pair of hypotheses."""
    compare_history: bool = False
    """Whether to return `history_pairs`, which tests whether the trials of `history` recruited alike."""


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


class RateRegression(Output):
    """The least-squares line of shared centres' own rates in the second trial on those in the first."""

    slope: Estimate
    """With its interval at `level`."""
    intercept_per_month: Estimate
    """The second trial's rate at a centre that enrolled nobody in the first."""
    correlation: float | None
    """Between the two rates; null if all are the same in the second trial."""
    p_value: float | None
    """Student's two-sided test that the slope is 1; null if the line passes through every centre."""
    slope_if_unchanged: float
    """About the slope that chance in the counts would give if no centre's true rate had changed."""


class ComparedGamma(GammaFit):
    """The maximum-likelihood gamma of some of a past trial's centres."""

    centres: int
    """How many it was fitted to."""


class WaldTest(Output):
    """Whether two past trials' centres draw their rates from the same gamma."""

    centres: CentreSet
    """Each trial's centres: `all`, those `shared` with the other, or the rest."""
    first: ComparedGamma
    """The fit in the first trial."""
    second: ComparedGamma
    """The fit in the second trial."""
    rate_ratio: Estimate
    """The second's mean rate over the first's, with its interval at `level`."""
    rate_p_value: float
    """The two-sided test that the mean rates are the same."""
    statistic: float | None
    """Wald's χ², on 2 degrees of freedom, for shape and mean rate together; null if a shape is unbounded."""
    p_value: float | None
    """The p-value of `statistic`."""


class HistoryPair(Output):
    """Two finished trials compared (Minois 2016, §3.1.3)."""

    first: int
    """One trial's place in `history`, from 0."""
    second: int
    """The other's, which is later in the list."""
    shared_centres: int
    """The centres that recruited in both."""
    regression: RateRegression | None
    """Null without 3 shared centres whose first rates differ."""
    wald_tests: list[WaldTest]
    """One for each set of centres of which both trials have 3 or more, with a patient among them."""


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
    history_pairs: list[HistoryPair] = Field(default_factory=list)
    """With `compare_history`, every pair of the trials in `history`."""
