"""POST /allocation/next-patient."""

from enrolcast import allocation
from enrolcast.allocation.state import State
from enrolcast_service.allocation.next_patient.schemas import (
    AllocationDraw,
    AllocationState,
    ArmProbability,
    ArmState,
    NextPatientRequest,
    NextPatientResponse,
    UnusedResponse,
)
from enrolcast_service.allocation.schemas import TAG, arm_ids
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Method, Notice, assumptions, finite

_DEFAULT_SEED = Notice(
    code="default_seed",
    message="No seed was given, so anyone can foresee this draw. For a real trial, use a secret one.",
)


def next_patient(request: NextPatientRequest) -> NextPatientResponse:
    """Each arm's chance of getting the next patient, and a seeded draw.

    This is a calculator, and keeps nothing. Concealment of the allocation and the audit trail belong to
    your randomisation system.
    """
    ids, (state, notices) = arm_ids(request.arms), request.state()
    patient = allocation.next_patient(request.rule.to_core(), state, request.seed)
    return NextPatientResponse(
        patient_number=patient.number,
        arms=[
            ArmProbability(id=name, probability=patient.probabilities[arm]) for arm, name in enumerate(ids)
        ],
        draw=AllocationDraw(arm=ids[patient.arm], immigration_draws=patient.immigration_draws),
        state=_described(state, ids),
        method=Method(
            model=request.rule.name, assumptions=[*request.rule.assumptions(), *assumptions(request, "seed")]
        ),
        warnings=[*Notice.all_of(notices), *([] if "seed" in request.model_fields_set else [_DEFAULT_SEED])],
    )


def _described(state: State, ids: list[str]) -> AllocationState:
    return AllocationState(
        arms=[
            ArmState(
                id=name,
                successes=int(state.successes[arm, 0]),
                failures=int(state.failures[arm, 0]),
                pending=int(state.pending[arm, 0]),
                weight=finite(state.weights[arm, 0]),
            )
            for arm, name in enumerate(ids)
        ],
        waiting=[
            UnusedResponse(arm=ids[arm], outcome="success" if success else "failure")
            for arm, success in state.waiting.of_first_trial()
        ],
    )


OPERATIONS = [
    Operation(
        "/allocation/next-patient",
        next_patient,
        summary="Which arm does the next patient get?",
        tag=TAG,
        example={
            "rule": {"name": "randomised-play-the-winner"},
            "arms": [{"id": "new"}, {"id": "standard"}],
            "history": [
                {"arm": "new", "outcome": "success"},
                {"arm": "standard", "outcome": "pending"},
                {"arm": "new", "outcome": "success"},
                {"arm": "standard", "outcome": "failure", "late": True},
            ],
            "seed": 4711,
        },
    )
]
