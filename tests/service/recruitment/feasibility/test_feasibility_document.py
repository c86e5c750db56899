"""/feasibility of a whole trial document, beside /forecast of the same."""

import pytest

from benchmarks.trials import AS_OF, on
from enrolcast.errors import InputError
from enrolcast_service.recruitment.examples import TRIAL_WITH_COUNTS
from tests.oracles.followed_trials import ask, completion_days
from tests.service.recruitment.whole_documents import chance, with_trial
from tests.support import warning_codes

CENTRES = [{"id": f"C{n}", "opening_window": {"earliest": on(10), "latest": on(200)}} for n in range(30)]
PROMISED = [centre | {"expected_rate_per_month": 0.4 + n / 20} for n, centre in enumerate(CENTRES)]
REQUEST = {"trial": {"as_of": str(AS_OF), "centres": CENTRES}, "target": 400, "deadline": on(600)}
PRIOR = {"prior": {"rate_per_month": 1}}


@pytest.mark.parametrize("rates", ["adaptive", "constant"])
@pytest.mark.parametrize(
    ("centres", "model"),
    [
        (CENTRES, PRIOR),
        (CENTRES, {"prior": {"rate_per_month": 1, "within_factor": 1.2}}),
        (PROMISED, {}),
        (PROMISED[:12] + CENTRES[12:], {}),
        (PROMISED[:12] + CENTRES[12:], PRIOR),
    ],
)
def test_planned_centres_get_the_dates_of_the_forecast(centres, model, rates):
    request = with_trial(REQUEST, centres=centres) | {"model": model | {"rates": rates}}
    found, expected = ask("/feasibility", request), ask("/forecast", request)
    assert completion_days(found) == pytest.approx(completion_days(expected), rel=0.01)
    assert chance(found) == pytest.approx(chance(expected), abs=0.01)


def test_known_parameters_differ_by_the_doubt_that_the_warning_names():
    request = with_trial(REQUEST, centres=PROMISED) | {
        "model": {"parameters": {"shape": 9, "rate_per_month": 1}}
    }
    assert "wider_than_forecast" in warning_codes(ask("/feasibility", request))
    without = ask("/feasibility", request | {"between_trial_sd": 0})
    assert completion_days(without) == completion_days(ask("/forecast", request))


def test_the_request_overrules_promises_and_promises_overrule_history():
    request = with_trial(REQUEST, centres=PROMISED[:3] + CENTRES[3:5]) | {"history": [TRIAL_WITH_COUNTS]}
    result = ask(
        "/feasibility", request | {"centre_rates": {"C0": 7}, "centre_hypotheses": {"C1": "high-third"}}
    )
    assert [each["basis"] for each in result["centres"]] == [
        "given-rate",
        "high-third",
        "given-rate",
        "gamma",
        "gamma",
    ]
    assert [result["centres"][n]["rate_per_month"]["estimate"] for n in (0, 2)] == pytest.approx([7, 0.5])


def test_a_past_trial_is_judged_by_the_centres_that_opened_and_not_by_their_promises():
    first, *rest = TRIAL_WITH_COUNTS["centres"]
    centres = [first | {"expected_rate_per_month": 9}, rest[0] | {"expected_rate_per_month": 1}, *rest[1:]]
    past = TRIAL_WITH_COUNTS | {
        "centres": [*centres, {"id": "C1", "planned_on": on(-200)}],
        "further_centres": [{"count": 5}],
        "centres_complete": False,
    }
    found, expected = (
        ask("/feasibility", REQUEST | {"history": [each]}) for each in (past, TRIAL_WITH_COUNTS)
    )
    assert found["overlap"] == expected["overlap"]


def test_counts_by_period_are_patients_already():
    centres = [{"id": "A", "opened_on": on(-50)}]
    request = with_trial(REQUEST, centres=centres, periods=[{"start": on(-30), "end": on(0), "enrolled": 2}])
    with pytest.raises(InputError, match="patients already") as refused:
        ask("/feasibility", request | {"model": PRIOR})
    assert refused.value.field == ("trial", "periods")
