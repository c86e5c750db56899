"""The five models' fits, against naive likelihoods, brute-force posteriors and simulated trials."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from enrolcast.errors import InputError
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.screening.models import fit_screening
from enrolcast.recruitment.screening.outcomes import Screening
from enrolcast.recruitment.screening.stages import Entry, Loss
from enrolcast.recruitment.screening.timing import delay_of
from enrolcast.recruitment.screening.unusual import unusual
from tests.oracles.screening import Truth, patients, trial_on

STAYED = np.array([12.0, 3, 25, 0, 7, 9, 1, 0])
LEFT = np.array([2.0, 9, 4, 3, 7, 0, 5, 0])


def simulated(truth, seed=1, centres=80, day=400):
    opens = np.ones(centres)
    return trial_on(patients(np.random.default_rng(seed), truth, opens, day), opens, day)


def one_centre(*spells):
    """Each spell is (how many, day screened, day randomised, day failed)."""
    screened, enrolled, failed = np.repeat([spell[1:] for spell in spells], [s[0] for s in spells], 0).T
    rows = Patients.of(np.zeros(len(screened)), screened=screened, enrolled=enrolled, failed=failed)
    return Trial.of(["A"], Schedule.opening(np.array([-900.0])), patients=rows)


def codes(fit):
    return {notice.code for notice in fit.notices}


def maximise(log_likelihood, start):
    found = optimize.minimize(lambda x: -log_likelihood(*np.exp(x)), np.log(start), method="Nelder-Mead")
    return np.exp(found.x), -found.fun


def test_beta_binomial_maximum_is_that_of_equation_2_7():
    (a, b), height = maximise(
        lambda a, b: (special.betaln(STAYED + a, LEFT + b) - special.betaln(a, b)).sum(), [1, 1]
    )
    peak = Entry(STAYED, LEFT).varying
    assert (peak.mean, peak.alike) == pytest.approx((a / (a + b), a + b), rel=0.01)
    assert peak.log_likelihood == pytest.approx(height, abs=1e-3)


def test_gamma_loss_maximum_is_that_of_equation_2_12():
    days = 28 * STAYED + 14 * LEFT

    def equation(a, b):
        terms = special.gammaln(LEFT + a) - special.gammaln(a) + a * np.log(b) - (LEFT + a) * np.log(b + days)
        return terms.sum()

    (a, b), height = maximise(equation, [1, 50])
    peak = Loss(LEFT, days).varying
    assert (peak.mean, peak.alike) == pytest.approx((a / b, a), rel=0.01)
    assert peak.log_likelihood == pytest.approx(height, abs=1e-3)


def test_centres_that_agree_have_no_spread():
    assert Entry(np.full(6, 14.0), np.full(6, 6.0)).varying.alike == np.inf


@pytest.mark.parametrize("scale", [1, 40])
def test_entry_posterior_matches_a_fine_grid(scale):
    stayed, left = STAYED * scale, LEFT * scale
    mean = np.linspace(0.002, 0.998, 250)[:, None, None]
    logs = np.linspace(-4, 9, 200)[:, None]
    a, b = mean * np.exp(logs), (1 - mean) * np.exp(logs)
    log_weights = (special.betaln(stayed + a, left + b) - special.betaln(a, b)).sum(axis=-1, keepdims=True)
    weights = special.softmax(log_weights + stats.norm.logpdf(logs, np.log(15), 1.5))
    each = stats.beta(a + stayed, b + left)
    first = (weights * each.mean()).sum(axis=(0, 1))
    variance = (weights * (each.var() + each.mean() ** 2)).sum(axis=(0, 1)) - first**2
    found = Entry(stayed, left).belief(varies=True, integrated=True).overall()
    assert found[0] == pytest.approx(first, abs=0.002)
    assert found[1] == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("model", [1, 2, 3, 4, 5])
def test_auto_finds_the_model_and_its_parameters(model):
    truth = Truth(model, jitter=7)
    fit = fit_screening(simulated(truth), Screening(28))
    chosen = fit.chosen
    assert chosen.model == model
    assert chosen.entry.mean == pytest.approx(truth.stay, abs=0.05)
    if model > 2:
        assert chosen.loss.mean == pytest.approx(truth.loss_rate, rel=0.25)
    outcomes = fit.outcomes
    shares = outcomes.screened / outcomes.screened.sum()
    observed = outcomes.passed.sum() / (outcomes.passed + outcomes.failed).sum()
    assert fit.passing.overall(shares, 0.9).estimate == pytest.approx(observed, abs=0.025)


def test_model_3_has_the_closed_form_of_equation_2_11():
    trial = one_centre(
        (30, -90, -70, np.nan), (10, -90, np.nan, -90), (8, -90, np.nan, -80), (4, -5, np.nan, np.nan)
    )
    fit = fit_screening(trial, Screening(20, 3), integrated=False)
    rate = 8 / (30 * 20 + 8 * 9.5 + 4 * 5)
    assert (fit.chosen.entry.mean, fit.chosen.loss.mean) == pytest.approx((42 / 52, rate))
    assert fit.passing.moments[0] == pytest.approx(42 / 52 * np.exp(-rate * 20), rel=1e-5)
    assert fit.waiting.chances(fit.passing.moments[0]) == pytest.approx(np.exp(-rate * 15), rel=1e-5)
    assert fit.waiting.timetable[fit.waiting.row[0], [14, 15]] == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("failed_on", "pass_chance", "waiting_chance"),
    [(-90, 400 / 600, 1), (-70, 0.5, 0.5)],
    ids=["entry", "end"],
)
def test_waiting_is_good_news_only_if_failures_show_early(failed_on, pass_chance, waiting_chance):
    trial = one_centre((200, -90, -70, np.nan), (200, -90, np.nan, failed_on), (200, -5, np.nan, np.nan))
    fit = fit_screening(trial, Screening(20))
    assert fit.chosen.model == 1
    assert fit.passing.moments[0] == pytest.approx(pass_chance, abs=0.005)
    assert fit.waiting.chances(fit.passing.moments[0]) == pytest.approx(waiting_chance, abs=0.005)


def test_a_model_that_the_data_reject_is_warned_of():
    trial = one_centre((200, -90, -70, np.nan), (200, -90, np.nan, -70))
    assert "screening_model_poor" in codes(fit_screening(trial, Screening(20, 3)))


@pytest.mark.parametrize("model", [1, 2, 3, 4, 5])
def test_early_and_overdue_patients_are_ordinary(model):
    trial = one_centre(
        (20, -90, -85, np.nan), (20, -90, -65, np.nan), (10, -90, np.nan, -90), (2, -40, np.nan, np.nan)
    )
    fit = fit_screening(trial, Screening(20, model))
    assert fit.outcomes.waiting == 2
    assert fit.waiting.chances(fit.passing.moments[0]) > 0.9
    assert fit.waiting.timetable[fit.waiting.row[0], [0, 10, 20]] == pytest.approx([0, 0.5, 1], abs=1e-3)
    assert 15 < fit.mean_days < 17
    assert not fit.notices


def test_a_row_left_open_for_a_year_has_gone_and_is_reported():
    fit = fit_screening(one_centre((20, -90, -70, np.nan), (3, -365, np.nan, np.nan)), Screening(20))
    assert (fit.outcomes.waiting, fit.outcomes.failed) == (0, 3)
    assert "screening_abandoned" in codes(fit)


def test_delay_nodes_keep_the_mean_and_nearly_the_ramp():
    passes = stats.gamma.pdf(np.arange(60), 6, scale=3.5)
    passes /= passes.sum()
    delay, days = delay_of(passes), np.arange(70)[:, None]
    ramp = np.maximum(days - delay.days, 0) @ delay.chances
    exact = np.maximum(days - np.arange(60), 0) @ passes
    assert ramp == pytest.approx(exact, abs=0.4)
    assert ramp[-1] == pytest.approx(exact[-1])


def test_outliers_are_flagged_and_chance_is_not():
    rng = np.random.default_rng(3)
    false_alarms = 0
    for _ in range(100):
        passed = rng.binomial(30, 0.7, 40).astype(float)
        false_alarms += unusual(passed, 30 - passed).any()
    assert false_alarms <= 5
    passed[:2] = 6, 30
    flags = unusual(passed, 30 - passed)
    assert flags.tolist() == [-1, 1] + [0] * 38


def test_a_big_outlier_does_not_make_the_others_unusual():
    assert unusual(np.array([70.0, 72, 68, 100]), np.array([30.0, 28, 32, 900])).tolist() == [0, 0, 0, -1]


def test_too_many_patients_in_screening_are_refused():
    centre, age = np.divmod(np.arange(50_001), 300)
    trial = Trial.of([str(index) for index in range(167)], patients=Patients.of(centre, screened=-age))
    with pytest.raises(InputError, match="limit is 50,000"):
        fit_screening(trial, Screening(300))
