"""/supply-forecast against Minois's (2016) distributions and against envelopes opened one by one."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats

from benchmarks.studies.supply import CASES, covered
from enrolcast_service.recruitment.convert import to_fitted
from enrolcast_service.recruitment.requests import FitRequest
from tests.oracles.day_by_day import future_patients
from tests.oracles.followed_trials import AS_OF, ask, on, values
from tests.oracles.permuted_blocks import randomise
from tests.oracles.whole_trials import awkward_request

ROUTE = "/supply-forecast"
ARMS = [{"id": name, "ratio": part} for name, part in zip("abc", (2, 1, 1), strict=True)]
# Minois's (2016) setting: ten centres that open together, two of them in one country.
PLANNED = {
    "trial": {
        "as_of": str(AS_OF),
        "centres": [{"id": str(i), "country": "AB"[i > 1], "opened_on": on(1)} for i in range(10)],
    },
    "target": 120,
    "model": {"parameters": {"shape": 1.5, "rate_per_month": 1}},
    "block_size": 4,
    "simulations": 10_000,
}


def are_quantiles(summary, sample, slack=0.055):
    return all(
        (sample < each["value"]).mean() - slack
        <= each["probability"]
        <= (sample <= each["value"]).mean() + slack
        for each in summary["quantiles"]
    )


@pytest.fixture(scope="module")
def futures():
    request = awkward_request()
    process = to_fitted(
        FitRequest.model_validate({key: request[key] for key in ("trial", "model")})
    ).predictive
    rng = np.random.default_rng(2)
    return [list(islice(future_patients(process, 250, rng), 30)) for _ in range(1200)]


@pytest.mark.parametrize(
    ("stratum", "until"), [("centre", 999), ("country", 999), ("none", 999), ("centre", 40)]
)
def test_agrees_with_randomising_patient_by_patient(futures, stratum, until):
    design = {"arms": ARMS, "block_size": 8, "stratified_by": stratum, "supply_until": on(until), "risk": 0.1}
    request = awkward_request() | design | {"simulations": 5000}
    result, rng = ask(ROUTE, request), np.random.default_rng(3)
    past = [int(row["centre"][1:]) for row in request["trial"]["patients"]]
    trials = [randomise(request, past, [at for day, at in each if day <= until], rng) for each in futures]
    further, final = map(np.array, zip(*trials, strict=True))
    countries = np.add.reduceat(further, [0, 2, 5], axis=1)
    places = [*result["centres"], *result["countries"], result["overall"]]
    samples = np.hstack([further, countries, further.sum(axis=1, keepdims=True)]).swapaxes(0, 1)
    exceeded = []
    for place, sample in zip(places, samples, strict=True):
        assert are_quantiles(place["patients"], sample.sum(axis=1))
        for arm, own in zip(place["arms"], sample.T, strict=True):
            assert arm["mean"] == pytest.approx(own.mean(), abs=0.13 * own.std())
            assert are_quantiles(arm, own)
        exceeded.append((sample > [arm["upper_bound"] for arm in place["arms"]]).any(axis=1))
        assert place["probability_short"] == pytest.approx(exceeded[-1].mean(), abs=0.03)
        assert place["probability_short"] <= 0.1
    any_centre = np.any(exceeded[:7], axis=0).mean()
    assert result["stocking"][-1]["probability_any_short"] == pytest.approx(any_centre, abs=0.05)
    if until == 999:
        assert all(map(are_quantiles, result["final_arms"], final.T))
        imbalance, gap = result["imbalance"][0], final[:, 1] - final[:, 0] / 2
        assert are_quantiles(imbalance, gap)
        assert imbalance["sd"] == pytest.approx(gap.std(), rel=0.07)


def test_unstratified_counts_are_beta_binomial():
    country = ask(ROUTE, PLANNED | {"stratified_by": "none"})["countries"][0]
    probabilities = [each["probability"] for each in country["patients"]["quantiles"]]
    for summary, size in ((country["patients"], 120), (country["arms"][0], 60)):
        assert values(summary) == pytest.approx(stats.betabinom.ppf(probabilities, size, 3, 12), abs=1)
    # The arms share the country's rate, so they are not independent as (3.3) has it.
    shares = stats.beta.ppf((np.arange(2000) + 0.5) / 2000, 3, 12)
    bound = country["arms"][0]["upper_bound"]
    lower, held = ((stats.binom.cdf(n, 60, shares) ** 2).mean() for n in (bound - 1, bound))
    assert lower < 0.95 <= held + 0.003


def test_the_extra_sample_size_is_the_thesis_formula():
    patients = np.arange(121)
    spread = stats.betabinom.pmf(patients, 120, 1.5, 13.5) @ (patients % 4 * (4 - patients % 4)) / 3
    result = ask(ROUTE, PLANNED)
    assert result["imbalance"][0]["sd"] ** 2 == pytest.approx(10 * spread, rel=0.01)
    assert result["imbalance"][0]["extra_patients"] == pytest.approx(10 * spread / 120, rel=0.01)
    assert result["extra_patients"] == 1


@pytest.mark.slow
def test_intervals_and_bounds_hold_on_trials_from_the_model():
    countries, centres, _, short = covered(*CASES["1:1, blocks of 4, by centre"], trials=30)
    assert 0.84 <= countries[1] <= 0.95
    assert 0.86 <= centres[1] <= 0.94
    assert 0.02 <= short[1] <= 0.055
