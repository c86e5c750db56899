"""/cost-forecast against Minois's (2016) formulas and against accounts kept patient by patient."""

import numpy as np
import pytest

from benchmarks.studies.cost import CASES, covered
from enrolcast_service.recruitment.convert import to_fitted
from enrolcast_service.recruitment.requests import FitRequest
from tests.oracles.accounts import KINDS, Accounts, future_screenings, price_lists
from tests.oracles.followed_trials import AS_OF, MONTH, ask, on, values
from tests.oracles.whole_trials import awkward_request

PRICES = dict(zip(KINDS, (900, 4000, 300, 20_000, 2500), strict=True))
PRICED = {
    "costs": PRICES | {"pass_probability": 0.7},
    "country_costs": {"B": {"per_centre_month": 4000, "per_patient_month": 700}},
    "centre_costs": {"C1": {"pass_probability": 0.3, "per_screened": 2000}, "C3": {"per_centre_month": 0}},
}


def steady(request):
    """The same trial, with its open centres only and nothing to stop them."""
    centres = [
        {key: each[key] for key in ("id", "country", "opened_on")} for each in request["trial"]["centres"][:5]
    ]
    return request | {"trial": request["trial"] | {"centres": centres}}


def with_country_caps(request):
    """A fills long before the end, and B in about half the trials."""
    return request | {"trial": request["trial"] | {"country_caps": {"A": 62, "B": 32}}}


def agrees(found, sample, error=0):
    spread = np.hypot(np.std(sample) / np.sqrt(len(sample)), error)
    return abs(found - np.mean(sample)) <= 4 * spread + 1e-6


@pytest.mark.parametrize(
    ("asked", "means"),
    [
        (awkward_request(), "simulated"),
        (awkward_request() | {"follow_up_days": 100}, "simulated"),
        (awkward_request() | {"model": awkward_request()["model"] | {"rates": "adaptive"}}, "simulated"),
        (with_country_caps(awkward_request()), "simulated"),
        (steady(awkward_request()), "closed-form"),
        (steady(awkward_request()) | {"follow_up_days": 100}, "closed-form"),
    ],
)
def test_agrees_with_accounts_kept_patient_by_patient(asked, means):
    request = asked | PRICED | {"dates": [on(50), on(130), on(9000)], "deadline": on(90), "simulations": 4000}
    result = ask("/cost-forecast", request)
    assert result["method"]["assumptions"][-1]["value"] == means
    process = to_fitted(
        FitRequest.model_validate({key: request[key] for key in ("trial", "model")})
    ).predictive
    passing = np.array([prices["pass_probability"] for prices in price_lists(request)])
    rng, accounts = np.random.default_rng(1), Accounts(request)
    # Rates that drift can slow without limit, so no number of days lets the oracle see every closing out.
    drifting = "rates" in request["model"]
    days = 2000 if drifting or process.country_caps else 700
    trials = [future_screenings(process, passing, days, rng) for _ in range(400)]
    kinds, ends = map(np.array, zip(*(accounts.bills(*trial) for trial in trials), strict=True))
    total = kinds.sum(axis=1)

    summaries = [*(result["by_kind"][kind] for kind in KINDS), result["cost"]]
    for summary, sample in zip(summaries, [*kinds.T, total], strict=True):
        assert agrees(summary["mean"], sample, summary["mean_standard_error"])
    for each in result["cost"]["quantiles"]:
        assert (total <= each["value"]).mean() == pytest.approx(each["probability"], abs=0.07)
    for point, day in zip(result["curve"], (50, 130), strict=False):
        so_far = np.array([accounts.bills(*trial, by=day)[0] for trial in trials])
        assert all(map(agrees, point["mean_by_kind"].values(), so_far.T))
    assert values(result["curve"][-1]) == pytest.approx(values(result["cost"]))

    for index, centre in enumerate(result["centres"]):
        if (closed := centre["if_closed"]) and not (drifting and index == 0):
            costs, later = map(
                np.array, zip(*(accounts.bills(*t, without=index) for t in trials), strict=True)
            )
            assert agrees(
                closed["cost_change"], costs.sum(axis=1) - total, closed["cost_change_standard_error"]
            )
            assert agrees(closed["delay_days"], later - ends, 0.01)
            assert agrees(closed["probability_by_deadline_change"], 1.0 * (later <= 90) - (ends <= 90), 0.002)


def test_known_rates_give_the_thesis_formulas():
    passing, running = np.array([0.9, 0.5, 0.6, 0.25]), np.array([1000, 2500, 6000, 2500])
    centres = [{"id": str(index), "opened_on": on(1)} for index in range(4)]
    own = zip(passing.tolist(), running.tolist(), strict=True)
    request = {
        "trial": {"as_of": str(AS_OF), "centres": centres},
        "target": (k := 50),
        "model": {"parameters": {"shape": 1e6, "rate_per_month": 2}},
        "costs": PRICES,
        "centre_costs": {
            str(i): {"pass_probability": p, "per_centre_month": g} for i, (p, g) in enumerate(own)
        },
    }
    result = ask("/cost-forecast", request)
    c2, c1, c3, f, _ = PRICES.values()
    rates, g = 2 / passing, running.sum()
    total, failing = passing @ rates, (1 - passing) @ rates
    mean = (c1 + c2) * k + c2 * k * failing / total + c3 * (k - 1) * k / total / 2 + g * k / total + 4 * f
    bracket = (
        c2 * (passing * failing - (1 - passing) * total)
        + c3 * (k - 1) * passing / 2
        + passing * g
        - running * total / rates
    )
    changes = k * rates / (total * (total - passing * rates)) * bracket - f
    closed = [centre["if_closed"] for centre in result["centres"]]
    assert result["cost"]["mean"] == pytest.approx(mean, rel=2e-5)
    assert [each["cost_change"] for each in closed] == pytest.approx(changes, abs=10)
    assert [each["delay_days"] for each in closed] == pytest.approx(
        [k * MONTH * (1 / 6 - 1 / 8)] * 4, rel=3e-4
    )


def test_learnt_pass_chances_give_the_failures_seen_so_far():
    centres = [
        {"id": str(index), "opened_on": on(-299), "enrolled": 40, "screened": screened, "in_screening": 5}
        for index, screened in enumerate([55, 85, 125, 65])
    ]
    request = {
        "trial": {"as_of": str(AS_OF), "centres": centres},
        "target": 320,
        "costs": {"per_screened": 1},
    }
    result = ask("/cost-forecast", request | {"model": {"rates": "constant"}})
    assert result["cost"]["mean"] == pytest.approx(310, rel=0.04)
    chances = [centre["pass_probability"] for centre in result["centres"]]
    assert chances == pytest.approx([0.8, 0.5, 1 / 3, 2 / 3], abs=0.06)


@pytest.mark.slow
def test_intervals_hold_on_trials_from_the_model():
    shares = covered(*CASES["Pass chance learnt, varying by centre"], trials=50)
    assert 0.8 <= shares.mean() <= 0.97
