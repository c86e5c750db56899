import pytest

from enrolcast.allocation import ArmCounts, Conclusion, Delay, predict_conclusion, restore
from enrolcast.allocation.rules import EqualAllocation, PlayTheWinner, WeiUrn
from enrolcast.beta import JEFFREYS, Beta, probability_exceeds
from tests.oracles import allocation as oracle

ARMS = [ArmCounts(9, 3), ArmCounts(3, 4)]
BETTER = Conclusion("difference", 0.05, 0.85)


def predicted(rule, arms, max_patients, conclusion=BETTER, **options):
    state, _ = restore(rule, arms)
    return predict_conclusion(rule, state, [JEFFREYS] * len(arms), conclusion, max_patients, **options).run()


def by_every_sequence(further, allocate):
    def belief(arm, counts):
        return Beta(ARMS[arm].successes + 0.5, ARMS[arm].failures + 0.5).updated(
            *counts[2 * arm : 2 * arm + 2]
        )

    endings = oracle.every_ending(further, allocate, lambda arm, counts: belief(arm, counts).mean)
    return sum(p for n, p in endings.items() if probability_exceeds(belief(0, n), belief(1, n), 0.05) > 0.85)


@pytest.mark.parametrize(
    ("rule", "allocate"), [(PlayTheWinner(), oracle.play_the_winner(1.0)), (WeiUrn(), oracle.urn(14, 7))]
)
def test_enumeration_and_simulation_match_every_sequence(rule, allocate):
    expected = [by_every_sequence(further, allocate) for further in range(7)]
    assert predicted(rule, ARMS, 25).probabilities == pytest.approx(expected)
    simulated = predicted(rule, ARMS, 25, exact=False, simulations=60_000)
    assert simulated.probabilities == pytest.approx(expected, abs=0.007)


def test_pending_responses_are_predicted_too():
    found = predicted(EqualAllocation(), [ArmCounts(9, 3, pending=6), ARMS[1]], 25, simulations=50_000)
    assert (found.sizes, found.exact) == ([0], False)
    assert found.probabilities[0] == pytest.approx(by_every_sequence(6, lambda *_: 1.0), abs=0.007)


def test_without_any_response_in_time_an_urn_keeps_its_odds():
    found = predicted(WeiUrn(), ARMS, 25, delay=Delay(1, [900, 900], fixed=True), simulations=50_000)
    assert found.probabilities[-1] == pytest.approx(by_every_sequence(6, lambda *_: 14 / 21), abs=0.007)


def test_the_patients_needed_are_found_between_the_points_of_the_curve():
    arms, sure = [ArmCounts(68, 20), ArmCounts(41, 21)], Conclusion("ratio", 1, 0.95)
    found = predicted(PlayTheWinner(), arms, 300, sure, wanted=0.6)
    assert found.needed not in found.sizes
    before, at = (
        predicted(PlayTheWinner(), arms, 150 + found.needed + n, sure).probabilities[-1] for n in (-1, 0)
    )
    assert before < 0.6 <= at


def test_the_first_arm_must_beat_every_other():
    hopeless, unbeatable = ArmCounts(0, 500), ArmCounts(500, 0)
    arms = [ArmCounts(9, 3, pending=6), hopeless, ARMS[1]]
    found = predicted(EqualAllocation(), arms, 525, simulations=50_000)
    assert found.probabilities[0] == pytest.approx(by_every_sequence(6, lambda *_: 1.0), abs=0.007)
    found = predicted(EqualAllocation(), [arms[0], unbeatable, hopeless], 1030, simulations=500)
    assert (max(found.probabilities), found.needed) == (0, None)
    assert "Nor would a very large trial" in found.notices[0].message
