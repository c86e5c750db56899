"""Should the trial go on? The answer at one look."""

from typing import Any

from enrolcast import interim
from enrolcast.beta import Beta
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, Estimate, Method, Notice, assumptions
from enrolcast_service.contract.views import Views
from enrolcast_service.interim.monitoring.schemas import (
    PosteriorProbabilityRequest,
    PosteriorProbabilityResponse,
    PredictiveProbabilityRequest,
    PredictiveProbabilityResponse,
    TrialEnding,
)
from enrolcast_service.interim.monitoring.views import endings_chart
from enrolcast_service.interim.schemas import TAG
from enrolcast_service.interim.tables import listing


def posterior_probability(request: PosteriorProbabilityRequest) -> PosteriorProbabilityResponse:
    """The probability that the experimental rate beats the standard's by a margin (Thall and Simon, 1994).

    The standard is a known `null_rate`, a `control_prior`, or a `control` arm.
    """
    evidence = _evidence(request, "beta-binomial posterior", [])
    decision = request.to_thresholds().decide(evidence["posterior_probability"])
    return PosteriorProbabilityResponse(decision=decision if request.has_thresholds else None, **evidence)


def predictive_probability(request: PredictiveProbabilityRequest) -> PredictiveProbabilityResponse:
    """The chance that the trial succeeds if it runs to its end (Lee and Liu, 2008), summed exactly.

    For one arm, two arms of fixed sizes, or two arms randomised adaptively (Yin, Chen and Lee, 2012).
    """
    thresholds, used = request.to_thresholds(), assumptions(request, "posterior_threshold")
    trial = request.to_hypothesis(), request.counts, request.control_counts
    endings, allocation = [], None
    if request.randomisation:
        size = request.max_total_patients or 0
        adaptive = interim.adaptive_predictive_probability(
            *trial,
            request.randomisation.to_core(),
            max_total_patients=size,
            posterior_threshold=request.posterior_threshold,
        )
        probability, allocation = adaptive.probability, adaptive.allocation
        used += request.randomisation.assumptions()
    else:
        sizes = request.max_patients or 0, (request.control and request.control.max_patients) or 0
        prediction = interim.predictive_probability(
            *trial,
            max_patients=sizes[0],
            max_control_patients=sizes[1],
            posterior_threshold=request.posterior_threshold,
        )
        probability, size, endings = prediction.probability, sum(sizes), _endings(prediction)
    ended = size == request.patients + request.control_counts.patients
    decision = (interim.FINAL_ANALYSIS if ended else thresholds).decide(probability)
    return PredictiveProbabilityResponse(
        predictive_probability=probability,
        decision=decision if ended or request.has_thresholds else None,
        allocation_probability=allocation,
        endings=endings,
        **_evidence(request, "beta-binomial predictive probability", used),
    )


def _endings(prediction: interim.Prediction) -> list[TrialEnding]:
    columns = prediction.chances, prediction.final_probabilities, prediction.success_probabilities
    return [
        TrialEnding(
            further_successes=i, probability=chance, posterior_probability=final, success_probability=wins
        )
        for i, (chance, final, wins) in enumerate(zip(*(column.tolist() for column in columns), strict=True))
    ]


def _evidence(request: PosteriorProbabilityRequest, model: str, used: list[Assumption]) -> dict[str, Any]:
    """The fields that both responses have, the decision aside."""
    before = request.to_hypothesis()
    now = before.updated(request.counts, request.control_counts)
    notices = interim.prior_notices(before.prior, request.counts, "experimental")
    if request.control:
        notices += interim.prior_notices(before.control_prior, request.control_counts, "control")
    used = [
        *request.claim_assumptions(),
        *used,
        *request.stopping_assumptions(),
        *assumptions(request, "level"),
    ]
    control_rate = Estimate.of(now.control.estimate(request.level)) if isinstance(now.control, Beta) else None
    return {
        "posterior_probability": now.probability,
        "rate": Estimate.of(now.prior.estimate(request.level)),
        "control_rate": control_rate,
        "level": request.level,
        "method": Method(model=model, assumptions=used),
        "warnings": Notice.all_of(notices),
    }


OPERATIONS = [
    Operation(
        "/interim/predictive-probability",
        predictive_probability,
        "Chance that the trial will succeed",
        TAG,
        {
            "successes": 16,
            "patients": 23,
            "max_patients": 40,
            "null_rate": 0.6,
            "posterior_threshold": 0.9,
            "prior": {"a": 0.6, "b": 0.4},
            "futility_threshold": 0.1,
        },
        Views(charts={"endings": endings_chart}, tables={"endings": listing("endings", TrialEnding)}),
    ),
    Operation(
        "/interim/posterior-probability",
        posterior_probability,
        "Probability that the treatment beats the standard",
        TAG,
        {
            "successes": 14,
            "patients": 25,
            "control_prior": {"a": 30, "b": 70},
            "margin": 0.1,
            "futility_threshold": 0.05,
            "efficacy_threshold": 0.95,
        },
    ),
]
