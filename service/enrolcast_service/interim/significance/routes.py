"""Frequentist tests on response rates."""

from dataclasses import asdict
from typing import Any

from enrolcast import interim
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Estimate, Method, Notice, assumptions
from enrolcast_service.interim.schemas import TAG, stated
from enrolcast_service.interim.significance.schemas import (
    BinomialTestRequest,
    BinomialTestResponse,
    BonferroniRequest,
    BonferroniResponse,
    EquivalenceResponse,
    MarginTestRequest,
    NonInferiorityResponse,
    OneSidedMarginTest,
    RandomisedTest,
)


def non_inferiority(request: MarginTestRequest) -> NonInferiorityResponse:
    """Tests that the experimental rate is less than a margin below the control's, with the interval."""
    tests = _margin_tests(request)
    return NonInferiorityResponse(z=tests.not_worse.z, **_verdict(request, tests, tests.not_worse.p_value))


def equivalence(request: MarginTestRequest) -> EquivalenceResponse:
    """Tests that two rates differ by less than a margin, by two one-sided tests, with the interval."""
    tests = _margin_tests(request)
    return EquivalenceResponse(
        not_worse=OneSidedMarginTest(z=tests.not_worse.z, p_value=tests.not_worse.p_value),
        not_better=OneSidedMarginTest(z=tests.not_better.z, p_value=tests.not_better.p_value),
        **_verdict(request, tests, tests.equivalence_p_value),
    )


def _margin_tests(request: MarginTestRequest) -> interim.MarginTests:
    return interim.margin_tests(
        request.counts,
        request.control.counts,
        margin=request.margin,
        level=request.level,
        variance=request.variance,
    )


def _verdict(request: MarginTestRequest, tests: interim.MarginTests, p_value: float) -> dict[str, Any]:
    used = assumptions(request, "margin", "alpha", "variance")
    return {
        "rejected": p_value <= request.alpha,
        "p_value": p_value,
        "difference": Estimate.of(tests.difference),
        "level": request.level,
        "method": Method(model="normal approximation to a difference of rates", assumptions=used),
        "warnings": Notice.all_of(tests.notices),
    }


def binomial_test(request: BinomialTestRequest) -> BinomialTestResponse:
    """The exact one-sided test that one arm's rate is above a known rate, with its critical count."""
    test = interim.binomial_test(
        request.counts,
        null_rate=request.null_rate,
        alpha=request.alpha,
        level=request.level,
        alternative_rate=request.rate_under_alternative,
    )
    randomised = interim.randomised_test(
        request.counts,
        null_rate=request.null_rate,
        alpha=request.alpha,
        alternative_rate=request.rate_under_alternative,
    )
    used = stated(request, "null_rate", "alpha", "rate_under_alternative", "seed")
    return BinomialTestResponse(
        rejected=test.p_value <= request.alpha,
        p_value=test.p_value,
        rate=Estimate.of(test.rate),
        level=request.level,
        critical_successes=test.critical_successes,
        type_one_error=test.size,
        power=test.power,
        randomised=RandomisedTest(**asdict(randomised), rejected=randomised.rejects(request.seed)),
        method=Method(model="exact binomial test", assumptions=used),
        warnings=Notice.all_of(test.notices),
    )


def bonferroni(request: BonferroniRequest) -> BonferroniResponse:
    """Shares a significance level among several looks, so that the overall type I error stays within it."""
    shared = interim.bonferroni(request.alpha, request.looks, request.weights, request.p_values)
    return BonferroniResponse(
        alphas=shared.levels,
        rejected_at_look=None if shared.rejected_at is None else shared.rejected_at + 1,
        method=Method(model="Bonferroni", assumptions=assumptions(request, "alpha", "looks", "weights")),
        warnings=[],
    )


OPERATIONS = [
    Operation(
        "/interim/non-inferiority",
        non_inferiority,
        "Non-inferiority test",
        TAG,
        {"successes": 396, "patients": 583, "control": {"successes": 233, "patients": 328}, "margin": 0.1},
    ),
    Operation(
        "/interim/equivalence",
        equivalence,
        "Equivalence test",
        TAG,
        {
            "successes": 28,
            "patients": 40,
            "control": {"successes": 31, "patients": 40},
            "margin": 0.1,
            "alpha": 0.05,
        },
    ),
    Operation(
        "/interim/binomial-test",
        binomial_test,
        "Exact one-arm test",
        TAG,
        {"successes": 6, "patients": 10, "null_rate": 0.25, "alpha": 0.05},
    ),
    Operation(
        "/interim/bonferroni",
        bonferroni,
        "Significance levels for several looks",
        TAG,
        {"alpha": 0.05, "looks": 3, "weights": [1, 1, 3], "p_values": [0.04, 0.008]},
    ),
]
