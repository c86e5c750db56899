"""/cost-forecast of a whole trial document."""

import pytest

from benchmarks.trials import AS_OF, on
from enrolcast.errors import InputError
from tests.oracles.followed_trials import MONTH, ask
from tests.service.recruitment.whole_documents import NAMED, RUNNING, with_trial
from tests.support import warning_codes

KNOWN = {"parameters": {"shape": 1e6, "rate_per_month": MONTH}}


def cost(trial, costs, target=100, **more):
    request = {"trial": {"as_of": str(AS_OF), **trial}, "target": target, "model": KNOWN, "costs": costs}
    return ask("/cost-forecast", request | more)


def test_unnamed_centres_are_costed_together_and_the_parts_add_up():
    request = RUNNING | {"costs": {"per_screened": 10, "per_centre": 500}, "milestones": [300]}
    result = ask("/cost-forecast", request)
    assert [centre["id"] for centre in result["centres"]] == NAMED
    for parts in (result["countries"], [*result["centres"], result["further_centres"]]):
        assert sum(part["mean"] for part in parts) == pytest.approx(result["cost"]["mean"])
    assert result["by_kind"]["per_screened"]["mean"] == pytest.approx(
        10 * result["to_screen"]["mean"], rel=0.02
    )
    expected = ask("/forecast", RUNNING | {"milestones": [300]})
    assert all(result[name] == expected[name] for name in ("completion", "milestones", "to_screen"))
    with pytest.raises(InputError, match="no centre 'further-1'"):
        ask("/cost-forecast", request | {"centre_costs": {"further-1": {"per_centre": 1}}})


def test_the_price_lists_pass_probability_overrules_the_documents():
    result = ask("/cost-forecast", RUNNING | {"costs": {"per_screened": 1, "pass_probability": 1}})
    assert result["cost"]["mean"] == pytest.approx(result["remaining"])


def test_an_idle_centre_is_paid_for_and_one_that_never_opens_is_not():
    further = [{"count": 10, "idle_share": 0.5, "opening_window": {"earliest": on(1), "latest": on(1)}}]
    result = cost(
        {"centres": [{"id": "A", "opened_on": on(1)}], "further_centres": further}, {"per_centre": 1}
    )
    assert (result["cost"]["mean"], result["method"]["assumptions"][-1]["value"]) == (11, "simulated")
    request = with_trial(RUNNING, further_centres=[], country_caps={}) | {"target": 900, "deadline": on(3000)}
    learnt = ask("/cost-forecast", request | {"costs": {"per_centre": 1}, "simulations": 500})[
        "further_centres"
    ]
    assert learnt["mean"] == pytest.approx(learnt["centres"], abs=0.2)


def test_a_centre_is_paid_from_its_opening_though_screening_delays_its_first_patient():
    centres = [{"id": "Open", "opened_on": on(-9)}, {"id": "Planned", "opened_on": on(11)}]
    result = cost(
        {"centres": centres, "screening": {"days": 30}}, {"per_centre": 1000, "per_centre_month": MONTH}
    )
    paid = [centre["mean_by_kind"] for centre in result["centres"]]
    assert [each["per_centre"] for each in paid] == [0, 1000]
    # They enrol one a day from times 20 and 40, so the hundredth patient comes at time 80.
    assert [each["per_centre_month"] for each in paid] == pytest.approx([80, 70], abs=0.6)


def test_a_trial_ends_when_its_countries_are_full():
    centres = [{"id": name, "country": "FR", "opened_on": on(1)} for name in "AB"]
    trial = {"centres": centres, "country_caps": {"FR": 40}, "screening": {"pass_probability": 0.5}}
    result = cost(trial, {"per_screened": 1, "per_centre_month": MONTH})
    assert {"recruitment_may_fall_short", "target_unreachable"} <= warning_codes(result)
    means = [result["by_kind"][kind]["mean"] for kind in ("per_screened", "per_centre_month")]
    assert means == pytest.approx([80, 40], rel=0.02)


@pytest.mark.parametrize("centre", [{"centre": "A"}, {}])
def test_periods_date_the_follow_up_that_is_left(centre):
    periods = [
        {"start": on(-299), "end": on(-200), "enrolled": 30, **centre},
        {"start": on(-39), "end": on(0), "enrolled": 10, **centre},
    ]
    centres = [{"id": "A", "opened_on": on(-299), "enrolled": 40}, {"id": "B", "opened_on": on(5)}]
    result = cost(
        {"centres": centres, "periods": periods}, {"per_patient_month": MONTH}, 40, follow_up_days=100
    )
    assert result["cost"]["mean"] == pytest.approx(10 * 80)
    assert "enrolment_dates_assumed" not in warning_codes(result)
