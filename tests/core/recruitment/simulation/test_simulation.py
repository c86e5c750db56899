from dataclasses import replace

import numpy as np
import pytest

from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import Pauses, Schedule
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.simulation import runs
from enrolcast.recruitment.simulation.histograms import Sample, histogram, merge
from enrolcast.recruitment.simulation.study import simulate
from tests.oracles.quota_trial import run_with_quotas

INF = np.inf
SCHEDULE = replace(
    Schedule.opening([-20, -20, -20, -20, 5, -20], [-20, -20, -20, -20, 25, -20]),
    pauses=Pauses.merged([0], [10], [25]),
)
TRIAL = Trial.of(
    list("abcdef"),
    SCHEDULE,
    countries=["A", "A", "B", "B", "C", None],
    enrolled=[6, 5, 3, 2, 0, 2],
    caps=[INF, INF, 12, INF, INF, INF],
)
FITTED = fit_trial(TRIAL, Model(parameters=Parameters(6, 0.2)))
CAPS, MINIMUMS, DAYS = {"A": 26, "C": 12}, {"C": 6, "B": 14}, np.array([20.0, 40, 60, 120])
QUESTION = Question(60, 45, DAYS, breakdown="curves", country_targets={"B": 22}, centre_targets={"a": 12})


def assert_agrees(simulated, naive):
    naive = np.array(naive, float)
    assert (np.abs(simulated - naive.mean(axis=0)) <= 4 * naive.std(axis=0) / len(naive) ** 0.5 + 1e-9).all()


@pytest.fixture(scope="module")
def naive():
    rng = np.random.default_rng(1)
    return [run_with_quotas(TRIAL, FITTED.predictive, 60, CAPS, MINIMUMS, 300, rng) for _ in range(1000)]


@pytest.mark.parametrize("longest_round", [runs.LONGEST_ROUND, 7])
def test_caps_and_minimums_match_a_patient_by_patient_oracle(naive, longest_round, monkeypatch):
    monkeypatch.setattr(runs, "LONGEST_ROUND", longest_round)
    result = simulate(FITTED, QUESTION, 15_000, 1, CAPS, MINIMUMS).run()
    ahead = result.forecast.outlook
    assert_agrees(ahead.completion.by_deadline, [(ended or INF) <= 45 for ended, _, _ in naive])
    assert_agrees(ahead.completion.mean + 0.5, [ended for ended, _, _ in naive if ended])
    finals = [final for ended, final, _ in naive if ended]
    assert_agrees(result.at_target["centre"].curve(np.array([0.5])).mean, finals)

    rows = [np.array(taken).T for _, _, taken in naive]
    counts = [
        [np.bincount(centre[day <= by], minlength=6) + TRIAL.enrolled for by in DAYS] for day, centre in rows
    ]
    assert_agrees(ahead.centres.curves.mean.T, counts)
    assert_agrees(ahead.curve.mean, np.sum(counts, axis=2))
    assert_agrees(ahead.centres.completions[0].chance_by(DAYS), np.array(counts)[:, :, 0] >= 12)
    assert_agrees(
        ahead.countries.completions[1].chance_by(DAYS[1:]),
        np.sum(counts, axis=2, where=np.arange(6) // 2 == 1)[:, 1:] >= 22,
    )


def test_no_simulated_trial_breaks_a_quota_or_misses_the_target():
    result = simulate(FITTED, QUESTION, 3000, 2, CAPS, MINIMUMS).run()
    final = result.at_target["country"].curve(np.array([0.0, 1]))
    (_, most_a), (fewest_b, _), (fewest_c, most_c), _ = final.quantiles
    assert (most_a, fewest_b, fewest_c, most_c) == (26, 14, 6, 12)
    assert final.mean.sum() == pytest.approx(60)


def test_the_curve_reaches_the_target_on_the_completion_date():
    question = Question(60, days=np.arange(1.0, 200), probabilities=np.array([0.5]), breakdown="none")
    ahead = simulate(FITTED, question, 501, 3, CAPS, MINIMUMS).run().forecast.outlook
    assert ahead.days[np.argmax(ahead.curve.quantiles[:, 0] >= 60)] == ahead.completion.median


def test_the_stated_errors_are_the_spread_between_seeds():
    question = Question(60, 40, np.array([50.0]), breakdown="none")
    results = [simulate(FITTED, question, 200, seed).run() for seed in range(50)]
    outlooks, errors = [each.forecast.outlook for each in results], [each.precision for each in results]
    found = [(each.completion.mean, each.completion.by_deadline, each.curve.mean[0]) for each in outlooks]
    stated = [(each.mean_days, each.by_deadline, each.curve_means[0]) for each in errors]
    assert np.mean(stated, axis=0) == pytest.approx(np.std(found, axis=0), rel=0.3)
    exact = simulate(FITTED, question, 10, 1, {"A": 999}).run().without_quotas.quantiles
    assert (
        np.mean([(each.quantile_days[0] <= exact) & (exact <= each.quantile_days[1]) for each in errors])
        > 0.93
    )


def test_merged_histograms_give_the_figures_of_the_whole_sample():
    values = np.random.default_rng(4).negative_binomial(2, 0.1, (200, 3, 4)).astype(float)
    merged = merge({"x": histogram(part)} for part in np.split(values, [0, 1, 70, 75, 150]))
    sample, probabilities = Sample(merged["x"], (3, 4)), np.array([0.005, 0.05, 0.5, 0.951])
    expected = np.quantile(values, probabilities, axis=0, method="inverted_cdf")
    assert (sample.quantiles(probabilities) == np.moveaxis(expected, 0, -1)).all()
    assert sample.mean == pytest.approx(values.mean(axis=0))
    assert sample.standard_error == pytest.approx(values.std(axis=0, ddof=1) / 200**0.5)


def test_a_cap_that_is_never_met_does_not_inflate_the_cost():
    plain, capped = (simulate(FITTED, QUESTION, 1000, 1, caps).seconds for caps in ({}, {"A": 10_000_000}))
    assert capped < 5 * plain
