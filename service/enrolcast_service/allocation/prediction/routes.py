"""POST /allocation/predictive-probability."""

from enrolcast import allocation
from enrolcast.allocation.contrasts import NO_EFFECT
from enrolcast.allocation.prediction import Prediction
from enrolcast.study import Study
from enrolcast_service.allocation.prediction.schemas import (
    AllocationPredictionRequest,
    AllocationPredictionResponse,
    PredictivePoint,
    StandingAgainstArm,
)
from enrolcast_service.allocation.prediction.views import VIEWS
from enrolcast_service.allocation.schemas import TAG, arm_ids, delay_assumptions
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, Method, MonteCarlo, Notice, assumptions


def predictive_probability(request: AllocationPredictionRequest) -> Study[AllocationPredictionResponse]:
    """The chance that the first arm will be shown to beat the others if the trial goes on under its rule.

    It is given for several sizes up to `max_patients`, with the further patients needed for a stated chance.
    """
    ids, (state, notices) = arm_ids(request.arms), request.state()
    margin = NO_EFFECT[request.contrast] if request.margin is None else request.margin
    used = [
        *request.rule.assumptions(),
        *assumptions(request, "prior", "contrast", "posterior_threshold", "probability", "enumerate"),
        Assumption(name="margin", value=margin, source="defaulted" if request.margin is None else "given"),
        *delay_assumptions(request.delay),
    ]

    def respond(found: Prediction) -> AllocationPredictionResponse:
        return AllocationPredictionResponse(
            predictive_probability=found.probabilities[-1],
            further_patients_needed=found.needed,
            against=[
                StandingAgainstArm(id=name, posterior_probability=probability)
                for name, probability in zip(ids[1:], found.posteriors, strict=True)
            ],
            curve=[
                PredictivePoint(further_patients=size, predictive_probability=probability)
                for size, probability in zip(found.sizes, found.probabilities, strict=True)
            ],
            exact=found.exact,
            monte_carlo=None if found.exact else MonteCarlo.of(request.simulations, request.seed),
            method=Method(model="posterior predictive under the allocation rule", assumptions=used),
            warnings=Notice.all_of([*notices, *found.notices]),
        )

    return allocation.predict_conclusion(
        request.rule.to_core(),
        state,
        request.priors(len(ids)),
        allocation.Conclusion(request.contrast, margin, request.posterior_threshold),
        request.max_patients,
        wanted=request.probability,
        delay=request.delay.to_core(len(ids)) if request.delay else None,
        simulations=request.simulations,
        seed=request.seed,
        exact=request.enumerate,
    ).then(respond)


OPERATIONS = [
    Operation(
        "/allocation/predictive-probability",
        predictive_probability,
        summary="Will going on show that the first arm is better?",
        tag=TAG,
        example={
            "rule": {"name": "play-the-winner"},
            "arms": [
                {"id": "new", "successes": 68, "failures": 20},
                {"id": "standard", "successes": 41, "failures": 21},
            ],
            "waiting": [{"arm": "new", "outcome": "success"}],
            "max_patients": 300,
            "probability": 0.6,
        },
        views=VIEWS,
    )
]
