"""The chart of a trial's possible endings."""

from enrolcast.errors import InputError
from enrolcast_service.charts.style import BLUE, ORANGE, Spec, chart
from enrolcast_service.interim.monitoring.schemas import (
    PredictiveProbabilityRequest,
    PredictiveProbabilityResponse,
)

_VISIBLE_SHARE = 1e-4


def endings_chart(request: PredictiveProbabilityRequest, response: PredictiveProbabilityResponse) -> Spec:
    if request.randomisation:
        raise InputError(
            "Under adaptive randomisation there is no chart of endings; ask for JSON.", "randomisation"
        )
    tallest = max(ending.probability for ending in response.endings)
    values = [
        {"successes": ending.further_successes, "outcome": outcome, "probability": ending.probability * share}
        for ending in response.endings
        if ending.probability > tallest * _VISIBLE_SHARE
        for outcome, share in (
            ("Succeeds", ending.success_probability),
            ("Fails", 1 - ending.success_probability),
        )
    ]
    return chart(
        "How the trial may end",
        f"The predictive probability of success is {response.predictive_probability:.1%}",
        data={"values": values},
        mark="bar",
        encoding={
            "x": {
                "field": "successes",
                "type": "ordinal",
                "title": f"Successes among the {len(response.endings) - 1} experimental patients to come",
                "axis": {"labelAngle": 0, "labelOverlap": True, "labelSeparation": 6, "ticks": False},
            },
            "y": {
                "field": "probability",
                "type": "quantitative",
                "title": "Probability",
                "axis": {"format": "~%"},
            },
            "color": {
                "field": "outcome",
                "title": None,
                "scale": {"domain": ["Succeeds", "Fails"], "range": [BLUE, ORANGE]},
            },
        },
    )
