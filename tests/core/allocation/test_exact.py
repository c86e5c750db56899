import numpy as np
import pytest

from enrolcast.allocation import conditional_test, sample_size, sampling_distribution
from enrolcast.allocation.enumeration import enumerate_paths
from enrolcast.allocation.rules import EqualAllocation, PlayTheWinner, WeiUrn
from enrolcast.errors import InputError
from tests.oracles import allocation as oracle

RATES = np.array([0.8, 0.35])


def by_counts(outcomes):
    rows = zip(outcomes.successes.T.tolist(), outcomes.failures.T.tolist(), outcomes.chances, strict=True)
    return {(s[0], f[0], s[1], f[1]): chance for s, f, chance in rows}


@pytest.mark.parametrize(("patients", "first"), [(1, 0.5), (2, 1.0), (9, 0.5), (10, 0.3), (7, 0.0)])
def test_play_the_winner_distribution_matches_every_sequence(patients, first):
    endings = oracle.every_ending(patients, oracle.play_the_winner(first), lambda arm, _: RATES[arm])
    found = sampling_distribution(RATES, patients, first)
    assert by_counts(found.outcomes) == pytest.approx(dict(endings))
    counts, chances = np.array(list(endings)), np.array(list(endings.values()))
    centred = counts - chances @ counts
    assert found.covariance == pytest.approx(centred.T * chances @ centred)
    assert found.failures[1].mean == pytest.approx(chances @ counts[:, 3])
    assert found.successes[0].sd ** 2 == pytest.approx(found.covariance[0, 0])


def test_mean_patients_follow_the_closed_form():
    limit, memory = 0.65 / 0.85, RATES.sum() - 1
    expected = 300 * limit + (0.5 - limit) * (1 - memory**300) / (1 - memory)
    assert sampling_distribution(RATES, 300).patients[0].mean == pytest.approx(expected, rel=1e-10)


def test_urn_enumeration_matches_every_sequence():
    rule = WeiUrn(initial_balls=2)
    paths = next(enumerate_paths(rule, rule.start(2), [7]))
    endings = oracle.every_ending(7, oracle.urn(2, 2), lambda arm, _: RATES[arm])
    assert by_counts(paths.at_rates(RATES)) == pytest.approx(dict(endings))


def test_published_conditional_test():
    test = conditional_test(np.array([68, 41]), np.array([20, 21]), 0.95)
    found = (test.p_including, test.p_excluding, test.ratio.lower, test.ratio.upper)
    assert found == pytest.approx((0.0935, 0.0773, 0.9412, 1.4531), abs=5e-5)


@pytest.mark.parametrize("failures", [(2, 2), (1, 2), (3, 2), (1, 0)])
def test_conditional_p_values_match_every_sequence(failures):
    endings = oracle.every_ending(11, oracle.play_the_winner(), lambda arm, _: (0.6, 0.4)[arm])
    alike = {counts[0]: chance for counts, chance in endings.items() if counts[1::2] == failures}
    test = conditional_test(np.array([4, 7 - sum(failures)]), np.array(failures), 0.9, null_ratio=1.5)
    total = sum(alike.values())
    assert test.p_including == pytest.approx(sum(p for s, p in alike.items() if s >= 4) / total)
    assert test.p_excluding == pytest.approx(sum(p for s, p in alike.items() if s > 4) / total)


def test_conditional_interval_is_open_where_an_arm_has_no_success():
    ratio = conditional_test(np.array([9, 0]), np.array([3, 3]), 0.95).ratio
    mirrored = conditional_test(np.array([0, 9]), np.array([3, 3]), 0.95).ratio
    assert (ratio.upper, mirrored.lower) == (np.inf, 0)
    assert ratio.lower == pytest.approx(1 / mirrored.upper)


def test_sample_size_is_the_published_formula():
    variance = (0.8 + 0.6) * (2 - 0.8 - 0.6) / (0.8 * 0.6 * 0.2 * 0.4)
    expected = ((1.959964 * (4 / 0.16) ** 0.5 + 0.841621 * variance**0.5) / np.log(4 / 1.5)) ** 2
    size = sample_size(PlayTheWinner(), np.array([0.8, 0.6]), 0.8, 0.025, 0.8)
    assert (size.unrounded, size.patients) == (pytest.approx(expected), 197)
    assert [notice.code for notice in size.notices] == ["power_differs"]


@pytest.mark.parametrize("rates", [(0.3, 0.65), (0.65, 0.3)])
def test_exact_power_matches_binomial_sampling(rates):
    size = sample_size(EqualAllocation(per_block=1), np.array(rates), 0.5, 0.025, 0.8)
    arms = np.array([[size.patients // 2], [size.patients - size.patients // 2]])
    won = np.random.default_rng(1).binomial(arms, [[0.65], [0.3]], (2, 100_000)).clip(1, arms - 1)
    z = -np.diff(np.log(won / (arms - won)), axis=0) / np.sqrt((1 / won + 1 / (arms - won)).sum(axis=0))
    assert size.exact_power == pytest.approx((z > 1.959964).mean(), abs=0.006)


def test_equal_rates_have_no_sample_size():
    with pytest.raises(InputError, match="too close"):
        sample_size(PlayTheWinner(), np.array([0.5, 0.5]), 0.5, 0.025, 0.8)
