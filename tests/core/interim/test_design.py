from itertools import product

import pytest

from enrolcast.interim import Look, Plan, Scenarios, Search, Thresholds, calibrate, evaluate_design
from tests.core.interim.claims import (
    DIFFERENCE,
    KNOWN_RATE,
    NON_INFERIORITY,
    UNCERTAIN_STANDARD,
    decisions,
    hypothesis,
)
from tests.oracles import interim as oracle

SCENARIOS = Scenarios(null=0.3, alternative=0.65, control=0.35)
DESIGNS = [
    (KNOWN_RATE, [(n, 0) for n in range(8, 31)]),
    (UNCERTAIN_STANDARD, [(6, 0), (13, 0), (22, 0)]),
    (NON_INFERIORITY, [(4, 0), (7, 4), (7, 6), (14, 8)]),
    (DIFFERENCE, [(3, 4), (7, 8), (10, 12)]),
]


@pytest.mark.parametrize("rule", ["posterior", "predictive"])
@pytest.mark.parametrize(("claim", "looks"), DESIGNS)
def test_boundaries_and_properties_match_a_walk_over_every_path(claim, looks, rule):
    limits = [(0.1 + index / 100, 0.93 - index / 200) for index in range(len(looks) - 1)]

    def decision(state):
        if (sizes := state[1::2]) not in looks:
            return None
        if sizes == looks[-1]:
            return "efficacy" if oracle.posterior(claim, state) > 0.8 else "futility"
        if rule == "posterior":
            return oracle.decide(oracle.posterior(claim, state), *limits[looks.index(sizes)])
        return oracle.decide(oracle.predictive(claim, state, looks[-1], 0.8), *limits[looks.index(sizes)])

    def to_experimental(state):
        following = next(look for look in looks if sum(look) > state[1] + state[3])
        return float(state[1] < following[0])

    plan = Plan(hypothesis(claim), [Look(*look) for look in looks], rule)
    found = evaluate_design(
        plan,
        SCENARIOS,
        posterior_threshold=0.8,
        thresholds=[Thresholds(*pair) for pair in limits],
        rates=[0, 1],
    )
    assert decisions(found.boundaries) == {
        (index, x, y): verdict
        for index, (n, m) in enumerate(looks)
        for x, y in product(range(n + 1), range(m + 1))
        if (verdict := decision((x, n, y, m)))
    }
    assert [point.rate for point in found.properties.curve] == [0, 0.3, 0.65, 1]
    for point in found.properties.curve:
        endings = oracle.walk(plan.totals[-1], to_experimental, decision, (point.rate, SCENARIOS.control))
        efficacy, futility, patients, successes = oracle.summary(endings, plan.totals)
        assert point.efficacy == pytest.approx(efficacy, abs=1e-12)
        assert point.futility == pytest.approx(futility, abs=1e-12)
        assert point.expected_patients == pytest.approx((efficacy + futility) @ plan.totals)
        assert (point.expected_experimental_patients, point.expected_successes) == pytest.approx(
            (patients, successes)
        )


def test_the_worst_type_one_error_is_the_largest_over_control_rates():
    claim = hypothesis(NON_INFERIORITY)
    plan = Plan(claim, [Look(10, 5), Look(20, 10)], "posterior")

    def at(control):
        scenarios = Scenarios.of(claim, control, 1.0)
        return evaluate_design(
            plan, scenarios, posterior_threshold=0.95, thresholds=Thresholds(0, 0.99), rates=[]
        )

    errors = {step / 100: at(step / 100).properties.null.success_probability for step in range(20, 101)}
    assert at(0.6).worst_null == pytest.approx(max(errors.items(), key=lambda item: item[1]))


@pytest.mark.parametrize("rule", ["posterior", "predictive"])
@pytest.mark.parametrize(
    "optimise", ["expected_patients_under_null", "expected_patients_under_alternative", "power"]
)
@pytest.mark.parametrize(("claim", "looks"), [DESIGNS[1], DESIGNS[2], (KNOWN_RATE, [(20, 0)])])
def test_calibration_finds_the_best_of_the_designs_evaluated_singly(claim, looks, rule, optimise):
    plan = Plan(hypothesis(claim), [Look(*look) for look in looks], rule)
    search = Search(0.25, 0.6, [0.7, 0.8, 0.9], [0, 0.1, 0.3], [0.9, 1], optimise)
    found = calibrate(plan, SCENARIOS, search)
    assert len(found.candidates) == 18
    for each in found.candidates:
        thresholds = Thresholds(each.futility_threshold, each.efficacy_threshold)
        single = evaluate_design(
            plan, SCENARIOS, posterior_threshold=each.posterior_threshold, thresholds=thresholds, rates=[]
        ).properties
        assert each.type_one_error == pytest.approx(single.null.success_probability)
        assert each.power == pytest.approx(single.alternative.success_probability)
        assert each.expected_patients_under_null == pytest.approx(single.null.expected_patients)
        assert each.expected_patients_under_alternative == pytest.approx(single.alternative.expected_patients)
    allowed = [
        getattr(each, optimise)
        for each in found.candidates
        if each.type_one_error <= 0.25 and each.power >= 0.6
    ]
    assert getattr(found.best, optimise) == pytest.approx(
        max(allowed) if optimise == "power" else min(allowed)
    )
