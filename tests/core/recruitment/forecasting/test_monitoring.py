import numpy as np
import pytest
from scipy import stats

from benchmarks.cuts import simulated_cuts
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.forecasting.monitoring import check_centres, holm, occupancy
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import Trial

CONSTANT = Model(rates="constant")


def fit_counts(counts, opens=-199, model=CONSTANT):
    schedule = Schedule.opening(np.broadcast_to(opens, len(counts)))
    return fit_trial(Trial.of([str(i) for i in range(len(counts))], schedule, enrolled=counts), model)


@pytest.mark.parametrize("rate", [0.03, 0.5, 9.0])
def test_occupancy_and_tails_are_sums_of_negative_binomials(rate):
    rng, opens = np.random.default_rng(1), -np.arange(50, 350, 5)
    law = stats.nbinom(2, 2 / (2 + rate * (1 - opens)))
    counts = law.rvs(random_state=rng)
    fitted = fit_counts(counts, opens, Model(parameters=Parameters(2, rate)))

    spread, checks = occupancy(fitted), check_centres(fitted)
    edges = np.append(spread.starts, np.inf)
    assert spread.expected == pytest.approx(np.diff(law.cdf(edges[:, None] - 1).sum(axis=1)), abs=1e-8)
    assert spread.observed.tolist() == np.histogram(counts, edges)[0].tolist()
    assert checks.as_few == pytest.approx(law.cdf(counts))
    assert checks.as_many == pytest.approx(law.sf(counts - 1))


def test_two_kinds_of_centre_are_a_poor_fit():
    assert occupancy(fit_counts([1, 2] * 20 + [19, 21] * 20)).verdict == "poor-fit"
    assert occupancy(fit_counts([1, 2, 9])).verdict == "too-few-centres"


def test_steady_trials_seldom_raise_an_alarm():
    fits = [fit_trial(cut.trial, CONSTANT) for cut in simulated_cuts("steady", 150, seed=1)]
    flagged = [(c.low | c.high | c.silent).any() for c in map(check_centres, fits)]
    assert np.mean(flagged) <= 0.05
    assert np.mean([occupancy(fitted).verdict == "poor-fit" for fitted in fits]) <= 0.08


def test_a_centre_far_from_the_rest_is_flagged():
    usual = [18, 22, 25, 17, 20, 23, 19, 21] * 5
    checks = check_centres(fit_counts([*usual, 90, 1]))
    assert (np.flatnonzero(checks.high).tolist(), np.flatnonzero(checks.low).tolist()) == ([40], [41])


def test_a_busy_centre_that_stops_is_flagged_as_silent():
    days = [*range(-199, -99, 4), *range(-199, 0, 8)]
    patients = Patients.of([0] * 25 + [1] * 25, enrolled=days)
    trial = Trial.of(["stopped", "going"], Schedule.opening([-199, -199]), patients=patients)
    checks = check_centres(fit_trial(trial, Model(parameters=Parameters(2, 0.1))))

    assert checks.silent_days.tolist() == [103, 7]
    assert checks.silence[0] == pytest.approx(stats.nbinom.pmf(0, 27, (20 + 97) / (20 + 200)))
    assert checks.silent.tolist() == [True, False]


def test_holm_agrees_with_statsmodels():
    from statsmodels.stats.multitest import multipletests

    for values in np.random.default_rng(1).uniform(size=(8, 7)) ** 4:
        assert holm(np.append(values, np.nan), 0.05).tolist() == [
            *multipletests(values, method="holm")[0],
            False,
        ]
