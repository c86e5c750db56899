"""The Markov chain against its matrix exponential, and histories against plain sums."""

import numpy as np
import pytest

from enrolcast.operations.follow_up import Chain, Move, Transition
from enrolcast.operations.follow_up.histories import Histories, TransitionRates
from enrolcast.recruitment.record.patients import Patients
from tests.oracles.event_times import generator, state_chances
from tests.oracles.followed_trials import SIX_RATES

CYCLE = {("well", "ill"): 0.02, ("ill", "well"): 0.05, ("ill", "dead"): 0.004, ("well", "gone"): 0.0}
NAN = np.nan


@pytest.mark.parametrize("rates", [SIX_RATES, CYCLE])
@pytest.mark.parametrize("start", [0, 1])
def test_walks_follow_the_matrix_exponential(rates, start):
    chain, size = Chain(tuple(Transition(*pair) for pair in rates)), 40_000
    state, daily = np.full(size, start), np.array([list(rates.values())])
    limit = np.full((1, size), 300.0)
    for jumps in chain.walk(daily, state.copy(), np.full(size, 100.0), limit, np.random.default_rng(1)):
        assert (state[jumps.patient] == jumps.source).all()
        assert 101 <= jumps.days.min() <= jumps.days.max() <= 300
        state[jumps.patient] = jumps.target
    expected = state_chances(generator(chain.states, rates), start, 200)
    assert np.bincount(state, minlength=len(expected)) / size == pytest.approx(expected, abs=0.008)


def test_only_cycles_make_repeated_moves():
    assert Chain().repeated_moves(np.ones(5), 100) == 0
    cycle = Chain(tuple(Transition(*pair) for pair in CYCLE))
    assert cycle.repeated_moves(np.array(list(CYCLE.values())), 100) == pytest.approx(5.4)


def test_histories_merge_listed_moves_with_the_rows_dates():
    rows = Patients.of(
        [0] * 5,
        enrolled=[-100] * 5,
        event=[NAN, -60, -70, -80, NAN],
        lost=[NAN, NAN, -20, NAN, -90],
        last_seen=[-30, -60, NAN, NAN, NAN],
    )
    moves = [Move(3, "dead_before_relapse", -80), Move(1, "dead_after_relapse", 12)]
    past = Histories.of(Chain(), rows, moves, np.full(5, np.inf))
    assert [past.chain.states[state] for state in past.state] == [
        "at_risk",
        "relapsed",
        "lost_after_relapse",
        "dead_before_relapse",
        "lost_before_relapse",
    ]
    assert past.left.tolist() == [np.inf, np.inf, 80, 20, 10]
    rates = TransitionRates.of(past)
    assert rates.observed.tolist() == [2, 1, 0, 1, 1]
    at_risk, relapsed = 70.5 + 40 + 30 + 20 + 10, 60.5 + 50
    assert rates.exposure.tolist() == [at_risk, at_risk, relapsed, at_risk, relapsed]
    assert rates.estimates(0.9)[0].estimate == 2 / at_risk
    assert [notice.code for notice in past.notices] == ["moves_after_as_of"]


def test_dates_that_no_transition_records_are_not_lost_silently():
    rows = Patients.of([0] * 3, enrolled=[-100] * 3, event=[-60, NAN, NAN], lost=[NAN, -75, NAN])
    past = Histories.of(Chain((Transition("a", "b"),)), rows, [Move(2, "b", -5)], np.full(3, 90.0))
    assert past.left.tolist() == [np.inf, 25, np.inf]
    assert past.exposure.tolist() == [90.5 + 25.5 + 90.5, 0]
    assert {notice.code for notice in past.notices} == {"event_not_a_move", "moves_after_follow_up"}
