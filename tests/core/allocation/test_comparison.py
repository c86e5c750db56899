import random
from collections import Counter
from dataclasses import astuple

import numpy as np
import pytest

from enrolcast.allocation import ArmCounts, Scenario, compare_rules, infer
from enrolcast.allocation.contrasts import CONTRASTS, contrast_of, shapes
from enrolcast.allocation.credible import contrast_interval, denser_mass
from enrolcast.allocation.rules import (
    BaiHuShen,
    ConstantLinear,
    DropTheLoser,
    GeneralisedDropTheLoser,
    PlayTheWinner,
    RandomisedPlayTheWinner,
)
from enrolcast.beta import JEFFREYS, Beta
from tests.oracles import allocation as oracle


def performance(rule, rates, patients, simulations=30_000, exact=True, **options):
    scenario = Scenario(np.array(rates), patients, [JEFFREYS] * len(rates), **options)
    return compare_rules([rule], scenario, simulations, 1, exact).run().performances[0]


@pytest.mark.parametrize(
    ("rule", "rates", "mean", "sd"),
    [
        (RandomisedPlayTheWinner(), (0.1, 0.8), 0.780, 0.076),
        (RandomisedPlayTheWinner(), (0.6, 0.8), 0.619, 0.148),
        (RandomisedPlayTheWinner(), (0.8, 0.9), 0.579, 0.207),
        (DropTheLoser(), (0.1, 0.8), 0.747, 0.042),
        (DropTheLoser(), (0.6, 0.8), 0.599, 0.075),
        (DropTheLoser(), (0.8, 0.9), 0.556, 0.080),
        (GeneralisedDropTheLoser(), (0.1, 0.8), 0.742, 0.053),
        (GeneralisedDropTheLoser(), (0.6, 0.8), 0.614, 0.094),
        (GeneralisedDropTheLoser(), (0.8, 0.9), 0.594, 0.121),
        (PlayTheWinner(), (0.1, 0.8), 0.812, 0.050),
        (PlayTheWinner(), (0.6, 0.8), 0.661, 0.101),
        (PlayTheWinner(), (0.8, 0.9), 0.656, 0.155),
        (ConstantLinear(), (0.2, 0.3, 0.5), 0.480, 0.067),
        (ConstantLinear(), (0.5, 0.8, 0.9), 0.601, 0.134),
        # Recomputed; Elqasyr (2008) prints 0.461 and 0.482.
        (BaiHuShen(), (0.2, 0.3, 0.5), 0.453, None),
        (BaiHuShen(), (0.5, 0.8, 0.9), 0.478, None),
    ],
)
def test_checked_shares_of_the_best_arm(rule, rates, mean, sd):
    found = performance(rule, rates, 50 if len(rates) == 2 else 100)
    # Rounding, and three standard errors of the difference between two runs of 30,000.
    tolerance = 0.002 if found.exact else 0.0005 + 3 * found.share_sds[-1, -1] * (2 / 30_000) ** 0.5
    assert found.shares[-1].estimate == pytest.approx(mean, abs=tolerance)
    assert sd is None or found.share_sds[-1, -1] == pytest.approx(sd, abs=tolerance)


def test_chances_of_ranking_three_arms():
    rates, source, orders = (0.2, 0.3, 0.5), random.Random(1), []
    for _ in range(1500):
        trial = oracle.Trial("constant-linear", 3)
        list(trial.run(rates, 12, source))
        seen = [won / given if given else np.nan for won, given in zip(trial.won, trial.given, strict=True)]
        on_top = trial.given[2] > 0 and not (seen[0] >= seen[2] or seen[1] >= seen[2])
        orders.append((on_top, seen[0] < seen[1] < seen[2], trial.given[0] < trial.given[1] < trial.given[2]))
    found = performance(ConstantLinear(), rates, 12).ranking
    assert astuple(found) == pytest.approx(np.mean(orders, axis=0), abs=0.035)


def test_shortest_coverage_needs_no_interval():
    """The true value is at the end of a shortest interval just when the denser values hold its level."""
    for pair in ([Beta(12.5, 3.5), Beta(6.5, 8.5)], [Beta(20.5, 0.5), Beta(3.5, 2.5)]):
        for contrast in CONTRASTS:
            end = contrast_interval(contrast, pair, 0.9, "shortest").upper
            assert denser_mass(contrast, end, *shapes(pair)) == pytest.approx(0.9, abs=0.003)


def test_published_error_rates_of_intervals():
    """Tables 7.1 and 7.2 of Elqasyr (2008), from 100,000 trials."""
    found = performance(PlayTheWinner(), (0.8, 0.6), 50, level=0.9).contrast_coverage
    for interval, printed in {
        ("equal-tailed", "difference"): (0.0562, 0.0544),
        ("asymptotic", "difference"): (0.0525, 0.0622),
        ("equal-tailed", "ratio"): (0.0544, 0.0558),
        ("conditional", "ratio"): (0.0522, 0.0502),
    }.items():
        assert (found[interval].too_low, found[interval].too_high) == pytest.approx(printed, abs=0.002)


def test_every_figure_matches_analysing_each_ending_in_turn():
    rates, sums = (0.7, 0.4), Counter()
    found = performance(PlayTheWinner(), rates, 3, level=0.8, shortest=True)
    for counts, chance in oracle.every_ending(3, oracle.play_the_winner(), lambda arm, _: rates[arm]).items():
        arms = [ArmCounts(*counts[:2]), ArmCounts(*counts[2:])]
        equal = infer(arms, [JEFFREYS] * 2, 0.8, rule=PlayTheWinner())
        kinds = {
            "equal-tailed": equal.credible,
            "shortest": infer(arms, [JEFFREYS] * 2, 0.8, "shortest").credible,
            "asymptotic": equal.asymptotic,
            "conditional": {"ratio": equal.conditional.ratio},
        }
        for kind, contrast in found.contrast_coverage:
            interval, truth = kinds[kind][contrast], contrast_of(contrast, *rates)
            sums[kind, contrast, "holds"] += chance * (interval.lower <= truth <= interval.upper)
            sums[kind, contrast, "high"] += chance * (interval.lower > truth)
        joint = zip(equal.joint_rates, rates, strict=True)
        sums["joint"] += chance * all(arm.lower <= rate <= arm.upper for arm, rate in joint)
        sums["second high"] += chance * (equal.rates[1].lower > rates[1])
        sums["first shown"] += chance * (equal.credible["difference"].lower > 0)
        sums["ranked"] += chance * (counts[0] * sum(counts[2:]) > counts[2] * sum(counts[:2]))
        sums["successes"] += chance * (counts[0] + counts[2]) / 3
    assert len(found.contrast_coverage) == 10
    for key, coverage in found.contrast_coverage.items():
        expected = sums[*key, "holds"], sums[*key, "high"]
        assert (coverage.coverage, coverage.too_high) == pytest.approx(expected, abs=1e-4), key
    assert found.joint_coverage == pytest.approx(sums["joint"])
    assert found.rate_coverage[1].too_high == pytest.approx(sums["second high"])
    assert found.shows_better[0] == pytest.approx(sums["first shown"])
    assert found.ranking.by_success_rate == pytest.approx(sums["ranked"])
    assert found.success_rate.estimate == pytest.approx(sums["successes"])


@pytest.mark.parametrize("rule", [PlayTheWinner(), RandomisedPlayTheWinner()])
def test_simulation_in_several_chunks_agrees_with_enumeration(rule):
    exact, simulated = (performance(rule, (0.7, 0.4), 30, 60_000, exact) for exact in (True, False))
    assert (exact.exact, simulated.exact) == (True, False)
    assert simulated.share_means == pytest.approx(exact.share_means, abs=0.006)
    assert simulated.share_sds == pytest.approx(exact.share_sds, abs=0.004)
    assert astuple(simulated.ranking) == pytest.approx(astuple(exact.ranking), abs=0.006)
    for key, coverage in exact.contrast_coverage.items():
        assert astuple(simulated.contrast_coverage[key]) == pytest.approx(astuple(coverage), abs=0.004)
