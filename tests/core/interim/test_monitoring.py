import pytest

from enrolcast.beta import JEFFREYS, Beta
from enrolcast.interim import (
    Counts,
    Hypothesis,
    Randomisation,
    Thresholds,
    adaptive_predictive_probability,
    predictive_probability,
    prior_notices,
)
from tests.core.interim.claims import DIFFERENCE, KNOWN_RATE, NON_INFERIORITY, UNCERTAIN_STANDARD, hypothesis
from tests.oracles import interim as oracle

CASES = [
    (KNOWN_RATE, (4, 11, 0, 0), (30, 0)),
    (UNCERTAIN_STANDARD, (6, 10, 0, 0), (22, 0)),
    (NON_INFERIORITY, (5, 7, 3, 4), (14, 8)),
    (DIFFERENCE, (1, 5, 4, 6), (10, 12)),
    (DIFFERENCE, (0, 0, 0, 0), (5, 4)),
]


@pytest.mark.parametrize(("claim", "state", "final"), CASES)
def test_probabilities_match_quadrature_and_enumeration(claim, state, final):
    arms = Counts(*state[:2]), Counts(*state[2:])
    prediction = predictive_probability(
        hypothesis(claim),
        *arms,
        max_patients=final[0],
        max_control_patients=final[1],
        posterior_threshold=0.8,
    )
    now = oracle.posterior(claim, state)
    assert 0.05 < prediction.probability < 0.95
    assert prediction.probability == pytest.approx(oracle.predictive(claim, state, final, 0.8), abs=1e-10)
    assert hypothesis(claim).updated(*arms).probability == pytest.approx(now, abs=1e-7)
    assert prediction.chances @ prediction.final_probabilities == pytest.approx(now, abs=1e-7)


@pytest.mark.parametrize("split", ["enumerated", "expected"])
@pytest.mark.parametrize(("tuning", "least"), [(0, 0), (0.5, 0), (2, 0.25)])
def test_adaptive_prediction_matches_the_triple_sum(split, tuning, least):
    state = (4, 5, 1, 4)
    found = adaptive_predictive_probability(
        hypothesis(DIFFERENCE),
        Counts(4, 5),
        Counts(1, 4),
        Randomisation(tuning, least, split),
        max_total_patients=16,
        posterior_threshold=0.8,
    )
    chance = oracle.allocation(DIFFERENCE, state, tuning, least)
    assert found.allocation == pytest.approx(chance, abs=1e-7)
    expected = oracle.adaptive_predictive(DIFFERENCE, state, 16, 0.8, chance, split)
    assert found.probability == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("patients", [5, 60, 250])
def test_equal_arms_do_not_pass_a_threshold_of_one_half_by_rounding(patients):
    table = Hypothesis(JEFFREYS, JEFFREYS).table(patients, patients)
    assert {Thresholds(0.5, 0.5).decide(tie) for tie in table.diagonal()} == {"continue"}


@pytest.mark.parametrize(
    ("prior", "counts", "codes"),
    [
        (JEFFREYS, Counts(0, 1), []),
        (Beta(6, 14), Counts(9, 30), []),
        (Beta(30, 70), Counts(9, 30), ["prior_outweighs_data"]),
        (Beta(6, 14), Counts(27, 30), ["prior_conflicts_with_data"]),
        (Beta(14, 6), Counts(3, 30), ["prior_conflicts_with_data"]),
    ],
)
def test_an_informative_prior_is_checked_against_the_data(prior, counts, codes):
    assert [notice.code for notice in prior_notices(prior, counts, "control")] == codes
