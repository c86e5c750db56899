"""Compares rules: who gets which arm, and what can be learnt afterwards (Elqasyr 2008, ch. 4)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from enrolcast.allocation.contrasts import Contrast, PairedCounts
from enrolcast.allocation.coverage import Coverage, Method, contrast_misses, intervals_on_offer, rate_misses
from enrolcast.allocation.enumeration import enumerate_paths, enumeration_seconds
from enrolcast.allocation.outcomes import Outcomes
from enrolcast.allocation.rules.interface import Rule
from enrolcast.allocation.rules.winners import plays_the_winner
from enrolcast.allocation.simulation import MAX_PATIENTS, Delay, checkpoints, plan_work, simulate_outcomes
from enrolcast.allocation.state import require_arms
from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.beta import Beta
from enrolcast.errors import InputError
from enrolcast.results import Estimate, Notice
from enrolcast.study import Study, Tally, add_up, chunk_sizes


@dataclass(frozen=True)
class Scenario:
    """The trial that every rule is given, and the analysis at its end, when all responses are in.

    So many `patients` go to arms with these true success `rates`, and respond at once or after a `delay`. The
    analysis has one of `priors` for each arm, and intervals at `level`; `shortest` adds the shortest ones for
    two arms.
    """

    rates: Floats
    patients: int
    priors: Sequence[Beta]
    delay: Delay | None = None
    level: float = 0.95
    shortest: bool = False

    def __post_init__(self) -> None:
        require_arms(self.rates.size)
        if not ((self.rates > 0) & (self.rates < 1)).all():
            raise InputError("Every success rate must be above 0 and below 1.", "arms")
        if not 0.5 <= self.level < 1:
            raise InputError("The level must be at least 0.5 and below 1.", "level")
        if self.shortest and self.rates.size != 2:
            raise InputError("Shortest intervals are compared for two arms only.", "include_shortest")
        if not 1 <= self.patients <= MAX_PATIENTS:
            raise InputError(f"A trial can have 1 to {MAX_PATIENTS:,} patients.", "patients")

    def intervals(self, rule: Rule) -> list[tuple[Method, Contrast]]:
        """The intervals whose coverage can be measured under this rule."""
        arms = self.rates.size
        return intervals_on_offer(arms, self.shortest, self.delay is None and plays_the_winner(rule, arms))


@dataclass(frozen=True)
class Ranking:
    """The chances that the observed rates put a best arm on top, and that they, or the numbers of
    patients, put every two unequal arms in their true order. A tie counts as wrong."""

    best_arm: float
    by_success_rate: float
    by_patients: float


@dataclass(frozen=True)
class Performance:
    """`share_means` and `share_sds` are (sizes, arms), and `shares` and `success_rate` are at the end.

    `shows_better` is, for each of two arms, the chance that the equal-tailed interval favours it wholly.
    """

    exact: bool
    share_means: Floats
    share_sds: Floats
    shares: list[Estimate]
    limits: Floats
    success_rate: Estimate
    success_rate_sd: float
    success_rate_limit: float
    ranking: Ranking | None
    shows_better: Floats | None
    rate_coverage: list[Coverage]
    joint_coverage: float
    contrast_coverage: dict[tuple[Method, Contrast], Coverage]


@dataclass(frozen=True)
class Comparison:
    """Each rule's performance, in the order given. `sizes` are the numbers of patients along its curves."""

    sizes: list[int]
    performances: list[Performance]
    notices: list[Notice]


def compare_rules(
    rules: Sequence[Rule], scenario: Scenario, simulations: int, seed: int, exact: bool = True
) -> Study[Comparison]:
    """Returns a study of how each of the `rules` allocates the patients of a `scenario`.

    With `exact`, a rule whose outcomes can be enumerated is. Any other gets `simulations` trials, drawn from
    `seed`.

    >>> import numpy as np
    >>> from enrolcast.allocation import Scenario, compare_rules
    >>> from enrolcast.allocation.rules import PlayTheWinner
    >>> from enrolcast.beta import JEFFREYS
    >>> trial = Scenario(np.array([0.8, 0.6]), patients=50, priors=[JEFFREYS, JEFFREYS])
    >>> (found,) = compare_rules([PlayTheWinner()], trial, simulations=1000, seed=1).run().performances
    >>> found.exact, round(found.shares[0].estimate, 3)
    (True, 0.661)
    """
    arms, sizes = scenario.rates.size, checkpoints(scenario.patients)
    for index, rule in enumerate(rules):
        rule.check_arms(arms, "rules", index)
    may_enumerate = exact and scenario.delay is None
    costs = [enumeration_seconds(rule, arms, scenario.patients) if may_enumerate else None for rule in rules]
    # Trials with the same counts share their analysis, and small trials have few distinct counts.
    distinct = min(1, scenario.patients**2 / max(simulations, 1)) if arms == 2 else 0
    analysis = 2e-6 * arms + 6e-5 * distinct
    if scenario.shortest:
        analysis += 8e-3 * (1 - scenario.level) * min(1, 5 * distinct)
        # An enumeration is one chunk, and must stay short.
        costs = [12 * cost if cost and cost < 0.5 else None for cost in costs]
    most, seconds = plan_work(
        simulations, arms, scenario.patients, scenario.delay, analysis, costs.count(None)
    )
    tasks = [
        (index, trials)
        for index, cost in enumerate(costs)
        for trials in ([0] if cost else chunk_sizes(simulations, most))
    ]

    def work(chunk: int, rng: np.random.Generator) -> Tally:
        index, trials = tasks[chunk]
        rule, rates = rules[index], scenario.rates
        if trials:
            state = rule.start(arms, trials)
            course = simulate_outcomes(rule, state, rates, sizes, scenario.delay, 1 / simulations, rng)
        else:
            course = (paths.at_rates(rates) for paths in enumerate_paths(rule, rule.start(arms), sizes))
        return {f"{name}_{index}": values for name, values in _tally(rule, scenario, course).items()}

    def combine(parts: Iterable[Tally]) -> Comparison:
        total, performances = add_up(parts), []
        for index, rule in enumerate(rules):
            own = {key.rpartition("_")[0]: value for key, value in total.items() if key.endswith(f"_{index}")}
            performances.append(_performance(rule, scenario, own, costs[index] is not None))
        return Comparison(sizes, performances, _notices(scenario))

    return Study(len(tasks), seed, seconds + sum(filter(None, costs)), work, combine)


def _tally(rule: Rule, scenario: Scenario, course: Iterator[Outcomes]) -> Tally:
    moments = []
    for outcomes in course:
        shares = outcomes.patients / outcomes.patients[:, 0].sum()
        moments.append([shares @ outcomes.chances, shares**2 @ outcomes.chances])
    rates, level = scenario.rates, scenario.level
    counts = [*outcomes.patients, outcomes.successes.sum(axis=0)]
    tally: Tally = {
        "moments": np.array(moments),
        "histograms": np.array([np.bincount(row, outcomes.chances, scenario.patients + 1) for row in counts]),
        "ranking": outcomes.chance_of(_rankings(outcomes, rates)),
    }
    tally["rate_misses"], tally["joint_misses"] = rate_misses(outcomes, rates, scenario.priors, level)
    if rates.size == 2:
        pairs = PairedCounts(outcomes.successes, outcomes.failures, scenario.priors)
        tally["misses"] = np.array(
            [
                contrast_misses(outcomes, pairs, rates, level, *interval)
                for interval in scenario.intervals(rule)
            ]
        )
        equal_rates = np.full(2, 0.5)
        tally["shows"] = contrast_misses(outcomes, pairs, equal_rates, level, "equal-tailed", "difference")[
            :2
        ]
    return tally


def _rankings(outcomes: Outcomes, rates: Floats) -> Bools:
    with np.errstate(invalid="ignore"):
        observed = outcomes.successes / outcomes.patients
    better, worse = np.nonzero(rates[:, None] > rates)
    # An arm without patients has no observed rate: it cannot come top, and no order with it is right.
    known, best = np.nan_to_num(observed, nan=-1), rates == rates.max()
    on_top = known[best].max(axis=0) > known[~best].max(axis=0, initial=-1)
    in_order = [(values[better] > values[worse]).all(axis=0) for values in (observed, outcomes.patients)]
    return np.stack([on_top, *in_order])


def _spread(histogram: Floats, level: float) -> tuple[Estimate, float]:
    """A proportion's mean with its central range, and its standard deviation, from its count's chances."""
    values = np.linspace(0, 1, histogram.size)
    mean = float(histogram @ values)
    ends: Ints = np.searchsorted(histogram.cumsum(), np.array([1 - level, 1 + level]) / 2 - 1e-9)
    return Estimate(mean, *values[ends].tolist()), float(np.sqrt(histogram @ (values - mean) ** 2))


def _performance(rule: Rule, scenario: Scenario, sums: Tally, exact: bool) -> Performance:
    # Every sum is of chances or shares, which rounding can carry just past 1.
    tally = {name: np.minimum(values, 1) for name, values in sums.items()}
    means, squares = tally["moments"].transpose(1, 0, 2)
    *shares, successes = (_spread(histogram, scenario.level) for histogram in tally["histograms"])
    misses = zip(scenario.intervals(rule), tally.get("misses", np.empty(0)).tolist(), strict=True)
    limits = rule.limit(scenario.rates)
    return Performance(
        exact,
        means,
        np.sqrt(np.maximum(squares - means**2, 0)),
        [share for share, _ in shares],
        limits,
        *successes,
        float(limits @ scenario.rates),
        Ranking(*tally["ranking"].tolist()) if np.ptp(scenario.rates) else None,
        tally.get("shows"),
        [Coverage.from_misses(*row) for row in tally["rate_misses"].tolist()],
        1 - float(tally["joint_misses"]),
        {interval: Coverage.from_misses(*row) for interval, row in misses},
    )


def _notices(scenario: Scenario) -> list[Notice]:
    notices = []
    if not np.ptp(scenario.rates):
        notices.append(
            Notice("equal_rates", "All arms have the same rate, so there is no ranking to get right.")
        )
    if scenario.delay and len(set(scenario.delay.response_days)) > 1:
        message = (
            "Responses take longer on some arms than on others. That alone can tilt the shares, "
            "even between arms that are equally good."
        )
        notices.append(Notice("unequal_delays", message))
    return notices
