"""Against brute force, closed forms and another package's fit."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from benchmarks.trials import on, simulated_trial
from tests.oracles.convolution import MONTH, centre_pmf, chance_done, total_cdf
from tests.service.recruitment.documents import PARAMETERS, as_counts, awkward_trial, day, enrolled, trial_of
from tests.support import answer

EVERYTHING = ("planned", "window", "closing", "cap", "pause")


@pytest.mark.parametrize(
    ("size", "shape", "features"),
    [
        (1, 1.5, ()),
        (2, 0.3, ("planned",)),
        (3, 300, ("window",)),
        (5, 1.5, EVERYTHING),
        (8, 0.3, ("cap",)),
        (20, 0.3, ("planned", "closing")),
        (20, 1.5, EVERYTHING),
        (60, 1.5, ("window", "pause")),
        (200, 1.5, ("planned", "closing", "cap")),
    ],
)
def test_known_parameters_agree_with_a_convolution(client, size, shape, features):
    trial, parameters = awkward_trial(size, size, shape, features), PARAMETERS | {"shape": shape}
    target, levels = enrolled(trial) + 5 * size + 3, [0.1, 0.5, 0.8]
    request = {"trial": trial, "target": target, "deadline": on(200), "dates": [on(150)], "quantiles": levels}
    result = answer(client.post("/forecast", json=request | {"model": {"parameters": parameters}}))

    done = result["completion"]
    assert done["probability_by_deadline"] == pytest.approx(
        chance_done(trial, parameters, target, 200), abs=1e-3
    )
    for quantile in done["quantiles"]:
        before, after = (
            chance_done(trial, parameters, target, day(quantile["date"]) + step) for step in (-2, 1)
        )
        assert before < quantile["probability"] <= after
    cdf = total_cdf(trial, parameters, 150, 30 * size + 300)
    point = result["curve"][0]
    assert point["mean"] - enrolled(trial) == pytest.approx((1 - cdf).sum(), rel=1e-3)
    for quantile in point["quantiles"]:
        further = quantile["value"] - enrolled(trial)
        assert np.append(0, cdf)[further] - 1e-3 < quantile["probability"] <= cdf[further] + 1e-3


def test_each_centre_and_country_agrees_with_a_convolution(client):
    trial = awkward_trial(12, seed=4)
    for index, centre in enumerate(trial["centres"]):
        centre["country"] = "AB"[index % 2]
    request = {"trial": trial, "target": 500, "deadline": on(300), "model": {"parameters": PARAMETERS}}
    result = answer(client.post("/forecast", json=request | {"country_targets": {"B": 70}}))

    for centre, found in zip(trial["centres"], result["centres"], strict=True):
        pmf = centre_pmf(centre, trial, PARAMETERS, 300, 400)
        assert found["probability_of_nobody"] == pytest.approx(pmf[0], abs=1e-3)
        for quantile in found["at_horizon"]["quantiles"]:
            further = quantile["value"] - centre["enrolled"]
            assert pmf[:further].sum() - 2e-3 < quantile["probability"] <= pmf[: further + 1].sum() + 2e-3
    country = trial | {"centres": trial["centres"][1::2]}
    found = result["countries"][1]
    expected = np.searchsorted(total_cdf(country, PARAMETERS, 300, 600), [0.05, 0.25, 0.5, 0.75, 0.95])
    assert [q["value"] for q in found["at_horizon"]["quantiles"]] == (expected + enrolled(country)).tolist()
    chance = chance_done(country, PARAMETERS, 70, 300)
    assert 0.01 < chance < 0.99
    assert found["completion"]["probability_by_deadline"] == pytest.approx(chance, abs=1e-3)


def test_equal_openings_give_pearson_vi(client):
    trial = trial_of(*[(-99, n) for n in (0, 2, 3, 7, 1, 5)])
    request = {"trial": trial, "target": 100, "deadline": on(420), "model": {"parameters": PARAMETERS}}
    done = answer(client.post("/forecast", json=request))["completion"]

    wait = stats.betaprime(82, 6 * 1.5 + 18, scale=1.5 / 0.9 * MONTH + 100)
    assert done["probability_by_deadline"] == pytest.approx(wait.cdf(420), abs=1e-8)
    assert done["mean_days"] == pytest.approx(wait.mean(), abs=0.3)
    assert [day(q["date"]) for q in done["quantiles"]] == np.ceil(
        wait.ppf([0.05, 0.25, 0.5, 0.75, 0.95])
    ).tolist()


def test_the_fit_agrees_with_a_negative_binomial_regression(client):
    from statsmodels.discrete.discrete_model import NegativeBinomial

    trial = as_counts(simulated_trial(60, 400))
    counts = np.array([centre["enrolled"] for centre in trial["centres"]])
    months = np.array([1 - day(centre["opened_on"]) for centre in trial["centres"]]) / MONTH
    other = NegativeBinomial(counts, np.ones((60, 1)), exposure=months).fit(disp=0, gtol=1e-7)
    result = answer(client.post("/fit", json={"trial": trial, "model": {"uncertainty": "plug-in"}}))

    shape, rate = result["parameters"]["shape"], result["parameters"]["rate_per_month"]
    assert shape["estimate"] == pytest.approx(1 / other.params[1], rel=1e-4)
    assert rate["estimate"] == pytest.approx(np.exp(other.params[0]), rel=1e-5)
    assert [rate["lower"], rate["upper"]] == pytest.approx(np.exp(other.conf_int()[0]), rel=2e-3)
    assert result["log_likelihood"] == pytest.approx(other.llf, abs=1e-6)

    def profile(size):
        def deviance(mean):
            return -stats.nbinom.logpmf(counts, size, size / (size + mean * months)).sum()

        return -optimize.minimize_scalar(deviance, bounds=(0.1, 5)).fun

    for end in ("lower", "upper"):
        assert 2 * (other.llf - profile(shape[end])) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
    own = stats.gamma(shape["estimate"] + counts, scale=1 / (shape["estimate"] / rate["estimate"] + months))
    for name, expected in (("estimate", own.mean()), ("lower", own.ppf(0.025)), ("upper", own.ppf(0.975))):
        assert [centre["rate_per_month"][name] for centre in result["centres"]] == pytest.approx(
            expected, rel=1e-5
        )


def test_the_region_has_the_variance_of_the_score_as_its_information(client):
    trial = as_counts(simulated_trial(30, 200))
    result = answer(client.post("/fit", json={"trial": trial}))
    best = np.array([result["parameters"][name]["estimate"] for name in ("shape", "rate_per_month")])
    months = np.array([centre["exposure_days"] for centre in result["centres"]]) / MONTH

    def log_pmf(point):
        return stats.nbinom.logpmf(
            np.arange(300)[:, None], point[0], point[0] / (point[0] + point[1] * months)
        )

    scores = np.array([(log_pmf(best + step) - log_pmf(best - step)) / 2e-5 for step in 1e-5 * np.eye(2)])
    information = np.einsum("akc,bkc,kc->ab", scores, scores, np.exp(log_pmf(best)))
    region = result["confidence_region"]
    assert np.array(region["information"]) == pytest.approx(information, rel=1e-4, abs=1e-5)
    offsets = np.array([[point["shape"], point["rate_per_month"]] for point in region["outline"]]) - best
    assert ((offsets @ information) * offsets).sum(axis=1) == pytest.approx(stats.chi2.ppf(0.95, 2), rel=1e-3)


def test_uniform_openings_maximise_the_likelihood_averaged_over_them(client):
    counts = [0, 1, 1, 2, 4, 9, 0, 22, 13, 3]
    centres = [{"id": str(i), "enrolled": n} for i, n in enumerate(counts)]
    trial = {"as_of": on(0), "started_on": on(-199), "centres": centres}
    result = answer(client.post("/fit", json={"trial": trial, "model": {"unknown_openings": "uniform"}}))

    def deviance(logs):
        shape, means = np.exp(logs[0]), np.exp(logs[1]) * np.arange(1, 201)[:, None] / MONTH
        return -np.log(stats.nbinom.pmf(counts, shape, shape / (shape + means)).mean(axis=0)).sum()

    best = optimize.minimize(deviance, [0, 0], method="Nelder-Mead", options={"xatol": 1e-7})
    found = [result["parameters"][name]["estimate"] for name in ("shape", "rate_per_month")]
    assert found == pytest.approx(np.exp(best.x), rel=1e-3)
    assert result["log_likelihood"] == pytest.approx(-best.fun, abs=1e-4)


@pytest.mark.parametrize("counts", [(3, 0, 9), (4, 1, 0, 12, 7, 3, 3, 25, 0, 6)])
def test_integrated_uncertainty_agrees_with_a_fine_grid(client, counts):
    """Equal openings make the total negative binomial at every point of the grid."""
    trial, prior = trial_of(*[(-119, n) for n in counts]), {"rate_per_month": 1.0, "within_factor": 3}
    remaining = 2 * sum(counts)
    request = {"trial": trial, "target": 3 * sum(counts), "model": {"rates": "constant", "prior": prior}}
    done = answer(client.post("/forecast", json=request))["completion"]

    log_shape, log_rate = np.meshgrid(np.linspace(-5, 6, 90), np.linspace(-4, 4, 130))
    shape, time = np.exp(log_shape), np.exp(log_shape - log_rate) * MONTH
    weights = np.prod([stats.nbinom.pmf(n, shape, time / (time + 120)) for n in counts], axis=0)
    weights *= stats.norm.pdf(log_shape, np.log(1.5), 1.2) * stats.norm.pdf(log_rate, 0, np.log(3) / 1.64485)
    for point in done["by_date"][1::3]:
        staying = (time + 120) / (time + 120 + day(point["date"]))
        chances = stats.nbinom.sf(remaining - 1, len(counts) * shape + sum(counts), staying)
        expected = integrate.trapezoid((weights * chances).sum(axis=0)) / weights.sum()
        assert point["probability"] == pytest.approx(expected, abs=2e-3)
