import random

import numpy as np
import pytest

from enrolcast.allocation import ArmCounts, Delay, Event, next_patient, replay, restore
from enrolcast.allocation.progress import possible_states
from enrolcast.allocation.rules import (
    RULES,
    AndersenFariesTamura,
    BaiHuShen,
    ConstantLinear,
    DropTheLoser,
    GeneralisedDropTheLoser,
    PlayTheWinner,
    RandomisedPlayTheWinner,
)
from enrolcast.allocation.simulation import enrol
from enrolcast.errors import InputError
from tests.oracles import allocation as oracle

CLASSES = {rule.name: rule for rule in RULES}
every_rule = pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, {}) for name in CLASSES),
        ("randomised-play-the-winner", {"initial_balls": 2.5, "winner_balls": 3, "loser_balls": 1}),
        ("drop-the-loser", {"initial_balls": 0, "immigration_balls": 3}),
        ("generalised-drop-the-loser", {"target": "square-root", "refill_balls": 3.5}),
        ("generalised-drop-the-loser", {"target": "bai-hu-shen"}),
        ("constant-linear", {"memory": 0.6, "winner_weight": 0.8}),
        ("constant-linear", {"split": "equal", "memory": 0.3}),
        ("equal", {"per_block": 2}),
    ],
    ids=str,
)
RATES = [0.3, 0.5, 0.75]


def simulated_shares(rule, rates, patients, trials, delay=None):
    state = rule.start(len(rates), trials)
    for _ in enrol(rule, state, np.array(rates), patients, delay, np.random.default_rng(1)):
        pass
    return state.patients / patients


def restored(rule, state):
    columns = (
        values[:, 0].tolist() for values in (state.successes, state.failures, state.pending, state.weights)
    )
    arms = [ArmCounts(s, f, p, None if np.isnan(w) else w) for s, f, p, w in zip(*columns, strict=True)]
    return restore(rule, arms, state.waiting.of_first_trial())[0]


@every_rule
@pytest.mark.parametrize(("arms", "delays"), [(2, None), (3, None), (2, [4, 1]), (3, [1, 2, 6])])
def test_a_trial_follows_the_naive_one_step_by_step(name, settings, arms, delays):
    rule, naive = CLASSES[name](**settings), oracle.Trial(name, arms, **settings)
    state = rule.start(arms)
    for kind, arm, detail in naive.run(RATES, 60, random.Random(3), delays):
        if kind == "responded":
            replay(rule, state, [Event(arm, detail, late=True)])
            continue
        state = restored(rule, state)
        if detail is None:
            assert rule.probabilities(state)[:, 0] == pytest.approx(naive.chances)
        replay(rule, state, [Event(arm, None, immigration_draws=detail)])
        if detail is not None:
            assert state.weights[:, 0] == pytest.approx(naive.balls)
    if not delays:
        assert possible_states(rule, [ArmCounts(*arm) for arm in zip(naive.won, naive.lost, strict=True)])


@pytest.mark.parametrize("name", ["constant-linear", "list", "drop-the-loser", "bai-hu-shen"])
def test_delayed_simulation_agrees_with_the_naive_one(name):
    source, delays, naive = random.Random(5), [8, 0.5, 3], []
    for _ in range(600):
        trial = oracle.Trial(name, 3)
        list(trial.run(RATES, 25, source, delays))
        naive.append(np.array(trial.given) / 25)
    shares = simulated_shares(CLASSES[name](), RATES, 25, 6000, Delay(1, delays))
    assert (np.abs(shares.mean(axis=1) - np.mean(naive, axis=0)) < 4 * shares.std(axis=1) / 600**0.5).all()
    assert shares.std(axis=1) == pytest.approx(np.std(naive, axis=0), rel=0.12)


def test_responses_that_never_come_leave_allocation_even():
    shares = simulated_shares(PlayTheWinner(), [0.1, 0.9], 36, 5000, Delay(1, [500, 500], fixed=True))[0]
    assert (shares.mean(), shares.std()) == pytest.approx((0.5, 0.5 / 6), abs=0.004)


@every_rule
def test_shares_approach_the_limit(name, settings):
    rule, rates = CLASSES[name](**settings), [0.15, 0.25, 0.45]
    shares = simulated_shares(rule, rates, 800, 100).mean(axis=1)
    assert shares == pytest.approx(rule.limit(np.array(rates)), abs=0.025)


@pytest.mark.parametrize("known", [RATES, [0.9, 0.5, 0.1]])
def test_the_urn_with_known_rates_follows_its_mean_recursion_to_its_limit(known):
    test_a_trial_follows_the_naive_one_step_by_step("bai-hu-shen", {"known_rates": known}, 3, [1, 2, 6])
    # Row t holds the balls that a patient on arm t adds on average (Elqasyr 2008, §2.5.1).
    added = np.array(
        [
            [p if to == arm else (1 - p) * known[to] / (sum(known) - known[arm]) for to in range(3)]
            for arm, p in enumerate(RATES)
        ]
    )
    balls, patients = np.ones(3), np.zeros(3)
    for _ in range(40):
        patients += balls / balls.sum()
        balls += balls / balls.sum() @ added
    rule = BaiHuShen(known_rates=known)
    assert simulated_shares(rule, RATES, 40, 20_000).mean(axis=1) == pytest.approx(patients / 40, abs=0.004)
    assert rule.limit(np.array(RATES)) == pytest.approx(np.linalg.matrix_power(added, 500)[0])


def test_andersen_faries_tamura_starves_an_arm_that_is_far_behind():
    rule, rates = AndersenFariesTamura(), np.array([0.1, 0.7, 0.8])
    assert rule.limit(rates) == pytest.approx([0, 0.4, 0.6])
    wei_limit = (1 / 0.9) / (1 / (1 - rates)).sum()
    assert simulated_shares(rule, rates, 1500, 100)[0].mean() < wei_limit / 3


@pytest.mark.parametrize(
    ("rule", "arms"),
    [
        (DropTheLoser(immigration_balls=2), [ArmCounts(3, 1, 0, 1), ArmCounts(0, 1, 1, 0)]),
        (GeneralisedDropTheLoser(), [ArmCounts(3, 0, 0, 0.6), ArmCounts(0, 3, 0, -0.6 + 2)]),
    ],
)
def test_immigration_probabilities_are_those_of_the_draw(rule, arms):
    state, _ = restore(rule, arms)
    drawn = rule.draw(state.repeated(200_000), np.random.default_rng(1)).arm.mean()
    assert rule.probabilities(state)[1, 0] == pytest.approx(drawn, abs=0.004)


def test_one_seed_gives_each_patient_a_fresh_draw():
    rule = CLASSES["equal"]()
    arms = [next_patient(rule, restore(rule, [ArmCounts(n), ArmCounts()])[0], 7).arm for n in range(400)]
    assert 160 < sum(arms) < 240


def test_play_the_winner_accepts_just_the_counts_that_it_can_produce():
    endings = oracle.every_ending(7, oracle.play_the_winner(), lambda *_: 0.5)
    for counts in (counts for counts in np.ndindex(8, 8, 8, 8) if sum(counts) == 7):
        arms = [ArmCounts(*counts[:2]), ArmCounts(*counts[2:])]
        if counts in endings:
            assert possible_states(PlayTheWinner(), arms)
        else:
            with pytest.raises(InputError, match="cannot have produced"):
                possible_states(PlayTheWinner(), arms)


@pytest.mark.parametrize(
    ("rule", "settings"),
    [
        (ConstantLinear, {"memory": 1}),
        (ConstantLinear, {"split": "x"}),
        (RandomisedPlayTheWinner, {"loser_balls": 2}),
        (BaiHuShen, {"known_rates": [0.5, 0]}),
        (BaiHuShen, {"known_rates": []}),
    ],
)
def test_bad_settings_are_refused(rule, settings):
    with pytest.raises(InputError) as refusal:
        rule(**settings)
    assert refusal.value.field == tuple(settings)
