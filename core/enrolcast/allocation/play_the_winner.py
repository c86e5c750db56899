"""The exact theory of two-arm play-the-winner with immediate responses (Elqasyr 2008, ch. 5)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.allocation.credible import rising_root
from enrolcast.allocation.outcomes import Outcomes, Paths
from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.results import Estimate

MAX_EXACT_PATIENTS = 2_000


def log_path_weights(successes: Ints, failures: Ints, first_arm_probability: float = 0.5) -> Floats:
    """The log of the number of sequences that end in these counts, weighted by the chance of their start.

    Each failure ends a run. The arm that starts has as many failures as the other, or one more, and has
    one run more than the other has failures. Its s successes fall in r runs in C(s + r − 1, s) ways.
    """
    log_factorials = special.gammaln(np.arange(successes.max() + failures.max() + 2) + 1)

    def spread(count: Ints, runs: Ints) -> Floats:
        ways = log_factorials[count + runs - 1] - log_factorials[count] - log_factorials[runs - 1]
        return np.where(runs > 0, ways, np.where(count > 0, -np.inf, 0))

    total = np.full(successes.shape[1], -np.inf)
    for starter, other, chance in ((0, 1, first_arm_probability), (1, 0, 1 - first_arm_probability)):
        if chance > 0:
            ways = spread(successes[starter], failures[other] + 1) + spread(
                successes[other], failures[starter]
            )
            lead = failures[starter] - failures[other]
            total = np.logaddexp(total, np.where((lead == 0) | (lead == 1), math.log(chance) + ways, -np.inf))
    return total


def winner_paths(patients: int, first_arm_probability: float = 0.5) -> Paths:
    """Every table of counts that so many patients can give."""
    pairs = np.array([(f, f + gap) for f in range(patients // 2 + 2) for gap in (-1, 0, 1)])
    pairs = pairs[(pairs[:, 1] >= 0) & (pairs.sum(axis=1) <= patients)]
    totals = patients - pairs.sum(axis=1)
    pair, first = np.nonzero(np.arange(patients + 1) <= totals[:, None])
    successes, failures = np.stack([first, totals[pair] - first]), pairs.T[:, pair]
    return Paths.possible(successes, failures, log_path_weights(successes, failures, first_arm_probability))


@dataclass(frozen=True)
class CountDistribution:
    """The chances of a count being 0, 1, 2, …"""

    probabilities: Floats

    @property
    def mean(self) -> float:
        return float(self.probabilities @ np.arange(self.probabilities.size))

    @property
    def sd(self) -> float:
        return math.sqrt(self.probabilities @ (np.arange(self.probabilities.size) - self.mean) ** 2)


@dataclass(frozen=True)
class SamplingDistribution:
    """`covariance` is of the first arm's successes and failures, then the second's."""

    outcomes: Outcomes
    patients: list[CountDistribution]
    successes: list[CountDistribution]
    failures: list[CountDistribution]
    total_successes: CountDistribution
    covariance: Floats


def sampling_distribution(
    rates: Floats, patients: int, first_arm_probability: float = 0.5
) -> SamplingDistribution:
    """Returns the exact distribution of the counts after so many `patients` at two true success `rates`.

    `first_arm_probability` is the chance that the first patient goes to the first arm.
    """
    if not 1 <= patients <= MAX_EXACT_PATIENTS:
        raise InputError(f"The exact distribution takes 1 to {MAX_EXACT_PATIENTS:,} patients.", "patients")
    outcomes = winner_paths(patients, first_arm_probability).at_rates(rates, negligible=0)
    successes, failures, chances = outcomes.successes, outcomes.failures, outcomes.chances

    def margin(counts: Ints) -> CountDistribution:
        return CountDistribution(np.bincount(counts, chances, patients + 1).astype(float))

    counts = np.stack([successes[0], failures[0], successes[1], failures[1]])
    return SamplingDistribution(
        outcomes,
        [margin(arm) for arm in outcomes.patients],
        [margin(arm) for arm in successes],
        [margin(arm) for arm in failures],
        margin(successes.sum(axis=0)),
        np.cov(counts, aweights=chances, ddof=0),
    )


class GivenFailures:
    """The first arm's successes given both arms' failures, which depends on the ratio of the rates alone."""

    def __init__(self, total_successes: int, failures: Ints) -> None:
        self._first = np.arange(total_successes + 1)
        successes = np.stack([self._first, total_successes - self._first])
        self._log_weights = log_path_weights(successes, np.broadcast_to(failures[:, None], successes.shape))

    def tails(self, log_ratio: float) -> tuple[Floats, Floats]:
        """P(S ≥ s) and P(S > s) for every s."""
        chances = special.softmax(self._log_weights + log_ratio * self._first)
        including = np.minimum(chances[::-1].cumsum()[::-1], 1)
        return including, np.append(including[1:], 0)

    def mid_p(self, log_ratio: float) -> Floats:
        including, excluding = self.tails(log_ratio)
        return (including + excluding) / 2


@dataclass(frozen=True)
class ConditionalTest:
    """One-sided p-values against a higher ratio, with and without the observed count, and their mean."""

    p_including: float
    p_excluding: float
    mid_p: float
    ratio: Estimate


def conditional_test(successes: Ints, failures: Ints, level: float, null_ratio: float = 1) -> ConditionalTest:
    """Returns the exact test of `null_ratio`, given each arm's `successes` and `failures` (§5.2.4).

    The ratio is the first arm's success rate over the second's. Its interval at `level` holds the ratios that
    neither one-sided mid-p test rejects. The estimate is the ratio whose mid-p is ½. With no success at all
    there is none, and it is NaN.

    >>> import numpy as np
    >>> from enrolcast.allocation import conditional_test
    >>> test = conditional_test(np.array([68, 41]), np.array([20, 21]), level=0.95)
    >>> round(test.p_including, 4), round(test.ratio.lower, 4), round(test.ratio.upper, 4)
    (0.0935, 0.9412, 1.4531)
    """
    if np.isinf(log_path_weights(successes[:, None], failures[:, None])[0]):
        raise InputError(
            "Play-the-winner with immediate responses cannot have produced these counts.", "arms"
        )
    given, observed = GivenFailures(int(successes.sum()), failures), int(successes[0])

    def ratio_at(mid_p: float) -> float:
        return math.exp(rising_root(lambda log_ratio: float(given.mid_p(log_ratio)[observed]) - mid_p))

    # At either end of its range the count's mid-p never passes ½, so the ratio is unbounded on that side.
    lowest, highest = given.mid_p(-700)[observed] > 0.25, given.mid_p(700)[observed] < 0.75
    estimate = math.nan if lowest and highest else 0.0 if lowest else math.inf if highest else ratio_at(0.5)
    lower = 0.0 if lowest else ratio_at((1 - level) / 2)
    upper = math.inf if highest else ratio_at((1 + level) / 2)
    including, excluding = (float(tail[observed]) for tail in given.tails(math.log(null_ratio)))
    return ConditionalTest(
        including, excluding, (including + excluding) / 2, Estimate(estimate, lower, upper)
    )
