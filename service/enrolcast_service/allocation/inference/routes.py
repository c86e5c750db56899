"""POST /allocation/inference."""

from enrolcast import allocation
from enrolcast.errors import InputError
from enrolcast_service.allocation.inference.schemas import (
    ArmInference,
    AsymptoticIntervals,
    ConditionalTest,
    InferenceRequest,
    InferenceResponse,
)
from enrolcast_service.allocation.inference.views import VIEWS
from enrolcast_service.allocation.schemas import TAG, arm_ids
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Estimate, Method, Notice, assumptions


def inference(request: InferenceRequest) -> InferenceResponse:
    """Credible intervals for each arm's success rate, and the chance that each arm is best.

    For two arms there are also the difference, ratio and odds ratio, their asymptotic intervals and,
    after play-the-winner, the exact conditional test.
    """
    ids = arm_ids(request.arms)
    found = allocation.infer(
        [allocation.ArmCounts(arm.successes, arm.failures) for arm in request.arms],
        request.priors(len(ids)),
        request.level,
        request.interval,
        request.rule.to_core() if request.rule else None,
        request.delayed_responses,
        request.null_ratio,
        request.design_prior,
    )
    test = found.conditional
    if request.null_ratio != 1 and not test:
        message = "This is for the conditional test, which needs two arms, play-the-winner and no delays."
        raise InputError(message, "null_ratio")
    credible = {name: Estimate.of(interval) for name, interval in found.credible.items()}
    asymptotic = {str(name): Estimate.of(interval) for name, interval in found.asymptotic.items()}
    prior, model = "prior", "independent Beta posteriors"
    if request.design_prior:
        prior, model = "design_prior", "joint posterior under the Jeffreys prior of play-the-winner"
    used = assumptions(request, prior, "level", "interval", *(["null_ratio"] if test else []))
    if request.rule:
        used += [*request.rule.assumptions(), *assumptions(request, "delayed_responses")]
    return InferenceResponse(
        level=request.level,
        difference=credible.get("difference"),
        ratio=credible.get("ratio"),
        odds_ratio=credible.get("odds_ratio"),
        arms=[
            ArmInference(
                id=name,
                success_rate=Estimate.of(found.rates[arm]),
                simultaneous_success_rate=Estimate.of(found.joint_rates[arm]),
                probability_best=found.probabilities_best[arm],
            )
            for arm, name in enumerate(ids)
        ],
        asymptotic=AsymptoticIntervals(**asymptotic) if asymptotic else None,
        conditional_test=None
        if test is None
        else ConditionalTest(
            p_including=test.p_including,
            p_excluding=test.p_excluding,
            mid_p=test.mid_p,
            ratio=Estimate.of(test.ratio),
        ),
        method=Method(model=model, assumptions=used),
        warnings=Notice.all_of(found.notices),
    )


OPERATIONS = [
    Operation(
        "/allocation/inference",
        inference,
        summary="Which arm is better, and by how much?",
        tag=TAG,
        example={
            "arms": [
                {"id": "new", "successes": 68, "failures": 20},
                {"id": "standard", "successes": 41, "failures": 21},
            ],
            "rule": {"name": "play-the-winner"},
        },
        views=VIEWS,
    )
]
