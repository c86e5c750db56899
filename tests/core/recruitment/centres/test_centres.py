"""Adding, closing and pausing centres, against a patient-by-patient simulator and enumeration."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.studies.planning import random_offer, running_trial
from enrolcast.recruitment.centres import (
    NewCentres,
    Option,
    Scenario,
    Stop,
    add_centres,
    close_centres,
    what_if,
)
from enrolcast.recruitment.centres.chances import Goal
from enrolcast.recruitment.centres.expansion import Expansion
from enrolcast.recruitment.distribution.budget import Budget
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import Pauses, Schedule
from enrolcast.recruitment.record.trial import Trial
from tests.oracles.day_by_day import future_patients
from tests.oracles.planning import cheapest_by_enumeration, finishing_times

SHAPE, MEAN = 2, 0.03
KNOWN = Model(parameters=Parameters(SHAPE, MEAN))
COUNTS = np.array([0, 1, 2, 4, 4, 5, 7, 9, 11, 17])
TRIAL = Trial.of([f"C{i}" for i in range(10)], Schedule.opening(np.full(10, -199)), enrolled=COUNTS)
TRIALS = 8000


def question(remaining, deadline=300):
    return Question(COUNTS.sum() + remaining, deadline, np.array([300.0]), breakdown="none")


def simulated_chance(remaining, added=(), closes=np.inf):
    """`added` are (kind, number) pairs, and `closes` is for the trial's own centres."""
    rng = np.random.default_rng(1)
    rates, opens = (
        [rng.gamma(SHAPE + COUNTS, 1 / (SHAPE / MEAN + 200), (TRIALS, 10))],
        [np.zeros((TRIALS, 10))],
    )
    caps = [np.inf] * 10
    for kind, number in added:
        own = kind.parameters or KNOWN.parameters
        rates.append(rng.gamma(own.shape, own.mean_rate / own.shape, (TRIALS, number)))
        opens.append(rng.integers(kind.earliest, kind.latest + 1, (TRIALS, number)))
        caps += [kind.cap] * number
    closes = np.append(np.broadcast_to(closes, 10), np.full(len(caps) - 10, np.inf))
    return np.mean(finishing_times(rng, np.hstack(rates), np.hstack(opens), remaining, closes, caps) <= 300)


def close_to(chance):
    return pytest.approx(chance, abs=3.5 * np.sqrt(chance * (1 - chance) / TRIALS) + 0.002)


@pytest.mark.parametrize("kind", [NewCentres(60, 60), NewCentres(20, 200, None, Parameters(0.8, 0.05), 9)])
def test_the_number_needed_agrees_with_simulation(kind):
    found = add_centres(TRIAL, [Option(kind, 0, 100)], question(110), 0.9, KNOWN)
    needed = int(found.mix[0])
    assert found.chances[needed] >= 0.9 > found.chances[needed - 1]
    for number in (0, needed // 2, needed - 1, needed):
        assert simulated_chance(110, [(kind, number)]) == close_to(found.chances[number])


def test_the_adaptive_answer_agrees_with_simulation():
    found = add_centres(TRIAL, [Option(NewCentres(20, 90), 0, 100)], question(80), 0.7)
    rng, predictive = np.random.default_rng(2), found.forecast.fitted.predictive
    met = [len(list(future_patients(predictive, 300, rng))) >= 80 for _ in range(1500)]
    assert np.mean(met) == pytest.approx(found.chances[-1], abs=0.035)


@pytest.mark.parametrize("model", [KNOWN, Model("constant"), Model()])
def test_every_number_up_to_the_answer_has_its_own_chance(model):
    kind = NewCentres(30, 120)
    found = add_centres(TRIAL, [Option(kind, 0, 500)], question(150), 0.9, model)
    goal = Goal(Expansion(TRIAL, model, [kind]), 150, 300, 0.9)
    assert found.steps[:, 0].tolist() == list(range(found.mix[0] + 1))
    assert found.chances == pytest.approx([goal.chance(step) for step in found.steps], abs=0.004)


def test_theorem_6_is_the_least_number_under_the_normal_approximation():
    def normal_chance(added, remaining):
        old, new = 300 / (SHAPE / MEAN + 200), 241 * MEAN / SHAPE
        sizes = np.array([10 * SHAPE + COUNTS.sum(), added * SHAPE])
        return stats.norm.sf(remaining, sizes @ [old, new], np.sqrt(remaining + sizes @ [old**2, new**2]))

    for remaining in (20, 90, 150, 900):
        found = add_centres(TRIAL, [Option(NewCentres(60, 60), 0, 500)], question(remaining), 0.9, KNOWN)
        assert found.by_formula == next(m for m in range(500) if normal_chance(m, remaining) >= 0.9)
        assert abs(found.by_formula - found.mix[0]) <= 1


@pytest.mark.parametrize(
    ("model", "kinds", "most", "remaining"),
    [(KNOWN, 2, 4, 100), (Model(), 3, 5, 75), (Model("constant"), 6, 4, 95), (KNOWN, 8, 3, 95)],
)
def test_the_priced_mix_is_the_cheapest_by_enumeration(model, kinds, most, remaining):
    options = random_offer(np.random.default_rng(kinds), kinds, most)
    found = add_centres(TRIAL, options, question(remaining), 0.8, model)
    goal = Goal(Expansion(TRIAL, model, [each.kind for each in options]), remaining, 300, 0.8)
    assert found.mix.sum() >= 2
    best = cheapest_by_enumeration([range(most + 1)] * kinds, found.costs.sum(axis=0), goal.met_by)
    assert tuple(found.mix) == best


def test_a_large_mix_from_nothing_is_the_cheapest_by_enumeration():
    """Rates with one scale add up to a gamma, so every mix's chance is a negative binomial tail."""
    shapes, prices = np.array([0.7, 1.1, 1.9, 2.3, 3.4]), np.array([7.3, 11.2, 19.1, 23.9, 34.6])
    kinds = [NewCentres(1, 1, None, Parameters(shape, shape / 50)) for shape in shapes]
    options = [Option(kind, 1, 12, price) for kind, price in zip(kinds, prices, strict=True)]
    found = add_centres(None, options, Question(250, 300), 0.9, Model("constant"))
    mixes = np.indices([12] * 5).reshape(5, -1).T + 1
    enough = stats.nbinom.sf(249, mixes @ shapes, 50 / 350) >= 0.9
    assert found.mix @ prices == pytest.approx((mixes @ prices)[enough].min())
    assert found.chances[[0, -1]] == pytest.approx([0, stats.nbinom.sf(249, found.mix @ shapes, 1 / 7)])


def test_a_search_short_of_time_still_meets_the_goal_and_says_so():
    options, budget = random_offer(np.random.default_rng(5), 12, 3), Budget(seconds=30, spent=10)
    found = add_centres(TRIAL, options, question(150), 0.85, Model("constant", budget=budget))
    assert 0.85 <= found.chances[-1] < 0.95
    assert found.forecast.notices[0].code == "search_cut_short"


def test_steady_centres_are_worth_a_higher_price_when_the_chance_must_be_high():
    erratic, steady = (NewCentres(1, 1, None, Parameters(shape, 0.03)) for shape in (0.2, 50))
    options = [Option(erratic, 0, 80, 10), Option(steady, 0, 80, 12)]
    bold, safe = (
        add_centres(None, options, Question(200, 300), p, Model("constant")).mix for p in (0.4, 0.95)
    )
    assert bold[0] > bold[1]
    assert safe[1] > safe[0]


def test_the_priced_mix_agrees_with_simulation():
    options = random_offer(np.random.default_rng(5), 12, 3)
    found = add_centres(TRIAL, options, question(150), 0.85, KNOWN)
    added = [(option.kind, number) for option, number in zip(options, found.mix, strict=True)]
    assert simulated_chance(150, added) == close_to(found.chances[-1])
    assert 0.85 <= found.chances[-1] < 0.88


def test_the_promised_chance_is_kept_on_simulated_trials():
    rng, met = np.random.default_rng(6), []
    for _ in range(40):
        trial, rates = running_trial(rng, 20)
        asked = Question(trial.enrolled.sum() + 200, 200, np.ones(1), np.array([0.5]), "none")
        added = add_centres(trial, [Option(NewCentres(30, 30), 0, 500)], asked, 0.8, Model("constant")).mix[0]
        every = np.hstack([np.tile(rates, (30, 1)), rng.gamma(2, 0.015, (30, added))])
        met.append(finishing_times(rng, every, np.repeat([0, 30], [20, added]), 200) <= 200)
    assert np.mean(met) == pytest.approx(0.81, abs=0.08)


def test_closing_takes_the_weakest_and_agrees_with_simulation():
    found = close_centres(fit_trial(TRIAL, KNOWN), question(55), 0.9, last_day=30, keep=COUNTS == 1)
    assert found.order.tolist() == [0, *range(2, 10)]
    assert found.patients == pytest.approx(270 * (SHAPE + COUNTS[found.order]) / (SHAPE / MEAN + 200))
    assert found.chances[found.closed] >= 0.9 > found.chances[found.closed + 1]
    for number in (found.closed, found.closed + 1):
        closes = np.where(np.isin(np.arange(10), found.order[:number]), 30, np.inf)
        assert simulated_chance(55, closes=closes) == close_to(found.chances[number])


def test_a_scenario_agrees_with_simulation():
    kind, strong = NewCentres(50, 100), COUNTS > 10
    scenario = Scenario([(kind, 4)], [Stop(strong, 101)], target=COUNTS.sum() + 85)
    _, outcome = what_if(fit_trial(TRIAL, KNOWN), [scenario], question(500))
    chance = simulated_chance(85, [(kind, 4)], np.where(strong, 100, np.inf))
    assert chance == close_to(outcome.outlook.completion.by_deadline)


def test_a_planned_pause_delays_by_its_length_and_routine_pauses_go_on():
    opens = TRIAL.schedule.earliest
    routine = Schedule(opens, opens, TRIAL.schedule.closes, Pauses.merged(range(10), [-99] * 10, [-50] * 10))
    fitted = fit_trial(Trial.of(TRIAL.ids, routine, enrolled=COUNTS), Model("constant"))
    before, after = what_if(fitted, [Scenario(stops=[Stop(COUNTS >= 0, 11, 55)])], question(90))
    assert (after.outlook.completion.quantiles - before.outlook.completion.quantiles).tolist() == [45] * 5
