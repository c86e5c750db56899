"""POST /allocation/compare."""

from dataclasses import asdict

import numpy as np

from enrolcast import allocation
from enrolcast.allocation.comparison import Comparison, Performance
from enrolcast.study import Study
from enrolcast_service.allocation.comparison.schemas import (
    ArmPerformance,
    ArmRanking,
    ContrastCoverage,
    IntervalCoverage,
    RuleComparisonRequest,
    RuleComparisonResponse,
    RulePerformance,
    SharePoint,
)
from enrolcast_service.allocation.comparison.views import VIEWS
from enrolcast_service.allocation.rules import RuleSettings
from enrolcast_service.allocation.schemas import TAG, arm_ids, delay_assumptions
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Estimate, Method, MonteCarlo, Notice, assumptions


def compare(request: RuleComparisonRequest) -> Study[RuleComparisonResponse]:
    """Runs one planned trial under each rule.

    For each it gives the arms' shares of the patients, the success rate, the chance of ranking the arms
    correctly, and the coverage of the intervals of /allocation/inference.
    """
    ids, labels = arm_ids(request.arms), _labels(request.rules)
    scenario = allocation.Scenario(
        np.array([arm.success_rate for arm in request.arms]),
        request.patients,
        request.priors(len(ids)),
        request.delay.to_core(len(ids)) if request.delay else None,
        request.level,
        request.include_shortest,
    )
    used = [*assumptions(request, "prior", "level", "enumerate"), *delay_assumptions(request.delay)]
    for index, rule in enumerate(request.rules):
        used += rule.assumptions(f"rules.{index}.")

    def respond(found: Comparison) -> RuleComparisonResponse:
        exact = all(performance.exact for performance in found.performances)
        return RuleComparisonResponse(
            level=request.level,
            rules=[
                _described(label, performance, ids, found.sizes)
                for label, performance in zip(labels, found.performances, strict=True)
            ],
            monte_carlo=None if exact else MonteCarlo.of(request.simulations, request.seed),
            method=Method(model="independent binary responses at constant rates", assumptions=used),
            warnings=Notice.all_of(found.notices),
        )

    rules = [rule.to_core() for rule in request.rules]
    study = allocation.compare_rules(rules, scenario, request.simulations, request.seed, request.enumerate)
    return study.then(respond)


def _labels(rules: list[RuleSettings]) -> list[str]:
    """All different, since charts tell the rules apart by them."""
    labels: list[str] = []
    for position, rule in enumerate(rules, start=1):
        given = rule.model_dump(exclude={"name"}, exclude_unset=True, exclude_none=True)
        settings = ", ".join(f"{name} {value}" for name, value in given.items())
        label = f"{rule.name} ({settings})" if settings else rule.name
        labels.append(f"{label} #{position}" if label in labels else label)
    return labels


def _described(label: str, found: Performance, ids: list[str], sizes: list[int]) -> RulePerformance:
    return RulePerformance(
        rule=label,
        exact=found.exact,
        arms=[
            ArmPerformance(
                id=name,
                share=Estimate.of(found.shares[arm]),
                share_sd=found.share_sds[-1, arm],
                share_limit=found.limits[arm],
                probability_shown_better=None if found.shows_better is None else found.shows_better[arm],
                rate_coverage=IntervalCoverage(**asdict(found.rate_coverage[arm])),
            )
            for arm, name in enumerate(ids)
        ],
        success_rate=Estimate.of(found.success_rate),
        success_rate_sd=found.success_rate_sd,
        success_rate_limit=found.success_rate_limit,
        ranking=ArmRanking(**asdict(found.ranking)) if found.ranking else None,
        coverage=[
            ContrastCoverage(interval=interval, contrast=contrast, **asdict(coverage))
            for (interval, contrast), coverage in found.contrast_coverage.items()
        ],
        simultaneous_coverage=found.joint_coverage,
        curve=[
            SharePoint(patients=size, means=means.tolist(), sds=sds.tolist())
            for size, means, sds in zip(sizes, found.share_means, found.share_sds, strict=True)
        ],
    )


OPERATIONS = [
    Operation(
        "/allocation/compare",
        compare,
        summary="Which allocation rule suits the trial?",
        tag=TAG,
        example={
            "arms": [{"id": "new", "success_rate": 0.8}, {"id": "standard", "success_rate": 0.6}],
            "patients": 50,
            "rules": [
                {"name": "play-the-winner"},
                {"name": "randomised-play-the-winner"},
                {"name": "drop-the-loser"},
                {"name": "equal"},
            ],
        },
        views=VIEWS,
    )
]
