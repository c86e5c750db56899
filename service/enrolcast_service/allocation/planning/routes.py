"""POST /allocation/sample-size and POST /allocation/sampling-distribution."""

import numpy as np

from enrolcast import allocation
from enrolcast.allocation import play_the_winner
from enrolcast.allocation.outcomes import Outcomes
from enrolcast.errors import InputError
from enrolcast_service.allocation.planning.schemas import (
    MAX_LISTED_PATIENTS,
    AllocationSizeRequest,
    AllocationSizeResponse,
    ArmDistribution,
    ArmSize,
    CountDistribution,
    JointOutcome,
    SamplingDistributionRequest,
    SamplingDistributionResponse,
)
from enrolcast_service.allocation.planning.views import VIEWS
from enrolcast_service.allocation.schemas import TAG, arm_ids
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, Method, Notice, assumptions


def sample_size(request: AllocationSizeRequest) -> AllocationSizeResponse:
    """The large-sample size of a two-arm adaptive trial and, where it can be enumerated, its exact power."""
    ids, rates = arm_ids(request.arms), [arm.success_rate for arm in request.arms]
    null_rate = request.null_rate or rates[0]
    size = allocation.sample_size(
        request.rule.to_core(), np.array(rates), null_rate, request.alpha, request.power
    )
    used = [
        *request.rule.assumptions(),
        *assumptions(request, "alpha", "power"),
        Assumption(name="null_rate", value=null_rate, source="given" if request.null_rate else "defaulted"),
    ]
    return AllocationSizeResponse(
        patients=size.patients,
        unrounded_patients=size.unrounded,
        exact_power=size.exact_power,
        arms=[ArmSize(id=name, share_limit=size.shares[arm]) for arm, name in enumerate(ids)],
        method=Method(model="asymptotic test of the log odds ratio", assumptions=used),
        warnings=Notice.all_of(size.notices),
    )


def sampling_distribution(request: SamplingDistributionRequest) -> SamplingDistributionResponse:
    """The exact distribution and moments of the counts under two-arm play-the-winner."""
    if request.include_outcomes and request.patients > MAX_LISTED_PATIENTS:
        raise InputError(f"Outcomes are listed for up to {MAX_LISTED_PATIENTS} patients.", "include_outcomes")
    ids, rates = arm_ids(request.arms), np.array([arm.success_rate for arm in request.arms])
    found = allocation.sampling_distribution(rates, request.patients, request.first_arm_probability)
    return SamplingDistributionResponse(
        arms=[
            ArmDistribution(
                id=name,
                patients=_described(found.patients[arm]),
                successes=_described(found.successes[arm]),
                failures=_described(found.failures[arm]),
            )
            for arm, name in enumerate(ids)
        ],
        total_successes=_described(found.total_successes),
        covariance=found.covariance.tolist(),
        outcomes=_listed(found.outcomes) if request.include_outcomes else None,
        method=Method(model="play-the-winner", assumptions=assumptions(request, "first_arm_probability")),
        warnings=[],
    )


def _described(count: play_the_winner.CountDistribution) -> CountDistribution:
    return CountDistribution(mean=count.mean, sd=count.sd, probabilities=count.probabilities.tolist())


def _listed(outcomes: Outcomes) -> list[JointOutcome]:
    rows = zip(outcomes.successes.T.tolist(), outcomes.failures.T.tolist(), outcomes.chances, strict=True)
    return [JointOutcome(successes=won, failures=lost, probability=chance) for won, lost, chance in rows]


_ARMS = [{"id": "new", "success_rate": 0.8}, {"id": "standard", "success_rate": 0.6}]
OPERATIONS = [
    Operation(
        "/allocation/sample-size",
        sample_size,
        summary="How many patients does an adaptive trial need?",
        tag=TAG,
        example={"arms": _ARMS, "rule": {"name": "play-the-winner"}, "null_rate": 0.7},
    ),
    Operation(
        "/allocation/sampling-distribution",
        sampling_distribution,
        summary="What counts will play-the-winner give?",
        tag=TAG,
        example={"arms": _ARMS, "patients": 50},
        views=VIEWS,
    ),
]
