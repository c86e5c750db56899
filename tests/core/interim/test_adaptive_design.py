from functools import cache
from itertools import product

import numpy as np
import pytest

from enrolcast.interim import (
    AdaptivePlan,
    Look,
    Randomisation,
    Scenarios,
    Search,
    Thresholds,
    adaptive_boundaries,
    calibrate_adaptive_design,
    simulate_adaptive_design,
)
from tests.core.interim.claims import DIFFERENCE, decisions, hypothesis
from tests.oracles import interim as oracle

LOOKS, FINAL, LIMITS = [4, 7, 10], 0.75, (0.2, 0.85)
SCENARIOS = Scenarios(null=0.25, alternative=0.8, control=0.25)


def allocation(state):
    return oracle.allocation(DIFFERENCE, state, 1.5, 0.1)


@cache
def decision(state, split):
    total = state[1] + state[3]
    if total == LOOKS[-1]:
        return "efficacy" if oracle.posterior(DIFFERENCE, state) > FINAL else "futility"
    if total not in LOOKS:
        return None
    predicted = oracle.adaptive_predictive(DIFFERENCE, state, LOOKS[-1], FINAL, allocation(state), split)
    return oracle.decide(predicted, *LIMITS)


@pytest.mark.parametrize("split", ["enumerated", "expected"])
def test_boundaries_match_the_triple_sum(split):
    looks = [Look(2, 2), Look(5, 2), Look(0, 4), Look(6, 4)]
    regions = adaptive_boundaries(
        hypothesis(DIFFERENCE),
        looks,
        Randomisation(1.5, 0.1, split),
        max_total_patients=LOOKS[-1],
        posterior_threshold=FINAL,
        thresholds=Thresholds(*LIMITS),
    )
    assert decisions(regions) == {
        (index, x, y): verdict
        for index, (n, m) in enumerate(looks)
        for x, y in product(range(n + 1), range(m + 1))
        if (verdict := decision((x, n, y, m), split))
    }


@pytest.mark.parametrize(("split", "equal"), [("enumerated", 2), ("expected", 0)])
def test_simulated_properties_match_a_walk_over_every_path(split, equal):
    plan, trials = AdaptivePlan(hypothesis(DIFFERENCE), LOOKS, Randomisation(1.5, 0.1, split), equal), 60_000
    found = simulate_adaptive_design(
        plan, SCENARIOS, posterior_threshold=FINAL, thresholds=Thresholds(*LIMITS), simulations=trials, seed=3
    ).run()

    def to_experimental(state):
        return float(state[1] < equal / 2) if state[1] + state[3] < equal else allocation(state)

    for point in found.curve:
        endings = oracle.walk(10, to_experimental, lambda state: decision(state, split), (point.rate, 0.25))
        efficacy, futility, patients, successes = oracle.summary(endings, LOOKS)
        exact = np.r_[efficacy, futility]
        assert np.all(
            abs(np.r_[point.efficacy, point.futility] - exact) <= 4 * np.sqrt(exact * (1 - exact) / trials)
        )
        assert point.expected_experimental_patients == pytest.approx(patients, abs=0.04)
        assert point.expected_successes == pytest.approx(successes, abs=0.04)


def test_a_cohort_shares_one_allocation_probability():
    plan = AdaptivePlan(
        hypothesis(DIFFERENCE), [12], Randomisation(1.5, 0.1), equal_patients=4, cohort_size=8
    )
    found = simulate_adaptive_design(
        plan, SCENARIOS, posterior_threshold=FINAL, thresholds=Thresholds(), simulations=40_000, seed=1
    ).run()
    chance = sum(
        oracle.binomial(x, 2, 0.8) * oracle.binomial(y, 2, 0.25) * allocation((x, 2, y, 2))
        for x, y in product(range(3), repeat=2)
    )
    assert found.alternative.expected_experimental_patients == pytest.approx(2 + 8 * chance, abs=0.04)


def test_each_calibrated_candidate_is_the_design_simulated_alone():
    plan = AdaptivePlan(hypothesis(DIFFERENCE), [10, 20, 30], Randomisation(), 10)
    search = Search(0.2, 0.8, [0.8, 0.9], [0, 0.2], [0.9, 1])
    candidates = calibrate_adaptive_design(plan, SCENARIOS, search, simulations=500, seed=2).run().candidates
    assert len(candidates) == 8
    for each in candidates:
        thresholds = Thresholds(each.futility_threshold, each.efficacy_threshold)
        alone = simulate_adaptive_design(
            plan,
            SCENARIOS,
            posterior_threshold=each.posterior_threshold,
            thresholds=thresholds,
            simulations=500,
            seed=2,
        ).run()
        assert each.type_one_error == pytest.approx(alone.null.success_probability)
        assert each.power == pytest.approx(alone.alternative.success_probability)
        assert each.expected_patients_under_null == pytest.approx(alone.null.expected_patients)
