"""The Jeffreys prior of play-the-winner, against enumeration and weighted draws."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import integrate

from enrolcast.allocation import ArmCounts, infer
from enrolcast.allocation.contrasts import contrast_of
from enrolcast.allocation.design_prior import DesignPosterior, expected_patients
from enrolcast.allocation.rules import PlayTheWinner
from enrolcast.beta import JEFFREYS
from tests.oracles import allocation as oracle


def inferred(counts, **options):
    arms = [ArmCounts(*counts[:2]), ArmCounts(*counts[2:])]
    return infer(arms, [JEFFREYS] * 2, rule=PlayTheWinner(), design_prior=True, **options)


@pytest.mark.parametrize("rates", [(0.8, 0.55), (0.1, 0.3), (1 - 1e-15, 1 - 3e-15), (0.5, 0.5)])
def test_the_factor_is_what_the_design_adds_to_fishers_information(rates):
    endings = oracle.every_ending(7, oracle.play_the_winner(), lambda arm, _: rates[arm])
    counts, chances, (p, q) = (
        np.array(list(endings)),
        np.array(list(endings.values())),
        (np.array(rates), 1 - np.array(rates)),
    )
    scores = counts[:, ::2] / p - counts[:, 1::2] / q
    information = scores.T * chances @ scores * np.sqrt(np.outer(p * q, p * q))
    assert information == pytest.approx(np.diag(expected_patients(q, q[::-1], 7)), abs=1e-6)


@pytest.mark.parametrize("counts", [(68, 20, 41, 21), (0, 1, 9, 0), (12, 1, 0, 1), (3, 2, 90_000, 2)])
def test_intervals_match_weighted_draws(counts):
    rng, draws = np.random.default_rng(1), 200_000
    first, second = (rng.beta(0.5 + won, 0.5 + lost, draws) for won, lost in (counts[:2], counts[2:]))
    on_first = expected_patients(1 - first, 1 - second, sum(counts))
    weights = np.sqrt(on_first * (sum(counts) - on_first))
    weights /= weights.sum()
    found, error = inferred(counts, level=0.9), 2 * (weights @ weights) ** 0.5
    for contrast, interval in found.credible.items():
        below = [weights @ (contrast_of(contrast, first, second) < end) for end in astuple(interval)]
        assert below == pytest.approx([0.5, 0.05, 0.95], abs=error)
    for values, interval in zip((first, second), found.rates, strict=True):
        below = [weights @ (values < end) for end in (interval.lower, interval.upper)]
        assert below == pytest.approx([0.05, 0.95], abs=error / 2)
        assert interval.estimate == pytest.approx(weights @ values, abs=3 * error * values.std())
    assert found.probabilities_best[0] == pytest.approx(weights @ (first > second), abs=error)


def test_a_probability_is_good_to_four_places():
    def density(y, x):
        on_first = expected_patients(np.array(1 - x), np.array(1 - y), 13)
        return (on_first * (13 - on_first)) ** 0.5 * x**6.5 * (1 - x) ** 1.5 * y**1.5 * (1 - y) ** 1.5

    whole = integrate.dblquad(density, 0, 1, 0, 1, epsabs=0, epsrel=1e-5)[0]
    above = integrate.dblquad(density, 0.2, 1, 0, lambda x: x - 0.2, epsabs=0, epsrel=1e-5)[0]
    found = DesignPosterior(np.array([7, 2]), np.array([2, 2])).probability_above("difference", 0.2)
    assert found == pytest.approx(above / whole, abs=5e-5)


def test_a_shortest_interval_holds_its_level_and_is_shorter():
    equal, shortest = (
        inferred((7, 2, 2, 2), kind=kind).credible["ratio"] for kind in ("equal-tailed", "shortest")
    )
    above = DesignPosterior(np.array([7, 2]), np.array([2, 2])).probability_above
    assert above("ratio", shortest.lower) - above("ratio", shortest.upper) == pytest.approx(0.95)
    assert shortest.upper - shortest.lower < 0.9 * (equal.upper - equal.lower)
